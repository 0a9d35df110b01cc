//! A store's folders as an operator sees them, whether or not its server is running.

use std::fs;
use std::path::{Path, PathBuf};

use crate::seal::Seal;
use crate::{WholeFile, record};

/// What is in a folder, in order; nothing if it cannot be listed.
pub fn paths_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths =
        Vec::from_iter(fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()));
    paths.sort();
    paths
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let is_folder = |path: &Path| path.symlink_metadata().is_ok_and(|it| it.is_dir());
    paths_in(folder)
        .into_iter()
        .flat_map(|path| if is_folder(&path) { files_under(&path) } else { vec![path] })
        .collect()
}

/// The size of all files under a folder.
pub fn bytes_under(folder: &Path) -> u64 {
    files_under(folder).iter().flat_map(fs::metadata).map(|it| it.len()).sum()
}

/// The records and streams under a folder that fail their checksums.
pub fn damaged_under(folder: &Path) -> Vec<PathBuf> {
    let damaged = |path: PathBuf| {
        let found = match path.extension()?.to_str()? {
            "toml" => record::read::<toml::Table>(&path, "record").is_err().then(|| path.clone()),
            "seal" => damaged_stream(&path),
            _ => None,
        };
        // A running server may have removed it meanwhile.
        found.filter(|_| path.exists())
    };
    files_under(folder).into_iter().filter_map(damaged).collect()
}

fn damaged_stream(seal: &Path) -> Option<PathBuf> {
    let Ok(loaded) = record::read::<Seal>(seal, "seal") else { return Some(seal.into()) };
    let words = seal.with_extension("words");
    let opened = words
        .metadata()
        .and_then(|it| WholeFile::open(&words, it.len() as usize, loaded.value.crc32));
    (!matches!(opened, Ok(Some(_)))).then_some(words)
}
