//! Small files with a version: read however an editor saved them, and written durably or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crossalign_error::{Cause, ErrorKind};
use crossalign_fs::{copy_owner, copy_user, create_folder};
pub use crossalign_fs::{folder_of, sync_folder};
use encoding_rs::UTF_8;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

/// The version of the files that people handle.
pub const VERSION: u32 = 1;

/// A cluster file for the most servers is under a tenth of this.
const MAX_BYTES: u64 = 16 << 20;

/// A file that cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum FileError {
    #[error("cannot read the {what} {path}: {cause}")]
    Read { path: PathBuf, what: &'static str, cause: io::Error },
    #[error("cannot write {path}: {cause}")]
    Write { path: PathBuf, cause: io::Error },
    #[error("{path} already exists and was left as it is; choose another place, or remove it")]
    Exists { path: PathBuf },
    #[error("{path} is not a valid {what}: {}{detail}", line.map(|n| format!("line {n}: ")).unwrap_or_default())]
    Invalid { path: PathBuf, what: &'static str, line: Option<usize>, detail: String },
    #[error("{path} has version {found}, which this crossalign cannot read; upgrade crossalign")]
    Version { path: PathBuf, found: u32 },
    #[error("the {what} {path} is damaged")]
    Damaged { path: PathBuf, what: &'static str },
}

impl FileError {
    /// Whether the file is simply not there.
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Read { cause, .. } if cause.kind() == io::ErrorKind::NotFound)
    }
}

impl Cause for FileError {
    fn kind(&self) -> ErrorKind {
        if matches!(self, Self::Write { .. }) { ErrorKind::System } else { ErrorKind::Input }
    }
}

impl From<FileError> for io::Error {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Read { cause, .. } | FileError::Write { cause, .. } => cause,
            other => Self::other(other),
        }
    }
}

/// Who may read a file that is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// The owner of its folder alone.
    Private,
    /// Whoever could read the file that it replaces, or else whoever the umask allows.
    Public,
    /// As `Public`, and it belongs to the owner of its folder.
    PublicInIdentity,
}

/// The text of a file, which may have a byte-order mark and be UTF-16.
///
/// # Errors
/// If it cannot be read, or is not text.
pub fn read_text(path: &Path, what: &'static str) -> Result<Zeroizing<String>, FileError> {
    let mut bytes = Zeroizing::new(Vec::new());
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    let failed = |cause| FileError::Read { path: path.into(), what, cause };
    if read.map_err(failed)? as u64 > MAX_BYTES {
        return Err(failed(io::Error::other(format!("it is over {} MiB", MAX_BYTES >> 20))));
    }
    // DOS editors end a file with this mark, and old Macs end lines with a lone carriage return.
    let text = Zeroizing::new(UTF_8.decode(&bytes).0.into_owned());
    Ok(Zeroizing::new(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")))
}

/// Parses the text of the TOML file `path`, whose `version` key must be this program's.
///
/// # Errors
/// If it is malformed, or has another version.
pub fn parse<T: DeserializeOwned>(
    text: &str,
    path: &Path,
    what: &'static str,
) -> Result<T, FileError> {
    parse_up_to(VERSION, text, path, what)
}

/// As [`parse`], for a kind of file that has versions up to `latest`.
///
/// # Errors
/// As [`parse`].
pub fn parse_up_to<T: DeserializeOwned>(
    latest: u32,
    text: &str,
    path: &Path,
    what: &'static str,
) -> Result<T, FileError> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    // The parser's own report quotes the line, which may hold a secret.
    let invalid = |error: toml::de::Error| {
        let before =
            error.span().filter(|span| span.end > 0).and_then(|span| text.get(..span.start));
        let line = before.map(|before| 1 + before.matches('\n').count());
        FileError::Invalid { path: path.into(), what, line, detail: error.message().trim().into() }
    };
    match toml::from_str::<Header>(text).map_err(invalid)?.version {
        found if (1..=latest).contains(&found) => toml::from_str(text).map_err(invalid),
        found => Err(FileError::Version { path: path.into(), found }),
    }
}

/// Writes a file that must not exist yet. Once this returns, it survives a crash.
///
/// # Errors
/// If it exists, or cannot be written.
pub fn create(path: &Path, text: &str, access: Access) -> Result<(), FileError> {
    write(path, text, access, false)
}

/// As [`create`], but it takes the place of any file that is there.
///
/// # Errors
/// If it cannot be written.
pub fn replace(path: &Path, text: &str, access: Access) -> Result<(), FileError> {
    write(path, text, access, true)
}

fn write(path: &Path, text: &str, access: Access, replace: bool) -> Result<(), FileError> {
    let attempt = || {
        let builder = tempfile::Builder::new();
        let mut aside = match access {
            Access::Private => builder.tempfile_in(folder_of(path))?,
            _ => builder.make_in(folder_of(path), |path| File::create_new(path))?,
        };
        let replaced = fs::metadata(path).ok().filter(|_| access != Access::Private);
        if let Some(replaced) = &replaced {
            copy_owner(path, aside.as_file());
            aside.as_file().set_permissions(replaced.permissions())?;
        }
        if access != Access::Public {
            copy_user(folder_of(path), aside.as_file());
        }
        aside.as_file_mut().write_all(text.as_bytes())?;
        aside.as_file().sync_all()?;
        if replace { aside.persist(path) } else { aside.persist_noclobber(path) }?;
        sync_folder(folder_of(path))
    };
    attempt().map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => FileError::Exists { path: path.into() },
        io::ErrorKind::NotFound => FileError::Write {
            path: path.into(),
            cause: io::Error::other("its folder does not exist"),
        },
        _ => FileError::Write { path: path.into(), cause },
    })
}

