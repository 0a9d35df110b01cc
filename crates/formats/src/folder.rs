//! The files in a folder.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::ReadError;

/// Each file at any depth, after its path within `root`, in the order of those. What is not
/// `is_wanted` by its name is left out.
pub(crate) fn files(
    root: &Path,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<Vec<(String, PathBuf)>, ReadError> {
    let (mut found, mut folders) = (Vec::new(), vec![(String::new(), root.to_path_buf())]);
    while let Some((prefix, folder)) = folders.pop() {
        for entry in fs::read_dir(&folder).map_err(ReadError::io(&folder))? {
            let entry = entry.map_err(ReadError::io(&folder))?;
            let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            if !is_wanted(&name) {
                continue;
            } else if path.is_file() {
                found.push((format!("{prefix}{name}"), path));
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push((format!("{prefix}{name}/"), path));
            } else {
                let cause = io::Error::other("it is not a plain file or folder");
                return Err(ReadError::io(&path)(cause));
            }
        }
    }
    found.sort();
    Ok(found)
}
