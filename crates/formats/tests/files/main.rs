//! Reading and writing files through the public interface.

mod csv;
mod destination;
mod npy;

use crossalign_formats::{Format, Input, ReadError, read, write};
use crossalign_numeric::{Array, Element};
use proptest::test_runner::{Config, RngSeed};

fn array<T: Element>(shape: &[usize], values: impl IntoIterator<Item = T>) -> Array<'static> {
    Array::from_vec(shape, values.into_iter().collect()).unwrap()
}

fn read_bytes(bytes: impl AsRef<[u8]>) -> Result<Input, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("matrix");
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

fn written(array: &Array, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, array, format).unwrap();
    bytes
}

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

#[test]
fn a_missing_file_is_named() {
    let error = read("no-such-matrix.csv".as_ref()).unwrap_err();
    assert!(error.to_string().starts_with("cannot read no-such-matrix.csv: "));
}

#[test]
fn other_kinds_of_file_are_named() {
    for (bytes, kind) in
        [(&b"PK\x03\x04"[..], ".npz"), (b"\xff\xfe1\0", "UTF-16"), (b"1\0", "binary")]
    {
        assert!(read_bytes(bytes).unwrap_err().to_string().contains(kind));
    }
}

#[test]
fn the_extension_picks_the_output_format() {
    let format = |path: &str| Format::for_path(path.as_ref());
    assert_eq!(format("a.NpY").unwrap(), Format::Npy);
    assert_eq!(format("a.CSV").unwrap(), Format::Csv);
    assert_eq!(format("v1.2/a").unwrap(), Format::Csv);
    assert!(format("a.xlsx").unwrap_err().to_string().contains("use .npy, .csv or .tsv"));
}

#[cfg(unix)]
#[test]
fn pipes_are_read() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let matrix = array(&[1, 2], [1.5, -2.0]);
    for format in [Format::Csv, Format::Npy] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(&written(&matrix, format)).unwrap();
        drop(writer);
        let path = format!("/dev/fd/{}", reader.as_raw_fd());
        assert_eq!(read(path.as_ref()).unwrap().array, matrix);
    }
}
