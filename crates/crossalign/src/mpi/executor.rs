//! One job on the other ranks, as rank 0 sees it. Each group of lanes is a session, freed when it is through.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use crossalign_error::Error;
use crossalign_field::{Lane, random_bytes};
use crossalign_mpi::{Node, Session};
use crossalign_plan::JobSpec;
use crossalign_protocol::Protocol;
use crossalign_run::Executor;
use crossalign_transport::{Fault, Faulty, Id, Meter, Party, Transport};

use super::assignment::Assignment;

/// How long ranks whose answers were not needed have to say what traffic they saw.
const GRACE: Duration = Duration::from_millis(150);

pub(super) struct MpiExecutor {
    job: Id,
    lanes: Vec<Session>,
    faults: Vec<Fault>,
    /// Each server holds a sender until it has closed a lane.
    closing: (Sender<()>, Receiver<()>),
}

impl MpiExecutor {
    pub(super) fn new(node: &Node, spec: &JobSpec, faults: Vec<Fault>) -> Result<Self, Error> {
        // A job runs in a pool of its own only if it was given a number of threads.
        let threads = rayon::current_thread_index().map(|_| rayon::current_num_threads());
        let job = Id(random_bytes()?);
        let open =
            |lanes| node.open(&Assignment::write(job, lanes, spec, threads), spec.plan.servers());
        let lanes = spec.lane_groups().map(open).collect::<Result<_, _>>()?;
        Ok(Self { job, lanes, faults, closing: channel() })
    }
}

impl Executor for MpiExecutor {
    fn job(&self) -> Id {
        self.job
    }

    fn host<L: Lane, T>(
        &self,
        protocol: &Arc<Protocol<L>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        let session = &self.lanes[protocol.first_lane()];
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
