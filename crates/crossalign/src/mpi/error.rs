//! Why a run cannot do a job.

use crossalign_error::{Cause, ErrorKind};

#[derive(Debug, thiserror::Error)]
pub(super) enum RunError {
    #[error("the job needs {needed} servers and this run has {servers}; start it with `mpirun -n {}`, or use smaller parameters", needed.saturating_add(1))]
    TooFewRanks { needed: usize, servers: usize },
    #[error("its job cannot be read; run the same crossalign on every rank")]
    Unreadable,
    #[error("its shares and answer take {:.1} GiB of memory, which it cannot have; use more ranks, or fewer on each machine", *bytes as f64 / f64::from(1 << 30))]
    Memory { bytes: u64 },
}

impl Cause for RunError {
    fn kind(&self) -> ErrorKind {
        if matches!(self, Self::TooFewRanks { .. }) {
            ErrorKind::Options
        } else {
            ErrorKind::System
        }
    }
}
