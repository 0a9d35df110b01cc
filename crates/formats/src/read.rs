//! Reading a file: its content picks the reader, whatever its name.

use std::path::Path;

use crate::unpacked::{Found, Unpacked};
use crate::{Input, ReadError, ReadOptions, csv, gzip, limits};

/// The first bytes of files that people may bring and that are not read.
const UNSUPPORTED: [(&[u8], &str); 8] = [
    (gzip::MAGIC, "compressed with gzip twice"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"MATLAB ", "a MATLAB file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"PAR1", "a Parquet file"),
    (b"\xd0\xcf\x11\xe0", "an Office document, such as .xls"),
];

/// Reads a file in any of the formats, gzipped or not. It may be a pipe, and `-` is standard input.
/// `file:name` picks an array of an `.npz` or `.safetensors` file, unless that path exists.
///
/// Delimited text always gives a matrix: of exact integers if every cell is one, else of float64.
/// The array may be a view of the file. Rewriting the file in place then changes the array, and
/// a job refuses it. Renaming another file over it, or removing it, is safe.
///
/// # Errors
/// If the file cannot be read, changes meanwhile, or does not hold one clear array of numbers.
pub fn read(path: &Path) -> Result<Input, ReadError> {
    read_with(path, &ReadOptions::default())
}

/// Like [`read`], with `options` in place of detection. Binary formats ignore them.
///
/// # Errors
/// If the file cannot be read, is malformed or ambiguous, or is too large for memory.
pub fn read_with(path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    Unpacked::with(path, |source| read_source(source, options))
}

/// Like [`read_with`], for a file's bytes. Errors call the file "the input".
///
/// # Errors
/// As [`read_with`].
pub fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Input, ReadError> {
    let path = Path::new("the input");
    limits::room(bytes.len(), 1).map_err(ReadError::limit(path))?;
    read_source(Unpacked::new(bytes.to_vec().into(), path)?, options)
}

fn read_source(source: Unpacked, options: &ReadOptions) -> Result<Input, ReadError> {
    let (path, gzipped) = (source.path, source.gzipped);
    let mut input = match source.read(options)? {
        Found::Array(input) => input,
        Found::Other(contents) => match unsupported_kind(&contents) {
            Some(kind) => return Err(ReadError::Unsupported { path: path.into(), kind }),
            None => csv::read(&contents.into_vec(path)?, path, options)?,
        },
    };
    if gzipped {
        input.description.insert_str(0, "gzipped ");
    }
    Ok(input)
}

fn unsupported_kind(bytes: &[u8]) -> Option<&'static str> {
    let known = UNSUPPORTED.iter().find(|(magic, _)| bytes.starts_with(magic));
    known.map(|&(_, kind)| kind)
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs::{self, File};
    use std::time::SystemTime;

    use crossalign_numeric::Array;

    use super::*;
    use crate::{Format, write};

    /// Long enough that a cut takes whole pages away.
    const COUNT: usize = 40_000;

    fn saved(format: Format, value: i16) -> Vec<u8> {
        let (mut bytes, array) = (Vec::new(), Array::from_vec(&[COUNT, 1], vec![value; COUNT]));
        write(&mut bytes, &array.unwrap(), format).unwrap();
        bytes
    }

    /// A file for each reader, all of one length whatever the digit.
    fn files(digit: i16) -> [Vec<u8>; 7] {
        let npy = saved(Format::Npy, digit);
        let retyped = |from: &[u8], to: &[u8]| {
            let at = memchr::memmem::find(&npy, from).unwrap();
            [&npy[..at], to, &npy[at + to.len()..]].concat()
        };
        let header = br#"{"a":{"dtype":"BOOL","shape":[9000],"data_offsets":[0,9000]}}"#;
        let length = (header.len() as u64).to_le_bytes();
        let market = format!("%%MatrixMarket matrix array integer general\n1 1\n{digit}\n");
        [
            saved(Format::Csv, digit),
            market.into(),
            retyped(b"<i2", b">i2"),
            retyped(b"<i2", b"<x2"),
            [&length[..], header, &[digit as u8; 9000]].concat(),
            [b"PK\x05\x06", &[0; 18][..]].concat(),
            npy,
        ]
    }

    /// Reads a file, with `change` coming between opening and parsing it.
    fn read_during(bytes: &[u8], change: impl FnOnce(&Path)) -> Result<Input, ReadError> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("matrix");
        fs::write(&path, bytes).unwrap();
        File::open(&path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        Unpacked::with(&path, |source| {
            change(&path);
            read_source(source, &ReadOptions::default())
        })
    }

    #[test]
    fn a_change_is_reported_before_any_other_fault() {
        for (old, new) in files(1).iter().zip(files(2)) {
            for length in [0, old.len() / 2, old.len() - 1, old.len()] {
                let result = read_during(old, |path| fs::write(path, &new[..length]).unwrap());
                assert!(matches!(result, Err(ReadError::Changed { .. })), "{result:?}");
            }
        }
    }

    #[test]
    fn replacing_or_removing_the_file_is_no_change() {
        let replace = |path: &Path| {
            fs::write(path.with_extension("new"), "7").unwrap();
            fs::rename(path.with_extension("new"), path).unwrap();
        };
        for file in files(1) {
            let outcome = |change: fn(&Path)| read_during(&file, change).ok().map(|it| it.array);
            assert_eq!(outcome(replace), outcome(|_| ()));
            assert_eq!(outcome(|path| fs::remove_file(path).unwrap()), outcome(|_| ()));
        }
    }

    #[test]
    fn only_a_view_depends_on_the_file_afterwards() {
        for (format, is_view) in [(Format::Npy, true), (Format::Csv, false)] {
            let file = tempfile::NamedTempFile::new().unwrap();
            fs::write(&file, saved(format, 1)).unwrap();
            let array = read(file.path()).unwrap().transpose().array;
            assert!(array.is_unchanged());
            fs::write(&file, "").unwrap();
            write(&mut Vec::new(), &array, Format::Csv).unwrap();
            assert_eq!(array.is_unchanged(), !is_view);
        }
    }
}
