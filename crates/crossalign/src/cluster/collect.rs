//! The master's part in a job between separate parties.

use std::time::{Duration, Instant};

use crossalign_field::Lane;
use crossalign_grpc::wire::{self, Announcement, Survey, call};
use crossalign_protocol::ProtocolError;
use crossalign_protocol::drive::{self, Supply};
use crossalign_transport::{Holdings, Id};

use super::canvass::{BRIEFLY, Canvass, TICK};
use super::survey::SURVEY;
use super::{Client, ClusterError, JobFile};
use crate::lanes::{Assembly, in_lane};
use crate::progress::Hooks;
use crate::report::Tally;
use crate::{Error, Phase, Product, Progress, Warning};

/// The longest pause between two looks at the servers.
const SLOWEST_POLL: Duration = Duration::from_secs(1);

/// How a result is collected. Start from the default and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CollectOptions {
    /// How long to wait for the sources. The default is for as long as it takes.
    pub timeout: Option<Duration>,
    /// Goes on even if the sources label the shared dimension differently.
    pub ignore_labels: bool,
}

/// The sources' doings, as the servers tell them. It takes one server more than may lie to be believed.
struct Arrivals<'a> {
    job: &'a JobFile,
    hooks: &'a Hooks,
    canvass: Canvass<Survey>,
    survey: call::Kind,
    start: Instant,
    last_poll: Option<Instant>,
    timeout: Option<Duration>,
    runs: Option<Id>,
}

impl Arrivals<'_> {
    fn poll(&mut self, patience: Duration) {
        let pause = (self.start.elapsed() / 8).clamp(2 * TICK, SLOWEST_POLL);
        if self.last_poll.is_none_or(|last| last.elapsed() >= pause) {
            self.canvass.ask(&self.survey);
            self.last_poll = Some(Instant::now());
        }
        self.canvass.receive(patience);
    }

    fn told(&self, input: usize) -> impl Iterator<Item = &Announcement> {
        self.canvass.up().filter_map(move |(_, survey)| survey.sources[input].announcement.as_ref())
    }

    fn announcement(&self, input: usize) -> Result<Option<Announcement>, ProtocolError> {
        let told: Vec<_> =
            self.told(input).map(|it| Announcement { finished: false, ..it.clone() }).collect();
        let witnesses = |one: &Announcement| told.iter().filter(|&other| other == one).count();
        let mut believed = told.iter().filter(|one| witnesses(one) > self.job.plan().byzantine);
        let first = believed.next();
        if believed.all(|other| Some(other) == first) {
            Ok(first.cloned())
        } else {
            Err(ProtocolError::MixedShares)
        }
    }

    fn has_finished(&self, input: usize) -> bool {
        self.told(input).filter(|it| it.finished).count() > self.job.plan().byzantine
    }

    fn is_overdue(&self) -> bool {
        self.timeout.is_some_and(|timeout| self.start.elapsed() >= timeout)
    }

    /// Waits until every source has begun, and gives what each said.
    fn await_all(&mut self) -> Result<Vec<Announcement>, Error> {
        let (sources, needed, hooks) = (self.job.sources(), self.job.servers_needed(), self.hooks);
        loop {
            self.poll(TICK);
            if let Err(error) = self.job.require_servers(needed, &self.canvass.absent()) {
                // A moment more, so that the error names every server that is down.
                self.canvass.settle((0, BRIEFLY), hooks)?;
                return Ok(self
                    .job
                    .require_servers(needed, &self.canvass.absent())
                    .and(Err(error))?);
            }
            let known = (0..sources.len()).map(|input| self.announcement(input));
            let known: Vec<Option<Announcement>> = known.collect::<Result<_, _>>()?;
            let awaited: Vec<usize> =
                (0..sources.len()).filter(|&input| known[input].is_none()).collect();
            if awaited.is_empty() {
                // Where two sets of servers could each hold a run of their own, hear from more.
                if self.job.plan().servers >= 2 * needed {
                    self.canvass.settle((0, BRIEFLY), hooks)?;
                    (0..sources.len()).try_for_each(|input| self.announcement(input).map(drop))?;
                }
                return Ok(known.into_iter().flatten().collect());
            }
            if hooks.interrupted() {
                return Err(ProtocolError::Interrupted.into());
            }
            // So many servers may have missed a source that succeeded, so their word is not enough.
            let heard = self.canvass.up().count() + self.canvass.absent().len();
            if heard <= self.job.plan().servers - self.job.plan().threshold() {
                continue;
            }
            if let Some(timeout) = self.timeout.filter(|_| self.is_overdue()) {
                let awaited = awaited.iter().map(|&input| sources[input].clone()).collect();
                return Err(ClusterError::Timeout { awaited, timeout }.into());
            }
            let (lanes, done, total) =
                (self.job.lanes(), sources.len() - awaited.len(), sources.len());
            hooks.report(Progress {
                lane: 0,
                lanes,
                phase: Phase::Awaiting(awaited[0]),
                done,
                total,
            });
        }
    }
}

