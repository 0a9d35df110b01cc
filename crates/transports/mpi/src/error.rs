//! Why a rank cannot take part in a run.

use crossalign_error::{Cause, ErrorKind};

/// Each of these ends the run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum MpiError {
    #[error("MPI has been started in this process before; join the run once, and keep the world")]
    AlreadyStarted,
    #[error("this MPI library allows no threads; use one that has MPI_THREAD_FUNNELED")]
    NoThreads,
    #[error("cannot start the thread for MPI: {cause}")]
    Thread { cause: std::io::Error },
    #[error(
        "this process is the only rank, so there are no servers; start it with `mpirun -n 4` or more"
    )]
    Alone,
    #[error("rank {rank} cannot {action}: rank 0 runs the jobs, and the other ranks serve")]
    WrongRank { rank: usize, action: &'static str },
    #[error("a message from rank {rank} cannot be read; run the same crossalign on every rank")]
    Unreadable { rank: usize },
    #[error("rank {rank}: {cause}")]
    Server { rank: usize, cause: String },
}

impl Cause for MpiError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Alone | Self::AlreadyStarted | Self::WrongRank { .. } => ErrorKind::Options,
            _ => ErrorKind::System,
        }
    }
}
