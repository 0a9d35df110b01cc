//! The text of a table, where it came from, and how a place in it is named to the user.

use std::borrow::Cow;
use std::path::Path;

use super::encoding;
use super::split::line_of;
use crate::layout::Stop;
use crate::{CellProblem, ReadError, ReadOptions};

pub(crate) struct Text<'a> {
    pub text: Cow<'a, str>,
    pub encoding: &'static str,
    /// Whether the encoding is a guess.
    pub guessed: bool,
    /// Whether no fault in the encoding follows the text.
    pub complete: bool,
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
        Ok(Self { text, encoding, guessed, complete })
    }

    pub(super) fn locate(&self, path: &Path, Stop { at, column, problem }: Stop) -> ReadError {
        let path = path.into();
        match problem {
            CellProblem::Limit(problem) => ReadError::Limit { path, problem },
            problem => ReadError::Cell { path, line: line_of(&self.text, at), column, problem },
        }
    }
}
