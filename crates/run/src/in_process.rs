//! Servers in this process, some of which may be made to fail.

use std::sync::Arc;

use crossalign_field::{EntropyError, Lane, random_bytes};
use crossalign_plan::{Plan, PlanError};
use crossalign_protocol::Protocol;
use crossalign_protocol::drivers::LocalServers;
use crossalign_transport::{Corruption, Fault, Faulty, Id, Meter, Transport};

use crate::Executor;

/// Servers, counted from 1, that are to misbehave.
#[derive(Debug, Clone, Default)]
pub struct Simulation {
    /// Those that are dead.
    pub down: Vec<usize>,
    /// Those that get an entry wrong.
    pub corrupt: Vec<usize>,
}

impl Simulation {
    /// Each server's fault.
    ///
    /// # Errors
    /// If the plan has no such server, or would not catch a wrong answer.
    pub fn faults(&self, plan: &Plan) -> Result<Vec<Fault>, PlanError> {
        if plan.byzantine() == 0 && !self.corrupt.is_empty() {
            return Err(PlanError::UncheckedLiars { liars: self.corrupt.len() });
        }
        let servers = plan.servers();
        let mut faults = vec![Fault::default(); servers];
        let index = |flag, server: usize| {
            let missing = PlanError::NoSuchServer { flag, server, servers };
            server.checked_sub(1).filter(|&index| index < servers).ok_or(missing)
        };
        for &server in &self.down {
            faults[index("--simulate-down", server)?] = Fault::down();
        }
        for &server in &self.corrupt {
            faults[index("--simulate-corrupt", server)?].corruption = Some(Corruption::OneEntry);
        }
        Ok(faults)
    }
}

/// Gives a transport that leads to the servers by way of the one that it is given.
pub type WrapTransport = Arc<dyn Fn(Arc<dyn Transport>) -> Arc<dyn Transport> + Send + Sync>;

/// Starts every server in this process.
pub struct InProcessExecutor {
    job: Id,
    faults: Vec<Fault>,
    wrap: Option<WrapTransport>,
}

impl InProcessExecutor {
    /// For a new job.
    ///
    /// # Errors
    /// If there is no randomness to name it with.
    pub fn new(faults: Vec<Fault>, wrap: Option<WrapTransport>) -> Result<Self, EntropyError> {
        Ok(Self { job: Id(random_bytes()?), faults, wrap })
    }
}

impl Executor for InProcessExecutor {
    fn job(&self) -> Id {
        self.job
    }

    fn host<L: Lane, T>(
        &self,
        protocol: &Arc<Protocol<L>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        let wrap = |servers| {
            let servers = servers as Arc<dyn Transport>;
            let network = self.wrap.iter().fold(servers, |servers, wrap| wrap(servers));
            meter.wrap(Faulty::new(network, self.faults.clone()))
        };
        run(LocalServers::start(protocol, wrap).transport())
    }
}
