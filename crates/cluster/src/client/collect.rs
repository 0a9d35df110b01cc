//! The master's part in a job between separate parties.

use std::time::{Duration, Instant};

use crossalign_error::Error;
use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{self, Announcement, JobStatus, call};
use crossalign_numeric::Labels;
use crossalign_plan::with_protocol;
use crossalign_protocol::ProtocolError;
use crossalign_protocol::drivers::{self, FAILURE_GRACE, ShareProgress};
use crossalign_run::{Assembly, Hooks, Product, ReportBuilder};
use crossalign_transport::{Holdings, Id};

use super::job_status::STATUS;
use super::labels::Comparison;
use super::{BRIEFLY, Broadcast, Connection, TICK, lacking, names, runs};
use crate::{ClusterError, JobFile};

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
    /// The run of a repeated job, counted from 0. The default is the latest.
    pub run: Option<u64>,
}

/// The sources' doings, as the servers tell them.
struct Arrivals<'a> {
    job: &'a JobFile,
    hooks: &'a Hooks,
    broadcast: Broadcast<JobStatus>,
    status: call::Kind,
    start: Instant,
    last_poll: Option<Instant>,
    timeout: Option<Duration>,
    runs: Option<Id>,
}

impl Arrivals<'_> {
    fn poll(&mut self, patience: Duration) {
        let pause = (self.start.elapsed() / 8).clamp(2 * TICK, SLOWEST_POLL);
        if self.last_poll.is_none_or(|last| last.elapsed() >= pause) {
            self.broadcast.ask(&self.status);
            self.last_poll = Some(Instant::now());
        }
        self.broadcast.receive(patience);
    }

    fn told(&self, input: usize) -> impl Iterator<Item = &Announcement> {
        self.broadcast
            .up()
            .filter_map(move |(_, status)| status.sources[input].announcement.as_ref())
    }

    fn announcement(&self, input: usize) -> Result<Option<Announcement>, ProtocolError> {
        let told = Vec::from_iter(self.told(input));
        // A source that was upgraded may have told some servers of more labels.
        let are_same = |a: &Announcement, b: &Announcement| {
            (&a.run, &a.row_labels, &a.column_labels) == (&b.run, &b.row_labels, &b.column_labels)
                && a.labels.iter().zip(&b.labels).all(|(a, b)| a == b)
        };
        let witnesses = |one: &Announcement| {
            told.iter()
                .filter(|other| are_same(one, other) && other.labels.len() >= one.labels.len())
                .count()
        };
        // Where damage has left few witnesses, the shares themselves show that the source has been.
        let is_settled = self.heard() == self.job.plan().servers()
            && self.holders(input) >= self.job.spec.servers_needed();
        let has_many = told.iter().any(|one| witnesses(one) > self.job.doubted());
        let doubted =
            if is_settled && !has_many { self.job.plan().byzantine() } else { self.job.doubted() };
        let mut believed = told.iter().copied().filter(|one| witnesses(one) > doubted);
        let longest = believed.clone().max_by_key(|it| it.labels.len());
        match believed.all(|one| longest.is_some_and(|other| are_same(one, other))) {
            true => Ok(longest.cloned()),
            false => Err(ProtocolError::MixedShares),
        }
    }

    fn heard(&self) -> usize {
        self.broadcast.up().count() + self.broadcast.absent().len()
    }

    fn holders(&self, input: usize) -> usize {
        self.broadcast.up().filter(|(_, it)| it.sources[input].complete).count()
    }

    fn has_finished(&self, input: usize) -> bool {
        let finished = self.told(input).filter(|it| it.finished).count();
        finished > self.job.doubted()
            || (finished > self.job.plan().byzantine() && finished == self.told(input).count())
    }

    fn is_overdue(&self) -> bool {
        self.timeout.is_some_and(|timeout| self.start.elapsed() >= timeout)
    }

    /// The names that were sent. Those of these `inputs` get a moment, since they follow the announcement.
    fn names(
        &mut self,
        connection: &Connection,
        inputs: &[usize],
        run: Option<u64>,
    ) -> Result<Vec<Labels>, Error> {
        let start = Instant::now();
        while start.elapsed() < SLOWEST_POLL
            && !inputs.iter().all(|&input| self.has_finished(input))
        {
            self.poll(TICK);
        }
        Ok(names::fetch_all(connection, self.job, &self.broadcast, run)?.0)
    }

    /// Waits until every source has begun, and gives what each said.
    fn await_all(&mut self) -> Result<Vec<Announcement>, Error> {
        let (sources, needed, hooks) =
            (self.job.sources(), self.job.spec.servers_needed(), self.hooks);
        loop {
            self.poll(TICK);
            if let Err(error) = self.job.spec.require_servers(needed, &self.broadcast.absent()) {
                self.broadcast.settle((0, FAILURE_GRACE), hooks)?;
                return Ok(self
                    .job
                    .spec
                    .require_servers(needed, &self.broadcast.absent())
                    .and(Err(error))?);
            }
            let known = (0..sources.len()).map(|input| self.announcement(input));
            let known: Vec<Option<Announcement>> = known.collect::<Result<_, _>>()?;
            let awaited: Vec<usize> =
                (0..sources.len()).filter(|&input| known[input].is_none()).collect();
            if awaited.is_empty() {
                // Where two sets of servers could each hold a run of their own, hear from more.
                if self.job.plan().servers() >= 2 * needed {
                    self.broadcast.settle((0, BRIEFLY), hooks)?;
                    (0..sources.len()).try_for_each(|input| self.announcement(input).map(drop))?;
                }
                return Ok(known.into_iter().flatten().collect());
            }
            if hooks.interrupted() {
                return Err(ProtocolError::Interrupted.into());
            }
            // So many servers may have missed a source that succeeded, so their word is not enough.
            if self.heard() <= self.job.plan().servers() - self.job.plan().threshold() {
                continue;
            }
            // One witness is not believed, but the others may be about to speak.
            let is_attested = |&input: &usize| self.told(input).next().is_some();
            if self.heard() < self.job.plan().servers() && awaited.iter().all(is_attested) {
                continue;
            }
            if let Some(timeout) = self.timeout.filter(|_| self.is_overdue()) {
                let awaited = awaited.iter().map(|&input| sources[input].clone()).collect();
                return Err(ClusterError::Timeout { awaited, timeout }.into());
            }
            hooks.report_awaiting(
                awaited[0],
                awaited.len(),
                sources.len(),
                self.job.spec.lane_groups().count(),
            );
        }
    }
}

