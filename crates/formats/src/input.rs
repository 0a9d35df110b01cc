//! Reading a file: its content picks the reader, whatever its name.

use std::path::Path;

use crossalign_numeric::Array;

use crate::contents::Contents;
use crate::{ReadError, ReadOptions, csv, npy};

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
const UNSUPPORTED: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive, such as .npz or .xlsx"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"%%MatrixMarket", "a Matrix Market file"),
    (b"MATLAB ", "a MATLAB file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"PAR1", "a Parquet file"),
    (b"\xd0\xcf\x11\xe0", "an Office document, such as .xls"),
];

/// Reads a `.npy` file or delimited text, which may be a pipe.
///
/// Text always gives a matrix: of exact integers if every cell is one, else of float64.
/// The array may be a view of the file, so the file must not be rewritten in place while the
/// array lives. Replacing it through a [`Destination`](crate::Destination) is safe.
pub fn read(path: &Path) -> Result<Input, ReadError> {
    read_with(path, &ReadOptions::default())
}

/// Like [`read`], with `options` in place of detection. They have no effect on a `.npy` file.
pub fn read_with(path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    let contents =
        Contents::load(path).map_err(|cause| ReadError::Io { path: path.into(), cause })?;
    read_contents(contents, path, options)
}

/// Like [`read_with`], for a file's bytes. Errors call the file "the input".
pub fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Input, ReadError> {
    read_contents(Contents::Buffered(bytes.to_vec()), "the input".as_ref(), options)
}

fn read_contents(
    contents: Contents,
    path: &Path,
    options: &ReadOptions,
) -> Result<Input, ReadError> {
    if contents.starts_with(npy::MAGIC) {
        return npy::read(contents)
            .map_err(|problem| ReadError::Npy { path: path.into(), problem });
    }
    if let Some(kind) = unsupported_kind(&contents) {
        return Err(ReadError::Unsupported { path: path.into(), kind });
    }
    csv::read(&contents, path, options)
}

fn unsupported_kind(bytes: &[u8]) -> Option<&'static str> {
    let known = UNSUPPORTED.iter().find(|(magic, _)| bytes.starts_with(magic));
    known.map(|&(_, kind)| kind)
}
