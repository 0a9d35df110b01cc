//! One owner's job on a cluster. It is removed from the servers when it ends.

use std::sync::Arc;

use crossalign_error::Error;
use crossalign_field::Lane;
use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::JobStatus;
use crossalign_plan::{JobSpec, Plan};
use crossalign_protocol::Protocol;
use crossalign_protocol::drivers::WaitFor;
use crossalign_run::{Executor, Hooks};
use crossalign_transport::{Fault, Faulty, Id, Meter, Transport};

use super::job_status::DELETE;
use super::{BRIEFLY, Broadcast, Connection};
use crate::description::{Description, Parties};

/// Runs a job on a cluster, with one member as every source and the master.
pub struct ClusterExecutor<'a> {
    channel: JobChannel,
    plan: &'a Plan,
    faults: Vec<Fault>,
    waits_for: WaitFor,
    deleted: bool,
}

impl<'a> ClusterExecutor<'a> {
    /// For a new job.
    ///
    /// # Errors
    /// If there is no randomness to name it with.
    pub fn new(
        connection: &Connection,
        spec: &'a JobSpec,
        faults: Vec<Fault>,
        waits_for: WaitFor,
    ) -> Result<Self, Error> {
        let (name, plan) = (connection.name(), &spec.plan);
        let mut parties = Parties::new(
            &connection.cluster.members,
            vec![name.into(); plan.workload().inputs()],
            &[name],
        )?;
        parties.narrow(&connection.cluster.members, spec)?;
        let channel = JobChannel::new(
            connection.peers(),
            Description::encode(&parties, spec, None),
            spec.version(),
        );
        Ok(Self { channel, plan, faults, waits_for, deleted: false })
    }

    /// A server that this misses removes the job by itself, after an hour.
    fn delete(&mut self, awaited: usize) -> Option<Broadcast<JobStatus>> {
        let first = !std::mem::replace(&mut self.deleted, true);
        let hooks = Hooks { waits_for: self.waits_for, ..Hooks::default() };
        let delete = || {
            Broadcast::of(&self.channel, self.plan).once(
                &self.channel.call(DELETE),
                (awaited, BRIEFLY),
                &hooks,
            )
        };
        first.then(delete)?.ok()
    }
}

impl Executor for ClusterExecutor<'_> {
    fn job(&self) -> Id {
        self.channel.job()
    }

    fn host<L: Lane, T>(
        &self,
        _: &Arc<Protocol<L>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        run(&meter.wrap(Faulty::new(self.channel.clone(), self.faults.clone())))
    }

    fn finish(&mut self, meter: &Meter) {
        if let Some(broadcast) = self.delete(self.plan.threshold()) {
            broadcast.count_between_servers(meter);
        }
    }
}

impl Drop for ClusterExecutor<'_> {
    fn drop(&mut self) {
        // The job has failed or was stopped, so a server that is frozen must not hold its owner.
        self.waits_for = WaitFor::Enough;
        self.delete(0);
    }
}
