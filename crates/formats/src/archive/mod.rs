//! Files that hold several named arrays, and the choice of one.

mod error;
pub(crate) mod npz;
pub(crate) mod safetensors;
mod sparse;
pub(crate) mod zip;

use std::path::Path;

pub use error::ArchiveError;

use crate::ReadError;

/// How many names a message lists, and how much of each.
const LISTED_NAMES: usize = 50;
const NAME_CHARS: usize = 200;

fn damaged(fault: &'static str) -> ArchiveError {
    ArchiveError::Damaged { fault }
}

pub(crate) fn locate(path: &Path) -> impl Fn(ArchiveError) -> ReadError {
    move |problem| match problem {
        ArchiveError::Limit(problem) => ReadError::Limit { path: path.into(), problem },
        problem => ReadError::Archive { path: path.into(), problem },
    }
}

fn shorten(name: &str) -> String {
    name.chars().take(NAME_CHARS).collect()
}

/// The array of that name, or the only one.
pub(crate) fn pick<'a, T>(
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
