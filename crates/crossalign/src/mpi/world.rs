//! This process's place in an MPI run.

use std::fmt;
use std::sync::Arc;

use crossalign_error::Error;
use crossalign_field::Backend;
use crossalign_mpi::Node;
use crossalign_plan::{JobSpec, Plan, PlanOptions, Workload};
use crossalign_run::Executor;
use crossalign_transport::{Fault, MAX_SERVERS};

use super::assignment::Assignment;
use super::error::RunError;
use super::executor::MpiExecutor;

/// This process's place in an MPI run. Clones share it.
///
/// The run ends when rank 0 drops its world and its jobs. A server that drops its own before
/// [`World::serve`] has returned `Ok` aborts the run, which would otherwise wait for it for ever.
#[derive(Clone)]
pub struct World(Arc<Node>);

impl World {
    /// Starts MPI, which a process can do once. No other code in it may call MPI.
    ///
    /// # Errors
    /// If MPI was started before, or cannot be used from threads.
    pub fn join() -> Result<Self, Error> {
        Ok(Self(Arc::new(Node::join()?)))
    }

    /// This process's rank. Rank s is server s, counted from 1.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// On every rank but 0: serves rank 0's jobs until the run ends.
    ///
    /// # Errors
    /// If this is rank 0, or a job cannot be read or does not fit in memory.
    pub fn serve(&self) -> Result<(), Error> {
        let open = |description: &str, peers| {
            Backend::selected()?;
            Assignment::read(description)?.start(self.rank() - 1, Arc::new(peers))
        };
        Ok(self.0.serve::<Error>(open)?)
    }

    /// Ends every rank at once, and gives the run this exit status.
    pub fn abort(&self, status: u8) -> ! {
        self.0.abort(status.into())
    }

    pub(crate) fn executor(
        &self,
        spec: &JobSpec,
        faults: Vec<Fault>,
    ) -> Result<impl Executor, Error> {
        MpiExecutor::new(&self.0, spec, faults)
    }

    pub(crate) fn plan(&self, options: &PlanOptions, workload: &Workload) -> Result<Plan, Error> {
        let servers = self.0.servers().min(MAX_SERVERS);
        let fewest = options.least(workload)?.servers();
        match options.servers.unwrap_or(fewest) {
            needed if needed > servers && needed <= MAX_SERVERS => {
                Err(RunError::TooFewRanks { needed, servers }.into())
            }
            _ => Ok(options.plan_on(servers, workload)?),
        }
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("rank", &self.rank()).finish_non_exhaustive()
    }
}
