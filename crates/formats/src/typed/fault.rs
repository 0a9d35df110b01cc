//! What the readers of typed tables have in common: cells that grow within the limits, and libraries
//! that may panic on a damaged file.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use crossalign_tables::Cell;

use crate::{ArchiveError, LimitError, ReadError, limits};

pub(super) enum Fault {
    Limit(LimitError),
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

/// What the cells of a file have taken so far.
pub(super) struct Budget {
    packed: usize,
    /// About their size as text, which the limits are stated for.
    unpacked: u64,
    /// The memory that was found free and is not yet taken.
    spare: usize,
}

impl Budget {
    /// How much memory is asked for at a time.
    const STEP: usize = 1 << 24;

    /// For a file of so many bytes.
    pub fn new(packed: usize) -> Self {
        Self { packed, unpacked: 0, spare: 0 }
    }

    /// Makes room for a block of cells.
    pub fn reserve(&mut self, rows: usize, columns: usize) -> Result<(), LimitError> {
        let cells = rows.saturating_mul(columns);
        self.take(cells.saturating_mul(2), cells.saturating_mul(size_of::<Cell>()))
    }

    /// The same for a block that two distant cells are enough to span, so all its memory counts.
    pub fn reserve_sparse(&mut self, rows: usize, columns: usize) -> Result<(), LimitError> {
        let bytes = rows.saturating_mul(columns).saturating_mul(size_of::<Cell>());
        self.take(bytes, bytes)
    }

    /// Counts what a cell keeps elsewhere. One stored string may be in any number of cells.
    pub fn hold(&mut self, cell: &Cell) -> Result<(), LimitError> {
        let bytes = match cell {
            Cell::Text(text) => text.len(),
            Cell::Bytes(bytes) => bytes.len(),
            Cell::Formatted(it) => it.shown.len(),
            Cell::Decimal(it) => (it.digits.bits() / 8) as usize,
            _ => return Ok(()),
        };
        self.take(bytes, bytes + 2 * size_of::<Cell>())
    }

    fn take(&mut self, unpacked: usize, memory: usize) -> Result<(), LimitError> {
        self.unpacked = self.unpacked.saturating_add(unpacked as u64);
        if memory > self.spare {
            limits::expansion(self.unpacked, self.packed)?;
            self.spare = memory.max(Self::STEP);
            limits::room(self.spare, 1)?;
        }
        self.spare -= memory;
        Ok(())
    }
}

/// Runs a library's reader, and turns its panic into an error that prints nothing.
pub(super) fn guarded<T>(
    path: &Path,
    format: &'static str,
    read: impl FnOnce() -> Result<T, Fault>,
) -> Result<T, ReadError> {
    thread_local!(static IS_GUARDED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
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
