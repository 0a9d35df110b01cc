//! The damaged files that this process has come across.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use tracing::warn;

static FOUND: AtomicU64 = AtomicU64::new(0);

/// Logs and counts one, with what follows from it.
pub fn report(file: &Path, what: impl std::fmt::Display) {
    FOUND.fetch_add(1, Ordering::Relaxed);
    warn!(file = %file.display(), "{what}");
}

/// How many have been reported.
pub fn count() -> u64 {
    FOUND.load(Ordering::Relaxed)
}
