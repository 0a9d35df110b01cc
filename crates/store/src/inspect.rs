//! A store's folders as an operator sees them, whether or not its server is running.

use std::fs;
use std::path::{Path, PathBuf};

use crate::damage::{Fault, FaultyFile};
use crate::files::FileError;
use crate::seal::Seal;
use crate::{WholeFile, record};

/// What is in a folder, in order; nothing if it cannot be listed.
pub fn paths_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths =
        Vec::from_iter(fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()));
    paths.sort();
    paths
}

/// Every file under a folder, and the folders that cannot be listed.
fn files_under(folder: &Path) -> Vec<Result<PathBuf, FaultyFile>> {
    if let Err(error) = fs::read_dir(folder) {
        return vec![Err((folder.into(), Fault::from(&error)))];
    }
    let is_folder = |path: &Path| path.symlink_metadata().is_ok_and(|it| it.is_dir());
    paths_in(folder)
        .into_iter()
        .flat_map(|path| if is_folder(&path) { files_under(&path) } else { vec![Ok(path)] })
        .collect()
}

/// The size of all files under a folder.
pub fn bytes_under(folder: &Path) -> u64 {
    files_under(folder).iter().flatten().flat_map(fs::metadata).map(|it| it.len()).sum()
}

/// The records and streams under a folder that fail their checksums, or cannot be read.
pub fn faults_under(folder: &Path) -> Vec<FaultyFile> {
    let fault = |found: Result<PathBuf, FaultyFile>| {
        let (path, fault) = match found {
            Err(fault) => (fault.0.clone(), fault),
            Ok(path) => (path.clone(), check(&path).err()?),
        };
        // A running server may have removed it meanwhile.
        path.try_exists().unwrap_or(true).then_some(fault)
    };
    files_under(folder).into_iter().filter_map(fault).collect()
}

fn check(path: &Path) -> Result<(), FaultyFile> {
    let of_record = |error: FileError| (path.into(), error.into());
    match path.extension().and_then(|it| it.to_str()) {
        Some("toml") => record::read::<toml::Table>(path, "record").map(drop).map_err(of_record),
        Some("seal") => {
            let crc32 = record::read::<Seal>(path, "seal").map_err(of_record)?.value.crc32;
            let words = path.with_extension("words");
            let opened =
                words.metadata().and_then(|it| WholeFile::open(&words, it.len() as usize, crc32));
            opened.map(drop).map_err(|error| (words, Fault::from(&error)))
        }
        _ => Ok(()),
    }
}