impl Supply for Arrivals<'_> {
    fn expect_more(&mut self, _: &mut dyn Iterator<Item = &Holdings>) -> bool {
        self.poll(Duration::ZERO);
        let (total, lanes) = (self.job.sources().len(), self.job.lanes());
        let unfinished: Vec<usize> =
            (0..total).filter(|&input| !self.has_finished(input)).collect();
        let holders =
            |input: usize| self.canvass.up().filter(|(_, it)| it.sources[input].complete).count();
        if let Some(&input) =
            unfinished.iter().find(|&&input| holders(input) < self.job.servers_needed())
            && self.start.elapsed() > SLOWEST_POLL
        {
            let done = total - unfinished.len();
            self.hooks.report(Progress {
                lane: 0,
                lanes,
                phase: Phase::Awaiting(input),
                done,
                total,
            });
        }
        !self.is_overdue() && !unfinished.is_empty()
    }

    fn runs(&self) -> Option<Id> {
        self.runs
    }
}

/// Compares the fingerprints of each two neighbours in the chain.
fn compare_labels(
    job: &JobFile,
    announcements: &[Announcement],
    ignore: bool,
) -> Result<Option<Warning>, ClusterError> {
    let mut warning = None;
    for (pair, names) in announcements.windows(2).zip(job.sources().windows(2)) {
        let (left, right) = (&pair[0].column_labels, &pair[1].row_labels);
        if left != right {
            if !(ignore || left.is_empty() || right.is_empty()) {
                return Err(ClusterError::LabelMismatch {
                    sources: [names[0].clone(), names[1].clone()],
                });
            }
            warning = Some(Warning::LabelsUnchecked);
        }
    }
    Ok(warning)
}

impl Client {
    /// Waits for the sources, and decodes the result. Only the job's master may, and as often as it likes.
    pub fn collect(&self, job: &JobFile, options: &CollectOptions) -> Result<Product, Error> {
        job.require_master(self.name())?;
        let (channel, plan) = (self.open(job)?, job.plan());
        let (canvass, start, timeout) =
            (Canvass::of(&channel, plan), Instant::now(), options.timeout);
        let mut arrivals = Arrivals {
            job,
            hooks: &self.hooks,
            canvass,
            survey: channel.call(SURVEY),
            start,
            last_poll: None,
            timeout,
            runs: None,
        };
        let announcements = arrivals.await_all()?;
        let warning = compare_labels(job, &announcements, options.ignore_labels)?;
        arrivals.runs = announcements
            .iter()
            .try_fold(Id::default(), |runs, it| Some(runs ^ wire::id(&it.run).ok()?));

        let mut tally = Tally::new(Instant::now(), job.lanes());
        let (transport, mut result) =
            (tally.meter.wrap(channel.clone()), Assembly(job.agreement.assembler()));
        for lane in 0..job.lanes() {
            let watcher = self.hooks.watch(lane, job.lanes());
            tally.add_collected(in_lane!(lane, I => {
                let protocol = plan.protocol::<Lane<I>>(channel.job(), I)?;
                drive::collect(&protocol, &transport, &mut result, &mut arrivals, &watcher)?
            }));
        }
        let counts = Canvass::of(&channel, plan).once(
            &channel.call(SURVEY),
            (plan.threshold(), BRIEFLY),
            &self.hooks,
        )?;
        counts.count_uploads(&tally.meter);
        counts.count_between_servers(&tally.meter);
        Ok(Product::new(result.0.finish()?, plan, tally).warn(warning))
    }
}
