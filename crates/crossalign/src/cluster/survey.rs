//! What a job's servers say that they hold.

use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{Nothing, Survey, job_call::Kind, reply};
use crossalign_transport::{Meter, Party};

use super::canvass::Canvass;
use crate::Plan;

pub(super) const SURVEY: Kind = Kind::Survey(Nothing {});
pub(super) const DELETE: Kind = Kind::Delete(Nothing {});

impl Canvass<Survey> {
    /// Each survey gets an entry for every source, whatever its server sent.
    pub(super) fn of(job: &JobChannel, plan: &Plan) -> Self {
        let sources = plan.work.operands.len();
        Self::new(job.peers(), plan.servers, move |reply| {
            let reply::Kind::Survey(mut survey) = reply else { return None };
            survey.sources.resize(sources, Default::default());
            Some(survey)
        })
    }

    /// Adds what the servers got from each other.
    pub(super) fn count_between_servers(&self, meter: &Meter) {
        let sum = self.up().map(|(_, survey)| survey.from_servers).fold(0, u64::saturating_add);
        meter.count(Party::Server(0), sum);
    }

    /// Adds what the servers got from the sources.
    pub(super) fn count_uploads(&self, meter: &Meter) {
        for (source, supplied) in
            self.up().flat_map(|(_, survey)| survey.sources.iter().enumerate())
        {
            meter.count(Party::Source(source), supplied.elements);
        }
    }
}
