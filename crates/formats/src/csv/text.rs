//! The text of a table, where it came from, and how a place in it is named to the user.

use std::borrow::Cow;
use std::path::Path;

use super::encoding;
use super::split::{Stop, line_of};
use crate::{CellProblem, ReadError, ReadOptions};

/// What a text was made of.
#[derive(Clone)]
#[cfg_attr(not(all(feature = "xlsx", feature = "parquet")), allow(dead_code))]
pub(crate) enum Origin {
    /// A text file in this encoding, which may be a guess, and may have a fault after the text.
    File { encoding: &'static str, guessed: bool, complete: bool },
    /// The sheet of this name, as CSV.
    Sheet(String),
    /// A Parquet file as CSV with a header. So many columns in front are pandas' index.
    Parquet { labels: usize },
}

pub(crate) struct Text<'a> {
    pub text: Cow<'a, str>,
    pub origin: Origin,
}

impl<'a> Text<'a> {
    pub fn decode(bytes: &'a [u8], path: &Path, options: &ReadOptions) -> Result<Self, ReadError> {
        let decoded = encoding::decode_within_memory(bytes, options.encoding)
            .map_err(ReadError::limit(path))?;
        if decoded.is_binary() {
            return Err(ReadError::Unsupported {
                path: path.into(),
                kind: "binary data of no known format",
            });
        }
        let encoding::Decoded { text, complete, encoding, guessed } = decoded;
        Ok(Self { text, origin: Origin::File { encoding, guessed, complete } })
    }

    /// Whether its cells had types, so that this crate chose how they are written.
    pub fn is_typed(&self) -> bool {
        !matches!(self.origin, Origin::File { .. })
    }

    /// The line or row, counted from 1, on which `part` starts.
    pub(super) fn number_of(&self, part: &str) -> usize {
        if !self.is_typed() {
            return line_of(&self.text, part);
        }
        let before = &self.text[..part.as_ptr().addr() - self.text.as_ptr().addr()];
        let ends: usize = before.split('"').step_by(2).map(|bare| bare.matches('\n').count()).sum();
        if let Origin::Parquet { .. } = self.origin { ends.max(1) } else { ends + 1 }
    }

    pub(super) fn locate(&self, path: &Path, Stop { at, column, problem }: Stop) -> ReadError {
        let path = path.into();
        match problem {
            CellProblem::Limit(problem) => ReadError::Limit { path, problem },
            problem if self.is_typed() => {
                ReadError::Row { path, row: self.number_of(at), column, problem }
            }
            problem => ReadError::Cell { path, line: self.number_of(at), column, problem },
        }
    }
}
