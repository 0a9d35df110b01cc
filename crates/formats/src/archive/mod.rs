//! Files that hold several named arrays, and the choice of one.

pub(crate) mod npz;
pub(crate) mod safetensors;
mod zip;

use std::path::Path;

use thiserror::Error;

use crate::{LimitError, ReadError};

/// How many names a message lists, and how much of each.
const LISTED_NAMES: usize = 50;
const NAME_CHARS: usize = 200;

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
    #[error(transparent)]
    Limit(#[from] LimitError),
}

fn damaged(fault: &'static str) -> ArchiveError {
    ArchiveError::Damaged { fault }
}

fn locate(path: &Path) -> impl Fn(ArchiveError) -> ReadError {
    move |problem| match problem {
        ArchiveError::Limit(problem) => ReadError::Limit { path: path.into(), problem },
        problem => ReadError::Archive { path: path.into(), problem },
    }
}

fn shorten(name: &str) -> String {
    name.chars().take(NAME_CHARS).collect()
}

/// The array of that name, or the only one.
fn pick<'a, T>(
    arrays: &'a [(String, T)],
    name: Option<&str>,
) -> Result<&'a (String, T), ArchiveError> {
    let names = || {
        let listed = arrays.iter().take(LISTED_NAMES).map(|it| format!("{:?}", shorten(&it.0)));
        let listed = listed.collect::<Vec<_>>().join(", ");
        match arrays.len().saturating_sub(LISTED_NAMES) {
            0 => listed,
            more => format!("{listed} and {more} more"),
        }
    };
    match (arrays, name) {
        ([], _) => Err(ArchiveError::NoArrays),
        ([only], None) => Ok(only),
        (_, None) => Err(ArchiveError::Several { names: names() }),
        (_, Some(name)) => {
            let mut found = arrays.iter().filter(|it| it.0 == name);
            match (found.next(), found.next()) {
                (Some(array), None) => Ok(array),
                (Some(_), _) => Err(ArchiveError::SameName { name: name.into() }),
                _ => Err(ArchiveError::NoSuchArray { name: name.into(), names: names() }),
            }
        }
    }
}
