//! Why a Matrix Market file is refused.

use thiserror::Error;

use crate::{CellProblem, LimitError};

/// What is wrong at one line of a Matrix Market file.
#[derive(Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum MarketError {
    #[error(
        "the Matrix Market banner is missing or incomplete; start with a line like %%MatrixMarket matrix coordinate real general, or name a plain table .txt"
    )]
    Banner,
    #[error("the banner says {word:?}, which is not read; use {known}")]
    Word { word: String, known: &'static str },
    #[error("the matrix holds complex data; save real numbers or integers instead")]
    Complex,
    #[error("the line should hold {expected}; correct it, or the banner")]
    Fields { expected: &'static str },
    #[error("a {rows}x{columns} matrix cannot be symmetric; correct the size, or say general")]
    NotSquare { rows: usize, columns: usize },
    #[error(
        "the size line promises {expected} entries and {found} follow; copy the file again, or correct that line"
    )]
    Count { expected: usize, found: usize },
    #[error(
        "{axis} {text:?} is not between 1 and {length}; count from 1, or correct the size line"
    )]
    Index { axis: &'static str, text: String, length: usize },
    #[error(
        "this symmetric file has entries in both triangles; keep one triangle, or say general in the banner"
    )]
    BothTriangles,
    #[error("a skew-symmetric matrix has zeros on its diagonal; remove the entry, or say general")]
    SkewDiagonal,
    #[error("{text:?} is not an integer; correct it, or say real in the banner")]
    NotInteger { text: String },
    #[error(transparent)]
    Value(CellProblem),
    #[error(transparent)]
    Limit(#[from] LimitError),
}
