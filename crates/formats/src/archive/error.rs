//! Why an archive is refused.

use thiserror::Error;

use crate::LimitError;

/// What is wrong with an `.npz` or `.safetensors` file, or with the name asked for.
#[derive(Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum ArchiveError {
    #[error("the file holds no arrays; save the matrix in it")]
    NoArrays,
    #[error("the file holds several arrays ({names}); pick one by writing FILE:NAME")]
    Several { names: String },
    #[error("there is no array {name:?}; pick one of {names}")]
    NoSuchArray { name: String, names: String },
    #[error("several arrays are named {name:?}; save them again under different names")]
    SameName { name: String },
    #[error("the file is damaged or cut short ({fault}); copy or save it again")]
    Damaged { fault: &'static str },
    #[error(
        "the array is encrypted, or compressed other than by deflate; save it with numpy.savez"
    )]
    Compression,
    #[error("the workbook has several sheets ({names}); pick one by writing FILE:SHEET")]
    SeveralSheets { names: String },
    #[error("there is no sheet {name:?}; pick one of {names}")]
    NoSuchSheet { name: String, names: String },
    #[error(transparent)]
    Limit(#[from] LimitError),
}
