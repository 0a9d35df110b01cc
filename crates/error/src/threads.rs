//! Threads that cannot start.

use std::error::Error as _;
use std::sync::OnceLock;

use rayon::{ThreadPoolBuildError, ThreadPoolBuilder};

use crate::{Cause, Error, ErrorKind};

/// The system would not start the threads to compute on.
#[derive(Debug, Clone, thiserror::Error)]
#[error(
    "cannot start the threads ({cause}); raise the limits on threads and memory, or ask for fewer"
)]
pub struct NoThreads {
    cause: String,
}

impl Cause for NoThreads {
    fn kind(&self) -> ErrorKind {
        ErrorKind::System
    }
}

impl From<ThreadPoolBuildError> for NoThreads {
    fn from(error: ThreadPoolBuildError) -> Self {
        Self { cause: error.to_string() }
    }
}

#[doc(hidden)]
impl From<ThreadPoolBuildError> for Error {
    fn from(error: ThreadPoolBuildError) -> Self {
        NoThreads::from(error).into()
    }
}

/// Makes sure that parallel work on this thread has a pool. Rayon would start its global one at the first
/// use, and panic if it could not. Call it just before such work: a program may still want to size that pool.
///
/// # Errors
/// If the global pool is needed and cannot start. Rayon tries only once in a process.
pub fn start_threads() -> Result<(), NoThreads> {
    if rayon::current_thread_index().is_some() { Ok(()) } else { start_global_pool(None) }
}

/// Starts the global pool with so many `threads`, unless it has been started.
///
/// # Errors
/// As [`start_threads`].
pub fn start_global_pool(threads: Option<usize>) -> Result<(), NoThreads> {
    static OUTCOME: OnceLock<Result<(), NoThreads>> = OnceLock::new();
    let start = || match ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build_global() {
        // An error without a source says that the pool is there already.
        Err(error) if error.source().is_some() => Err(error.into()),
        _ => Ok(()),
    };
    OUTCOME.get_or_init(start).clone()
}