/// Makes a folder inside an identity or a store, if it is missing, for their owner alone. It never makes
/// the parent, which may just have been removed.
///
/// # Errors
/// If it cannot be made.
pub fn private_folder(path: &Path) -> Result<(), FileError> {
    match create_folder(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists && path.is_dir() => Ok(()),
        made => made,
    }
    .and_then(|()| sync_folder(folder_of(path)))
    .map_err(|cause| FileError::Write { path: path.into(), cause })
}

/// Makes the folder of an identity or a store, if it is missing, for this user alone. Its parents are
/// ordinary ones.
///
/// # Errors
/// If it cannot be made.
pub fn private_top_folder(path: &Path) -> Result<(), FileError> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    fs::create_dir_all(folder_of(path))
        .and_then(|()| builder.recursive(true).create(path))
        .and_then(|()| sync_folder(folder_of(path)))
        .map_err(|cause| FileError::Write { path: path.into(), cause })
}

/// How long ago something was last written.
pub fn age(path: &Path) -> Option<std::time::Duration> {
    fs::metadata(path).ok()?.modified().ok()?.elapsed().ok()
}

const REMOVED: &str = "removed";

/// Removes a folder for good, and what an earlier attempt left of it. It is moved aside first, so
/// that nothing can be added to it, and a crash cannot leave half of it in use.
///
/// # Errors
/// If any of it stays.
pub fn remove_folder(folder: &Path) -> io::Result<()> {
    let is_gone = |result: io::Result<()>| match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    };
    let aside = folder.with_extension(REMOVED);
    is_gone(fs::remove_dir_all(&aside))?;
    if folder.try_exists()? {
        is_gone(fs::rename(folder, &aside))?;
        is_gone(fs::remove_dir_all(&aside))?;
        sync_folder(folder_of(folder))?;
    }
    Ok(())
}

/// Whether [`remove_folder`] has left any of it.
pub(crate) fn is_left(folder: &Path) -> bool {
    folder.exists() || folder.with_extension(REMOVED).exists()
}

/// Says whether this is what an interrupted [`remove_folder`] left, and tries to remove it then.
pub(crate) fn finish_removal(path: &Path) -> bool {
    let is_leftover = path.extension().is_some_and(|it| it == REMOVED);
    if is_leftover {
        _ = fs::remove_dir_all(path);
    }
    is_leftover
}
