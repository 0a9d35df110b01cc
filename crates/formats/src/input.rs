//! Reading a file: its content picks the reader, whatever its name.

use std::path::Path;

use crossalign_numeric::Array;

use crate::source::{Found, Source};
use crate::{ReadError, ReadOptions, csv, gzip, limits};

/// An array read from a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Input {
    /// The numbers.
    pub array: Array<'static>,
    /// How the file was read, for a summary: "CSV, 3x4 int64 (header, label column)". It names
    /// any guess that was made, so show it to the user.
    pub description: String,
    /// The name of each row, trimmed and unquoted, if the file has a label column.
    pub row_labels: Option<Vec<String>>,
    /// The name of each column, trimmed and unquoted, if the file has a header.
    pub column_labels: Option<Vec<String>>,
}

impl Input {
    pub(crate) fn new(format: &str, array: Array<'static>, remark: Option<&str>) -> Self {
        let lengths: Vec<_> = array.shape().iter().map(usize::to_string).collect();
        let shape = if lengths.is_empty() { "scalar".to_owned() } else { lengths.join("x") };
        let remark = remark.map(|text| format!(" ({text})")).unwrap_or_default();
        let description = format!("{format}, {shape} {}{remark}", array.dtype());
        Self { array, description, row_labels: None, column_labels: None }
    }

    /// Transposes the matrix, or each matrix of a stack, and swaps the labels.
    /// The description is still that of the file.
    #[must_use]
    pub fn transpose(self) -> Self {
        Self {
            array: self.array.transpose(),
            description: self.description,
            row_labels: self.column_labels,
            column_labels: self.row_labels,
        }
    }
}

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
/// The array may be a view of the file, so the file must not be rewritten in place while the
/// array lives. Replacing it through a [`Destination`](crate::Destination) is safe.
pub fn read(path: &Path) -> Result<Input, ReadError> {
    read_with(path, &ReadOptions::default())
}

/// Like [`read`], with `options` in place of detection. Binary formats ignore them.
pub fn read_with(path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    read_source(Source::open(path)?, options)
}

/// Like [`read_with`], for a file's bytes. Errors call the file "the input".
pub fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Input, ReadError> {
    let path = Path::new("the input");
    limits::room(bytes.len(), 1).map_err(ReadError::limit(path))?;
    read_source(Source::new(bytes.to_vec().into(), path)?, options)
}

fn read_source(source: Source, options: &ReadOptions) -> Result<Input, ReadError> {
    let (path, gzipped) = (source.path, source.gzipped);
    let mut input = match source.read(options)? {
        Found::Array(input) => input,
        Found::Other(contents) => match unsupported_kind(&contents) {
            Some(kind) => return Err(ReadError::Unsupported { path: path.into(), kind }),
            None => csv::read(&contents, path, options)?,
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
