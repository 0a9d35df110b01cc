//! What the readers of typed tables have in common: text that grows within the limits, and libraries
//! that may panic on a damaged file.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use crate::{ArchiveError, LimitError, ReadError, limits};

pub(super) enum Fault {
    Limit(LimitError),
    #[cfg_attr(not(feature = "xlsx"), expect(dead_code))]
    Archive(ArchiveError),
    Damaged(String),
}

impl<E: std::error::Error + 'static> From<E> for Fault {
    fn from(error: E) -> Self {
        let error: Box<dyn std::error::Error> = Box::new(error);
        error
            .downcast()
            .map_or_else(|other| Self::Damaged(other.to_string()), |limit| Self::Limit(*limit))
    }
}

/// Makes room for `more` bytes of a text that comes from a file of `packed` bytes.
pub(super) fn reserve(text: &mut String, more: usize, packed: usize) -> Result<(), LimitError> {
    let needed = text.len().saturating_add(more);
    if needed > text.capacity() {
        let step = more.max(text.len() / 4).max(1 << 16);
        limits::expansion(needed as u64, packed).and_then(|()| limits::room(step, 1))?;
        text.reserve_exact(step);
    }
    Ok(())
}

/// Runs a library's reader, and turns its panic into an error that prints nothing.
pub(super) fn guarded<T>(
    path: &Path,
    format: &'static str,
    read: impl FnOnce() -> Result<T, Fault>,
) -> Result<T, ReadError> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                usual(info)
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    outcome
        .unwrap_or_else(|_| Err(Fault::Damaged("its parts contradict each other".into())))
        .map_err(|fault| match fault {
            Fault::Limit(problem) => ReadError::limit(path)(problem),
            Fault::Archive(problem) => crate::archive::locate(path)(problem),
            Fault::Damaged(cause) => {
                let cause = cause.chars().filter(|c| !c.is_control()).take(200).collect();
                ReadError::Damaged { path: path.into(), format, cause }
            }
        })
}
