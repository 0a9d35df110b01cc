//! Jobs on the ranks of an MPI run. It needs the Cargo feature `mpi`.
//!
//! Rank 0 is the sources and the master, and every other rank is a server. **MPI does not encrypt**,
//! so whoever can read the network sees every share. **A dead rank ends the whole run**; a slow one
//! is not waited for, where the job has a server to spare.
//!
//! ```no_run
//! use crossalign::{Array, Job, mpi::World};
//!
//! let world = World::join()?;
//! if world.rank() == 0 {
//!     let a = Array::from_rows(&[[1, 2], [3, 4]])?;
//!     let square = Job::builder().mpi(&world).build()?.multiply(&a, &a)?;
//!     assert_eq!(square.array().to_vec::<i64>(), Some(vec![7, 10, 15, 22]));
//! } else {
//!     world.serve()?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assignment;
mod ranks;

use std::fmt;
use std::sync::Arc;

use crossalign_field::Backend;
use crossalign_mpi::{MpiError, Node};

use crate::job::Place;
use crate::planner::MAX_SERVERS;
use crate::wishes::Wishes;
use crate::work::Work;
use crate::{Error, ErrorKind, JobBuilder, Plan};
use assignment::Assignment;

#[derive(Debug, thiserror::Error)]
pub(crate) enum RunError {
    #[error(transparent)]
    Transport(#[from] MpiError),
    #[error("the job needs {needed} servers and this run has {servers}; start it with `mpirun -n {}`, or use smaller parameters", needed.saturating_add(1))]
    TooFewRanks { needed: usize, servers: usize },
    #[error("its job cannot be read; run the same crossalign on every rank")]
    Unreadable,
    #[error("its shares and answer take {:.1} GiB of memory, which it cannot have; use more ranks, or fewer on each machine", *bytes as f64 / f64::from(1 << 30))]
    Memory { bytes: u64 },
}

impl RunError {
    pub(crate) fn kind(&self) -> ErrorKind {
        match self {
            Self::TooFewRanks { .. }
            | Self::Transport(
                MpiError::Alone | MpiError::AlreadyStarted | MpiError::WrongRank { .. },
            ) => ErrorKind::Options,
            _ => ErrorKind::System,
        }
    }
}

/// This process's place in an MPI run. Clones share it.
///
/// The run ends when rank 0 drops its world and its jobs. A server that drops its own before
/// [`World::serve`] has returned `Ok` aborts the run, which would otherwise wait for it for ever.
#[derive(Clone)]
pub struct World(Arc<Node>);

impl World {
    /// Starts MPI, which a process can do once. No other code in it may call MPI.
    pub fn join() -> Result<Self, Error> {
        Ok(Self(Arc::new(Node::join().map_err(RunError::from)?)))
    }

    /// This process's rank. Rank s is server s, counted from 1.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// On every rank but 0: serves rank 0's jobs until the run ends.
    pub fn serve(&self) -> Result<(), Error> {
        let open = |description: &str, peers| {
            Backend::selected()?;
            Assignment::read(description)?.start(self.rank() - 1, Arc::new(peers))
        };
        Ok(self.0.serve::<Error>(open).map_err(RunError::from)?)
    }

    /// Ends every rank at once, and gives the run this exit status.
    pub fn abort(&self, status: u8) -> ! {
        self.0.abort(status.into())
    }

    pub(crate) fn plan(&self, wishes: &Wishes, work: &Work) -> Result<Plan, Error> {
        let servers = self.0.servers().min(MAX_SERVERS);
        let fewest = wishes.least(work)?.servers;
        match wishes.servers.unwrap_or(fewest) {
            needed if needed > servers && needed <= MAX_SERVERS => {
                Err(RunError::TooFewRanks { needed, servers }.into())
            }
            _ => Ok(wishes.plan_on(servers, work)?),
        }
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("rank", &self.rank()).finish_non_exhaustive()
    }
}

impl JobBuilder {
    /// On rank 0: runs on the other ranks, by default on all of them.
    pub fn mpi(mut self, world: &World) -> Self {
        self.place = Place::Mpi(world.clone());
        self
    }
}
