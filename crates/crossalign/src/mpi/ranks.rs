//! One job on the other ranks, as rank 0 sees it. Each lane is a session, freed when it is through.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use crossalign_field::{Field, random_bytes};
use crossalign_mpi::Session;
use crossalign_protocol::{Protocol, ProtocolError};
use crossalign_transport::{Fault, Faulty, Id, Meter, Party, Transport};

use super::{Assignment, RunError, World};
use crate::lanes::Venue;
use crate::{Error, Plan};

/// How long ranks whose answers were not needed have to say what traffic they saw.
const GRACE: Duration = Duration::from_millis(150);

pub(crate) struct Ranks {
    job: Id,
    lanes: Vec<Session>,
    faults: Vec<Fault>,
    /// Each server holds a sender until it has closed a lane.
    closing: (Sender<()>, Receiver<()>),
}

impl World {
    pub(crate) fn ranks(
        &self,
        plan: &Plan,
        lanes: usize,
        threads: Option<usize>,
        faults: Vec<Fault>,
    ) -> Result<Ranks, Error> {
        let job = Id(random_bytes().map_err(ProtocolError::from)?);
        let open = |lane| self.0.open(&Assignment::write(job, lane, plan, threads), plan.servers);
        let lanes = (0..lanes).map(open).collect::<Result<_, _>>().map_err(RunError::from)?;
        Ok(Ranks { job, lanes, faults, closing: channel() })
    }
}

impl Venue for Ranks {
    fn job(&self) -> Id {
        self.job
    }

    fn host<F: Field, T>(
        &self,
        lane: usize,
        _: &Arc<Protocol<F>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        let session = &self.lanes[lane];
        let result = run(&meter.wrap(Faulty::new(session.clone(), self.faults.clone())));
        session.close(self.closing.0.clone());
        result
    }

    fn finish(&mut self, meter: &Meter) {
        let (_, closed) = std::mem::replace(&mut self.closing, channel());
        _ = closed.recv_timeout(GRACE);
        meter.count(Party::Server(0), self.lanes.iter().map(Session::between_servers).sum());
    }
}
