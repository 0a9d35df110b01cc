//! Advisory locks that end with their holder, whatever it has forked.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::process;

use crate::CloseOnFork;

/// An advisory lock on a file, held until this is dropped or the process ends.
///
/// A forked child neither holds the lock nor can release it, and cannot use [`file`](Self::file).
#[derive(Debug)]
#[must_use = "the lock is released when this is dropped"]
pub struct Lock {
    // Declared first, so that it is dropped before the file.
    _guard: CloseOnFork,
    file: File,
    process: u32,
}

impl Lock {
    /// Waits until nobody else holds a lock on `file`, and locks it.
    ///
    /// # Errors
    /// If the system cannot lock the file.
    pub fn exclusive(file: File) -> io::Result<Self> {
        Self::wait(file, File::lock)
    }

    /// Waits until nobody holds an exclusive lock on `file`, and takes one that others can share.
    ///
    /// # Errors
    /// If the system cannot lock the file.
    pub fn shared(file: File) -> io::Result<Self> {
        Self::wait(file, File::lock_shared)
    }

    /// Like [`exclusive`](Self::exclusive), but gives `None` instead of waiting.
    ///
    /// # Errors
    /// If the system cannot lock the file.
    pub fn try_exclusive(file: File) -> io::Result<Option<Self>> {
        let guard = CloseOnFork::new(&file);
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { _guard: guard, file, process: process::id() })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// The locked file.
    pub fn file(&self) -> &File {
        &self.file
    }

    fn wait(file: File, lock: fn(&File) -> io::Result<()>) -> io::Result<Self> {
        let guard = CloseOnFork::new(&file);
        loop {
            match lock(&file) {
                Ok(()) => return Ok(Self { _guard: guard, file, process: process::id() }),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough: a child that is starting another program still has the descriptor.
        if self.process == process::id() {
            let _ = self.file.unlock();
        }
    }
}
