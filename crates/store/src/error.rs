//! Why a store cannot be opened, and why it will not take something.

use std::path::PathBuf;

use bytesize::ByteSize;
use crossalign_error::{Cause, ErrorKind};

use crate::files::FileError;

/// A store that this server cannot use.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum OpenError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("another server is using the store {path}; stop it, or choose another with --store")]
    InUse { path: PathBuf },
    #[error("the store {path} belongs to another identity; choose another with --store")]
    Foreign { path: PathBuf },
}

impl Cause for OpenError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::File(error) => error.kind(),
            Self::InUse { .. } => ErrorKind::System,
            Self::Foreign { .. } => ErrorKind::Input,
        }
    }
}

/// Something that a store will not take, or no longer has. Its sender is told these words.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum AdmissionError {
    #[error("the job needs {} of this server's disk, and --max-job-size is {}", ByteSize(*bytes), ByteSize(*limit))]
    JobSize { bytes: u64, limit: u64 },
    #[error(
        "{party} has {} of this server's disk and needs {} more, and --max-disk-per-party is {}; delete finished jobs",
        ByteSize(*used), ByteSize(*bytes), ByteSize(*limit)
    )]
    Quota { party: String, used: u64, bytes: u64, limit: u64 },
    #[error("this server is at its --max-jobs of {limit}; try later, or delete finished jobs")]
    Jobs { limit: usize },
    #[error("the job has expired, since this server keeps one for {}; make a new job", humantime::format_duration(*keep))]
    Expired { keep: std::time::Duration },
    #[error("the job was deleted; make a new job")]
    Deleted,
}