impl ShareProgress for Arrivals<'_> {
    fn expect_more(&mut self, _: &mut dyn Iterator<Item = &Holdings>) -> bool {
        self.poll(Duration::ZERO);
        let (total, lanes) = (self.job.sources().len(), self.job.spec.lane_groups().count());
        let unfinished: Vec<usize> =
            (0..total).filter(|&input| !self.has_finished(input)).collect();
        if let Some(&input) =
            unfinished.iter().find(|&&input| self.holders(input) < self.job.spec.servers_needed())
            && self.start.elapsed() > SLOWEST_POLL
        {
            self.hooks.report_awaiting(input, unfinished.len(), total, lanes);
        }
        !self.is_overdue() && !unfinished.is_empty()
    }

    fn runs(&self) -> Option<Id> {
        self.runs
    }
}

/// The run that is meant, if the job is a repeated one.
fn choose_run(
    connection: &Connection,
    job: &JobFile,
    channel: &JobChannel,
    wanted: Option<u64>,
) -> Result<Option<u64>, Error> {
    match (job.repeat(), wanted) {
        (None, None | Some(0)) => Ok(None),
        (None, Some(_)) => Err(ClusterError::NotRepeated.into()),
        (Some((_, runs)), Some(run)) if run >= runs => {
            Err(ClusterError::NoSuchRun { run, runs }.into())
        }
        (Some(_), Some(run)) => Ok(Some(run)),
        (Some(_), None) => Ok(Some(runs::begun(connection, job, channel)?.saturating_sub(1))),
    }
}

pub(super) fn run(
    connection: &Connection,
    job: &JobFile,
    options: &CollectOptions,
) -> Result<Product, Error> {
    let (channel, plan) = (connection.open(job)?, job.plan());
    let run = choose_run(connection, job, &channel, options.run)?;
    let channel = run.map_or(channel.clone(), |run| channel.for_run(run));
    let (broadcast, start, timeout) =
        (Broadcast::of(&channel, plan), Instant::now(), options.timeout);
    let mut arrivals = Arrivals {
        job,
        hooks: &connection.hooks,
        broadcast,
        status: channel.call(STATUS),
        start,
        last_poll: None,
        timeout,
        runs: None,
    };
    let announcements = arrivals.await_all()?;
    let comparison = Comparison::new(job, &announcements);
    let (differing, mut names) = (comparison.differing(), Vec::new());
    if !differing.is_empty() {
        names = arrivals.names(connection, &differing.concat(), run)?;
    }
    let warning = comparison.check(job, &names, options.ignore_labels)?;
    arrivals.runs = announcements
        .iter()
        .try_fold(Id::default(), |runs, it| Some(runs ^ wire::id(&it.run).ok()?));

    let ask_all =
        |until| Broadcast::of(&channel, plan).once(&channel.call(STATUS), until, &connection.hooks);
    let explain = |error| {
        let is_lack =
            matches!(error, ProtocolError::SharesMissing { .. } | ProtocolError::NoNoise { .. });
        let status = is_lack.then(|| ask_all((0, connection.hooks.patiently())).ok()).flatten();
        let explained = status.and_then(|status| lacking::explain(&error, job, run, &status));
        explained.map_or_else(|| Error::from(error), Error::from)
    };
    let (mut figures, assembler) =
        connection.hooks.checking_again(job.spec.has_unplanned_spares(), |hooks| {
            let (mut figures, mut assembler) = (
                ReportBuilder::new(Instant::now(), job.spec.lanes, plan.lane_width()),
                job.agreement.assembler(),
            );
            let transport = figures.meter.wrap(channel.clone());
            for lanes in job.spec.lane_groups() {
                let watcher = hooks.watch_lanes(&lanes, &job.spec);
                let mut result =
                    Assembly { assembler: &mut assembler, lanes: job.spec.result_lanes(&lanes) };
                figures.collected.add(with_protocol!(
                    job.protocol(&connection.cluster, channel.job(), lanes)?,
                    |protocol| {
                        drivers::collect(
                            &protocol,
                            &transport,
                            &mut result,
                            &mut arrivals,
                            &watcher,
                        )
                        .map_err(explain)?
                    }
                ))?;
            }
            Ok((figures, assembler))
        })?;
    let counts = ask_all((plan.threshold(), BRIEFLY))?;
    figures.run = run;
    counts.count_uploads(&figures.meter);
    counts.count_between_servers(&figures.meter);
    figures.collected.damaged.splice(..0, lacking::after_sharing(job, &counts));
    let warnings = Vec::from_iter(warning.into_iter().chain(job.warnings(&connection.cluster)));
    let product = Product::new(assembler.finish()?, plan, figures, &warnings);
    Ok(names::attach(job, names::fetch_all(connection, job, &counts, run)?, &differing, product))
}
