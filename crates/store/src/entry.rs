//! One thing in a store: a folder, the account that it is charged to, and how long it stays.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossalign_transport::lock;

use crate::{Account, AdmissionError};

/// What a store must know to admit something.
#[derive(Debug, Clone)]
pub struct Terms {
    /// The member whose quota it counts against.
    pub party: String,
    /// The disk that it takes.
    pub bytes: u64,
    /// When its keeping time began, in seconds since 1970.
    pub since: u64,
    /// Whether it is of no use once its sender has gone.
    pub transient: bool,
}

/// Something that was admitted. It counts as in use while a call holds it.
pub struct Entry<T> {
    /// Its folder's name.
    pub name: String,
    /// Its folder, which its owner makes.
    pub folder: PathBuf,
    /// Its part of a quota.
    pub account: Arc<Account>,
    /// What its owner keeps in memory.
    pub(crate) value: T,
    pub(crate) since: u64,
    pub(crate) transient: AtomicBool,
    pub(crate) last_call: Mutex<Instant>,
    /// It is no longer served, though its files may still be there.
    pub(crate) removed: AtomicBool,
    /// Removal waits for this, so that nothing makes the folder again afterwards.
    pub(crate) in_folder: Mutex<()>,
}

impl<T> Deref for Entry<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Entry<T> {
    /// Notes a call.
    pub fn touch(&self) {
        *lock(&self.last_call) = Instant::now();
    }

    /// How long it has had no call.
    pub fn idle_for(&self) -> Duration {
        lock(&self.last_call).elapsed()
    }

    /// Whether it has been removed, or should have been.
    pub fn is_removed(&self) -> bool {
        self.removed.load(Ordering::Acquire)
    }

    /// Keeps it even after its sender has gone.
    pub fn keep(&self) {
        self.transient.store(false, Ordering::Release);
    }

    /// Does `work`, one caller at a time. The folder is not removed meanwhile.
    ///
    /// # Errors
    /// If it has been removed, or `work` fails.
    pub fn with_folder<R, E: From<AdmissionError>>(
        &self,
        work: impl FnOnce() -> Result<R, E>,
    ) -> Result<R, E> {
        let _in_folder = lock(&self.in_folder);
        if self.is_removed() { Err(AdmissionError::Deleted.into()) } else { work() }
    }
}
