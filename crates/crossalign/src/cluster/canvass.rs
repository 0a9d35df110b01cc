//! Asks all of a job's servers at once what they hold, without waiting for stragglers.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{Nothing, Survey, job_call::Kind};
use crossalign_protocol::{Absence, ProtocolError};
use crossalign_transport::{Failure, Meter, Party};

use crate::Plan;
use crate::progress::Hooks;

pub(super) const SURVEY: Kind = Kind::Survey(Nothing {});
pub(super) const DELETE: Kind = Kind::Delete(Nothing {});

/// How long slower servers get, where their replies are only nice to have, and where they matter.
pub(super) const BRIEFLY: Duration = Duration::from_millis(200);
pub(super) const PATIENTLY: Duration = Duration::from_secs(3);

pub(super) const TICK: Duration = Duration::from_millis(10);

type Outcome = Result<Survey, Failure>;
type Reply = (usize, Outcome);

pub(super) struct Canvass {
    channel: JobChannel,
    sources: usize,
    latest: Vec<Option<Outcome>>,
    asking: Vec<bool>,
    replies: (Sender<Reply>, Receiver<Reply>),
}

impl Canvass {
    pub(super) fn new(job: &JobChannel, plan: &Plan) -> Self {
        let (latest, asking) = (vec![None; plan.servers], vec![false; plan.servers]);
        Self {
            channel: job.clone(),
            sources: plan.work.operands.len(),
            latest,
            asking,
            replies: channel(),
        }
    }

    /// Calls every server, and waits as [`Canvass::settle`] does. Those still silent count as absent.
    pub(super) fn once(
        job: &JobChannel,
        plan: &Plan,
        kind: &Kind,
        until: (usize, Duration),
        hooks: &Hooks,
    ) -> Result<Self, ProtocolError> {
        let mut canvass = Self::new(job, plan);
        canvass.ask(kind);
        canvass.settle(until, hooks)?;
        for latest in &mut canvass.latest {
            latest.get_or_insert_with(|| Err(Failure::unreachable("it made no progress")));
        }
        Ok(canvass)
    }

    /// Waits until all servers have replied, or for `grace` once `enough` are up.
    pub(super) fn settle(
        &mut self,
        (enough, grace): (usize, Duration),
        hooks: &Hooks,
    ) -> Result<(), ProtocolError> {
        let mut enough_since = None;
        while self.asking.contains(&true) {
            if hooks.interrupted() {
                return Err(ProtocolError::Interrupted);
            }
            if self.up().count() >= enough
                && enough_since.get_or_insert_with(Instant::now).elapsed() > grace
            {
                break;
            }
            self.receive(TICK);
        }
        Ok(())
    }

    /// Calls every server that has no call open.
    pub(super) fn ask(&mut self, kind: &Kind) {
        for (server, asking) in self.asking.iter_mut().enumerate() {
            if !std::mem::replace(asking, true) {
                let replies = self.replies.0.clone();
                self.channel.survey(server, kind.clone(), move |outcome| {
                    _ = replies.send((server, outcome))
                });
            }
        }
    }

    /// Takes the replies that have come, waiting up to `patience` for the first.
    pub(super) fn receive(&mut self, patience: Duration) {
        let first = self.replies.1.recv_timeout(patience).ok();
        for (server, outcome) in first.into_iter().chain(self.replies.1.try_iter()) {
            let sized = |mut survey: Survey| {
                survey.sources.resize(self.sources, Default::default());
                survey
            };
            (self.latest[server], self.asking[server]) = (Some(outcome.map(sized)), false);
        }
    }

    /// The servers that replied. Each survey has an entry for every source.
    pub(super) fn up(&self) -> impl Iterator<Item = (usize, &Survey)> {
        let servers = self.latest.iter().enumerate();
        servers.filter_map(|(server, latest)| Some((server, latest.as_ref()?.as_ref().ok()?)))
    }

    pub(super) fn absent(&self) -> Vec<Absence> {
        let absence = |(server, latest): (usize, &Option<Outcome>)| {
            Some(Absence { server, failure: latest.clone()?.err()? })
        };
        self.latest.iter().enumerate().filter_map(absence).collect()
    }

    /// Adds what the servers got from each other.
    pub(super) fn count_between_servers(&self, meter: &Meter) {
        let sum = self.up().map(|(_, survey)| survey.from_servers).fold(0, u64::saturating_add);
        meter.count(Party::Server(0), sum);
    }

    /// Adds what the servers got from the sources.
    pub(super) fn count_uploads(&self, meter: &Meter) {
        for source in 0..self.sources {
            let counts = self.up().map(|(_, survey)| survey.sources[source].elements);
            meter.count(Party::Source(source), counts.fold(0, u64::saturating_add));
        }
    }
}
