//! Where a job's servers are, and what that means for planning and running it.

use std::time::Instant;

use crossalign_error::{Cause, Error, ErrorKind};
use crossalign_numeric::fits_in_memory;
use crossalign_plan::{AnyServers, JobSpec, Plan, PlanOptions, Site, Workload};
use crossalign_run::{Hooks, InProcessExecutor, Numbers, Product, WrapTransport, compute};
use crossalign_transport::Fault;

#[derive(Debug, thiserror::Error)]
#[error(
    "with every party in this process the job needs {:.1} GiB of memory or more, which it cannot have; use fewer servers, work in parts, or run it on a cluster",
    *bytes as f64 / f64::from(1 << 30)
)]
struct TooLarge {
    bytes: u64,
}

impl Cause for TooLarge {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Input
    }
}

#[derive(Clone)]
pub(crate) enum Place {
    InProcess(Option<WrapTransport>),
    #[cfg(feature = "grpc")]
    Cluster(crossalign_cluster::Connection),
    #[cfg(feature = "mpi")]
    Mpi(crate::mpi::World),
}

impl Default for Place {
    fn default() -> Self {
        Self::InProcess(None)
    }
}

impl Place {
    pub(crate) fn is_in_process(&self) -> bool {
        matches!(self, Self::InProcess(_))
    }

    /// Whether a job failed for want of servers, of which some run the first release.
    #[cfg_attr(not(feature = "grpc"), expect(unused_variables))]
    pub(crate) fn met_old_servers(&self, error: &Error) -> bool {
        #[cfg(feature = "grpc")]
        if let Self::Cluster(_) = self {
            return crossalign_cluster::met_old_servers(error);
        }
        false
    }

    /// Refuses so many bytes if this process would have to hold them, and cannot.
    pub(crate) fn require_memory(&self, bytes: u64) -> Result<(), Error> {
        let fits = || usize::try_from(bytes).is_ok_and(|bytes| fits_in_memory(bytes, 1));
        if !self.is_in_process() || fits() { Ok(()) } else { Err(TooLarge { bytes }.into()) }
    }

    /// The same for a job's result and all its servers.
    pub(crate) fn require_room(&self, spec: &JobSpec) -> Result<(), Error> {
        let Workload { batch, output, .. } = spec.plan.workload();
        let copies = spec.lane_groups().count();
        let servers = spec.server_memory().saturating_mul(spec.plan.servers() as u64);
        self.require_memory(servers.saturating_add((8 * copies * batch * output.area()) as u64))
    }

    pub(crate) fn run(
        &self,
        spec: &JobSpec,
        numbers: &Numbers,
        faults: Vec<Fault>,
        hooks: &Hooks,
        start: Instant,
    ) -> Result<Product, Error> {
        self.require_room(spec)?;
        match self {
            Self::InProcess(wrap) => {
                compute(spec, numbers, InProcessExecutor::new(faults, wrap.clone())?, hooks, start)
            }
            #[cfg(feature = "grpc")]
            Self::Cluster(connection) => {
                hooks.checking_again(spec.has_unplanned_spares(), |hooks| {
                    let executor = crossalign_cluster::ClusterExecutor::new(
                        connection,
                        spec,
                        faults.clone(),
                        hooks.waits_for,
                    )?;
                    compute(spec, numbers, executor, hooks, start)
                })
            }
            #[cfg(feature = "mpi")]
            Self::Mpi(world) => compute(spec, numbers, world.executor(spec, faults)?, hooks, start),
        }
    }
}

impl Site for Place {
    fn plan(&self, options: &PlanOptions, workload: &Workload) -> Result<Plan, Error> {
        match self {
            Self::InProcess(_) => AnyServers.plan(options, workload),
            #[cfg(feature = "grpc")]
            Self::Cluster(connection) => connection.cluster.plan(options, workload),
            #[cfg(feature = "mpi")]
            Self::Mpi(world) => world.plan(options, workload),
        }
    }

    fn keeps_a_spare(&self) -> bool {
        !self.is_in_process()
    }
}
