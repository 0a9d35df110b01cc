//! Reading a file: its content picks the reader, whatever its name.

use std::path::Path;

use crate::contents::Contents;
use crate::csv::Text;
use crate::unpacked::{Found, Unpacked};
use crate::{IdRows, Input, ReadError, ReadOptions, csv, gzip, limits, typed};

/// The first bytes of files that people may bring and that are not read.
const UNSUPPORTED: [(&[u8], &str); 8] = [
    (gzip::MAGIC, "compressed with gzip twice"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"MATLAB ", "a MATLAB file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"PAR1", "a Parquet file, which needs the Cargo feature `parquet`"),
    (b"\xd0\xcf\x11\xe0", "an Office document, such as .xls"),
];

/// Reads a file in any of the formats, gzipped or not. It may be a pipe or a folder of Parquet parts, and `-` is standard input.
/// `file:name` picks an array of an `.npz` or `.safetensors` file, or a sheet, unless that path exists.
///
/// A table always gives a matrix: of exact integers if every cell is one, else of float64.
/// The array may be a view of the file. Rewriting the file in place then changes the array, and
/// a job refuses it. Renaming another file over it, or removing it, is safe.
///
/// # Errors
/// If the file cannot be read, changes meanwhile, or does not hold one clear array of numbers.
pub fn read(path: &Path) -> Result<Input, ReadError> {
    read_with(path, &ReadOptions::default())
}

/// Like [`read`], with `options` in place of detection. They are for tables, and not for arrays.
///
/// # Errors
/// If the file cannot be read, is malformed or ambiguous, or is too large for memory.
pub fn read_with(path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    Ok(read_all(&[path], options)?.remove(0))
}

/// Like [`read_with`], for several files. A column that the options name must be in at least one.
///
/// # Errors
/// As [`read_with`].
pub fn read_all(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> Result<Vec<Input>, ReadError> {
    let options = ReadOptions { is_one_of_several: paths.len() > 1, ..options.clone() };
    let read = |path| Unpacked::with(AsRef::as_ref(path), |source| read_source(source, &options));
    let mut inputs = paths.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    label_counted_rows(&mut inputs);
    match options
        .named_columns()
        .find(|(_, column)| !inputs.iter().any(|it| it.found_columns.contains(column)))
    {
        Some((flag, column)) => Err(ReadError::NoColumn { flag, column: column.clone() }),
        None => Ok(inputs),
    }
}

/// An index that only counts the rows is no label, unless another table has those numbers in another
/// order: that may be the same frame, shuffled.
fn label_counted_rows(inputs: &mut [Input]) {
    let is_shuffled = |labels: &&Vec<String>| {
        let numbers: Option<Vec<usize>> = labels.iter().map(|label| label.parse().ok()).collect();
        numbers.is_some_and(|mut numbers| {
            let was_sorted = numbers.is_sorted();
            numbers.sort_unstable();
            !was_sorted && numbers.into_iter().eq(0..labels.len())
        })
    };
    if inputs.iter().any(|input| input.is_counted) {
        let sides = inputs.iter().flat_map(|it| it.row_labels.iter().chain(&it.column_labels));
        let lengths = Vec::from_iter(sides.filter(is_shuffled).map(Vec::len));
        for input in inputs.iter_mut().filter(|it| it.is_counted && it.row_labels.is_none()) {
            let rows = input.array.shape()[0];
            input.row_labels =
                lengths.contains(&rows).then(|| (0..rows).map(|row| row.to_string()).collect());
        }
    }
}

/// Reads a table's ids, and keeps its rows as they are written.
///
/// # Errors
/// If the file is no table, has no column of ids, or has an id twice.
pub fn read_rows(path: &Path, options: &ReadOptions) -> Result<IdRows, ReadError> {
    Unpacked::with(path, |source| {
        let path = source.path;
        match source.read(options)? {
            Found::Array(_) => Err(ReadError::NoIds { path: path.into() }),
            Found::Table(grid) => typed::rows_with_ids(grid, path, options),
            Found::Other(contents) => {
                with_text(contents, path, options, |text| csv::rows_with_ids(text, path, options))
            }
        }
    })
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
        Found::Table(grid) => typed::read(grid, path, options)?,
        Found::Other(contents) => {
            with_text(contents, path, options, |text| csv::read(text, path, options))?
        }
    };
    if gzipped {
        input.description.insert_str(0, "gzipped ");
    }
    Ok(input)
}

/// Has `read` look at the contents as text, unless they are known to be something else.
fn with_text<T>(
    contents: Contents,
    path: &Path,
    options: &ReadOptions,
    read: impl FnOnce(&Text) -> Result<T, ReadError>,
) -> Result<T, ReadError> {
    match UNSUPPORTED.iter().find(|(magic, _)| contents.starts_with(magic)) {
        Some(&(_, kind)) => Err(ReadError::Unsupported { path: path.into(), kind }),
        None => read(&Text::decode(&contents.into_vec(path)?, path, options)?),
    }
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
