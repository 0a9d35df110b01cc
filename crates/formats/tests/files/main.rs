//! Reading and writing files through the public interface.

mod containers;
mod csv;
mod destination;
mod dialects;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod faults;
#[cfg(all(feature = "xlsx", feature = "parquet"))]
mod ids;
mod labels;
mod limits;
mod market;
mod npy;
mod tables;
#[cfg(all(feature = "xlsx", feature = "parquet"))]
mod typed;

use crossalign_formats::{Format, Input, ReadError, ReadOptions, read, read_with, write};
use crossalign_numeric::{Array, Element};
use proptest::test_runner::{Config, RngSeed};

fn array<T: Element>(shape: &[usize], values: impl IntoIterator<Item = T>) -> Array<'static> {
    Array::from_vec(shape, values.into_iter().collect()).unwrap()
}

fn read_bytes(bytes: impl AsRef<[u8]>) -> Result<Input, ReadError> {
    read_flagged(bytes, "")
}

/// Options that are spelled as on the command line.
fn options(flags: &str) -> ReadOptions {
    let list = |words: Option<&str>| words.unwrap().split(',').map(String::from).collect();
    let mut options = ReadOptions::default();
    let mut words = flags.split_whitespace();
    while let Some(flag) = words.next() {
        match flag {
            "--header" | "--no-header" => options.header = Some(flag == "--header"),
            "--index" | "--no-index" => options.index = Some(flag == "--index"),
            "--delimiter" => options.delimiter = Some(words.next().unwrap().parse().unwrap()),
            "--decimal" => options.decimal = Some(words.next().unwrap().parse().unwrap()),
            "--encoding" => options.encoding = Some(words.next().unwrap().parse().unwrap()),
            "--columns" => options.columns = list(words.next()),
            "--drop" => options.drop = list(words.next()),
            "--index-column" => options.index_columns = list(words.next()),
            "--missing" => options.missing = Some(words.next().unwrap().parse().unwrap()),
            _ => panic!("unknown flag {flag}"),
        }
    }
    options
}

fn read_flagged(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Input, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("matrix");
    std::fs::write(&path, bytes).unwrap();
    read_with(&path, &options(flags))
}

/// The numbers that were read, as clean CSV with a space between rows, or else the error.
fn numbers(bytes: impl AsRef<[u8]>, flags: &str) -> String {
    match read_flagged(bytes, flags) {
        Ok(input) => {
            String::from_utf8(written(&input.array, Format::Csv)).unwrap().trim().replace('\n', " ")
        }
        Err(error) => error.to_string(),
    }
}

/// What was read, with its labels, in the same form.
fn labelled(input: Result<Input, ReadError>) -> String {
    let Input { array, row_labels, column_labels, .. } = match input {
        Ok(input) => input,
        Err(error) => return error.to_string(),
    };
    let (mut bytes, labels) = (
        Vec::new(),
        crossalign_formats::Labels::new(row_labels.as_deref(), column_labels.as_deref()),
    );
    crossalign_formats::write_labelled(&mut bytes, &array, Format::Csv, labels).unwrap();
    String::from_utf8(bytes).unwrap().trim().replace('\n', " ").replace('"', "")
}

/// Checks each text against what it should give, and reports all that differ.
fn check_all<'a>(cases: impl IntoIterator<Item = (&'a str, &'a str, &'a str)>) {
    let results = cases
        .into_iter()
        .map(|(text, flags, expected)| (text, flags, expected, numbers(text, flags)));
    let wrong: Vec<_> =
        results.filter(|case| case.2 != case.3).map(|case| format!("{case:?}")).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each text or file must give these labelled numbers, or an error with these words, which start with `!`.
#[track_caller]
fn check_with(cases: &[(&str, &str, &str)], read: fn(&str, &str) -> Result<Input, ReadError>) {
    let wrong = cases.iter().filter_map(|&(text, flags, expected)| {
        let input = read(text, flags);
        let (failed, found) = (input.is_err(), labelled(input));
        let is_right = expected
            .strip_prefix('!')
            .map_or(found == expected, |words| failed && found.contains(words));
        (!is_right).then(|| format!("{text:?} {flags}: {found}"))
    });
    assert_eq!(Vec::from_iter(wrong), [""; 0]);
}

/// Checks that each text is refused with a message that names every flag, and what each gives.
fn check_ambiguous(cases: &[(&str, [(&str, &str); 2])]) {
    for &(text, readings) in cases {
        let message = numbers(text, "");
        assert!(readings.iter().all(|(flag, _)| message.contains(flag)), "{text:?}: {message}");
        check_all(readings.map(|(flag, expected)| (text, flag, expected)));
    }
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
    for (bytes, kind) in [(&b"PAR1"[..], "Parquet"), (b"\x1f\x8b", "gzip"), (b"1\0", "binary")] {
        assert!(read_bytes(bytes).unwrap_err().to_string().contains(kind));
    }
}

#[test]
fn the_extension_picks_the_output_format() {
    let format = |path: &str| Format::for_path(path.as_ref());
    assert_eq!(format("a.NpY").unwrap(), Format::Npy);
    assert_eq!(format("a.CSV").unwrap(), Format::Csv);
    assert_eq!(format("v1.2/a").unwrap(), Format::Csv);
    assert!(format("a.xlsx").unwrap_err().to_string().contains("use .npy, .csv, .tsv or .mtx"));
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
