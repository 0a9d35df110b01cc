//! Damage, which is a failed checksum and nothing else, and the count of what this process has come across.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use tracing::warn;

use crate::files::FileError;

static FOUND: AtomicU64 = AtomicU64::new(0);

/// Why a file that is there cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// It fails its checksum, as one that is cut short does too.
    #[error("it is damaged")]
    Damaged,
    /// Nothing is known of its bytes, for this cause.
    #[error("{0}")]
    Unreadable(String),
}

impl From<&io::Error> for Fault {
    fn from(error: &io::Error) -> Self {
        if is_damage(error) { Self::Damaged } else { Self::Unreadable(error.to_string()) }
    }
}

impl From<FileError> for Fault {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Damaged { .. } => Self::Damaged,
            other => Self::Unreadable(io::Error::from(other).to_string()),
        }
    }
}

/// A file, and what is wrong with it.
pub type FaultyFile = (PathBuf, Fault);

/// The error for a failed checksum. No error of the system's has its kind.
pub fn error(words: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, words)
}

/// Whether it is such an [`error`].
pub fn is_damage(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::InvalidData
}

/// Whether the file is damaged or gone, so that reading it again later is of no use.
pub fn is_loss(error: &io::Error) -> bool {
    is_damage(error) || error.kind() == io::ErrorKind::NotFound
}

/// Logs and counts a damaged file, with what follows from it.
pub fn report(file: &Path, what: impl std::fmt::Display) {
    FOUND.fetch_add(1, Ordering::Relaxed);
    warn!(file = %file.display(), "{what}");
}

/// Logs a fault, and counts it if it is damage.
pub fn report_fault(file: &Path, fault: &Fault) {
    match fault {
        Fault::Damaged => report(file, "a stored file is damaged"),
        Fault::Unreadable(cause) => {
            warn!(file = %file.display(), cause, "cannot read a stored file")
        }
    }
}

/// How many have been reported.
pub fn count() -> u64 {
    FOUND.load(Ordering::Relaxed)
}
