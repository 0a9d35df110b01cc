//! Locking, for all crates above this one.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks state that no panic can leave half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
