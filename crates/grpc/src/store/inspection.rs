//! When a file's checksum is due to be checked again.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};
use std::{fs, io};

/// A disk can spoil a file without touching its date.
const TRUSTED_FOR: Duration = Duration::from_secs(600);

/// A moment at which a file was found whole.
#[derive(Debug, Clone, Copy)]
pub struct Inspection {
    when: Instant,
    modified: SystemTime,
}

impl Inspection {
    /// Take it before the check, so that a change during the check is not missed.
    pub fn of(path: &Path) -> io::Result<Self> {
        Ok(Self { when: Instant::now(), modified: fs::metadata(path)?.modified()? })
    }

    /// Whether the file has changed or gone since, or that was too long ago.
    pub fn is_due(&self, path: &Path) -> bool {
        self.when.elapsed() > TRUSTED_FOR
            || !Self::of(path).is_ok_and(|now| now.modified == self.modified)
    }
}
