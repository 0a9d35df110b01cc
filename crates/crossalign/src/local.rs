//! Servers in this process, some of which may be made to fail.

use std::sync::Arc;

use crossalign_field::{Field, random_bytes};
use crossalign_protocol::drive::LocalServers;
use crossalign_protocol::{Protocol, ProtocolError};
use crossalign_transport::{Corruption, Fault, Faulty, Id, Meter, Transport};

use crate::Plan;
use crate::error::PlanError;
use crate::lanes::Venue;

/// Servers, counted from 1, that are to misbehave.
#[derive(Debug, Clone, Default)]
pub(crate) struct Simulation {
    pub(crate) down: Vec<usize>,
    pub(crate) corrupt: Vec<usize>,
}

impl Simulation {
    pub(crate) fn faults(&self, plan: &Plan) -> Result<Vec<Fault>, PlanError> {
        if plan.byzantine == 0 && !self.corrupt.is_empty() {
            return Err(PlanError::UncheckedLiars { liars: self.corrupt.len() });
        }
        let servers = plan.servers;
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

pub(crate) struct Local {
    job: Id,
    faults: Vec<Fault>,
}

impl Local {
    pub(crate) fn new(faults: Vec<Fault>) -> Result<Self, ProtocolError> {
        Ok(Self { job: Id(random_bytes()?), faults })
    }
}

impl Venue for Local {
    fn job(&self) -> Id {
        self.job
    }

    fn host<F: Field, T>(
        &self,
        _: usize,
        protocol: &Arc<Protocol<F>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        let wrap = |network| meter.wrap(Faulty::new(network, self.faults.clone()));
        run(LocalServers::start(protocol, wrap).transport())
    }
}
