//! Records as they were read, and why they could not be.

use std::fmt;
use std::path::PathBuf;

use crossalign_numeric::Array;
use thiserror::Error;

use crate::ReadError;

/// What a row takes besides its text.
pub(super) const ROW_BYTES: usize = 384;

/// Records, exactly as they are in their file or files.
#[derive(Default)]
#[non_exhaustive]
pub struct RecordList {
    /// The records. A line or row is without its line ending.
    pub records: Vec<Vec<u8>>,
    /// The key of each, if keys were asked for.
    pub keys: Option<Vec<String>>,
    /// The same rows as a matrix, if they are all numbers.
    pub numbers: Option<Array<'static>>,
    /// How it was read, for a summary.
    pub description: String,
}

impl fmt::Debug for RecordList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RecordList({})", self.description)
    }
}

/// Why a path gave no records.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum RecordError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("{path} has no column {column:?}; give one of {names:?}, or its number from 1")]
    NoColumn { path: PathBuf, column: String, names: Vec<String> },
    #[error("{path}, line {line}: the key is missing; fill it in")]
    NoKey { path: PathBuf, line: u64 },
    #[error("{path}, line {line}: the key is not UTF-8 text; pass --encoding")]
    KeyEncoding { path: PathBuf, line: u64 },
    #[error(
        "{path}, line {line}: a quotation mark is not closed at the end of a cell; close it, or store the file's lines under a name that does not end in .csv"
    )]
    Quotes { path: PathBuf, line: u64 },
    #[error("{path} is an array, which has no column of keys; leave out --key, or store it as CSV")]
    ArrayKeys { path: PathBuf },
}
