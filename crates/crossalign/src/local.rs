//! Servers in this process, some of which may be made to fail.

use std::sync::Arc;

use crossalign_field::Field;
use crossalign_protocol::Protocol;
use crossalign_protocol::drive::LocalServers;
use crossalign_transport::{Fault, Faulty, Meter, Transport};

use crate::Plan;
use crate::error::PlanError;
use crate::lanes::Venue;

/// Servers, counted from 1, that are to misbehave.
#[derive(Debug, Clone, Default)]
pub(crate) struct Simulation {
    pub(crate) down: Vec<usize>,
}

impl Simulation {
    pub(crate) fn faults(&self, servers: usize) -> Result<Vec<Fault>, PlanError> {
        let mut faults = vec![Fault::default(); servers];
        let index = |flag, server: usize| {
            let missing = PlanError::NoSuchServer { flag, server, servers };
            server.checked_sub(1).filter(|&index| index < servers).ok_or(missing)
        };
        for &server in &self.down {
            faults[index("--simulate-down", server)?] = Fault::down();
        }
        Ok(faults)
    }
}

pub(crate) struct Local {
    faults: Vec<Fault>,
}

impl Local {
    pub(crate) fn new(plan: &Plan, simulation: &Simulation) -> Result<Self, PlanError> {
        Ok(Self { faults: simulation.faults(plan.servers)? })
    }
}

impl Venue for Local {
    fn host<F: Field, T>(
        &self,
        protocol: &Arc<Protocol<F>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        let wrap = |network| meter.wrap(Faulty::new(network, self.faults.clone()));
        run(LocalServers::start(protocol, wrap).transport())
    }
}
