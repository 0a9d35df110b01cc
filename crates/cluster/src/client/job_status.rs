//! What a job's servers say that they hold.

use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{JobStatus, Nothing, job_call::Kind, reply};
use crossalign_plan::Plan;
use crossalign_transport::{Meter, Party, Volume};

use super::broadcast::Broadcast;

pub(super) const STATUS: Kind = Kind::JobStatus(Nothing {});
pub(super) const DELETE: Kind = Kind::Delete(Nothing {});

impl Broadcast<JobStatus> {
    /// Each status gets an entry for every source, whatever its server sent.
    pub(super) fn of(job: &JobChannel, plan: &Plan) -> Self {
        let sources = plan.workload().operands.len();
        Self::new(job.peers(), plan.servers(), move |reply| {
            let reply::Kind::JobStatus(mut status) = reply else { return None };
            status.sources.resize(sources, Default::default());
            Some(status)
        })
    }

    /// Adds what the servers got from each other.
    pub(super) fn count_between_servers(&self, meter: &Meter) {
        let sum = self
            .up()
            .map(|(_, status)| Volume::reported(status.from_servers, status.bytes_from_servers))
            .sum();
        meter.count(Party::Server(0), sum);
    }

    /// Adds what the servers got from the sources.
    pub(super) fn count_uploads(&self, meter: &Meter) {
        for (source, supplied) in
            self.up().flat_map(|(_, status)| status.sources.iter().enumerate())
        {
            meter.count(Party::Source(source), Volume::reported(supplied.elements, supplied.bytes));
        }
    }
}
