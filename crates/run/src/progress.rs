//! How a caller follows a job, and stops it.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use crossalign_error::{Error, ErrorKind};
use crossalign_plan::JobSpec;
use crossalign_protocol::drivers::{Stage, WaitFor, Watcher};
use crossalign_transport::PATIENCE;

/// What a job is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Sending the shares of this input, counted from 0.
    Sharing(usize),
    /// Waiting for the source of this input, counted from 0, to share.
    Awaiting(usize),
    /// Waiting for shares or noise to reach the servers.
    Waiting,
    /// Fetching and decoding the servers' answers.
    Collecting,
    /// Taking the servers through the steps of a program.
    Steps,
    /// Comparing ids with another member, who has this many.
    Matching(u64),
}

/// How far a job has come. It goes through its phases once in each wide lane. Narrow lanes
/// travel together, and count as one here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The lane, counted from 0.
    pub lane: usize,
    /// The number of lanes.
    pub lanes: usize,
    /// The phase.
    pub phase: Phase,
    /// The steps of this phase that are done.
    pub done: usize,
    /// All steps of this phase.
    pub total: usize,
}

/// How a caller follows and stops its work, and how long it waits.
#[derive(Clone, Default)]
pub struct Hooks {
    /// Is told of progress.
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// Is asked whether to stop.
    pub stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    /// How long a server may be silent.
    pub patience: Option<Duration>,
    /// Whom a master waits for.
    pub waits_for: WaitFor,
}

impl Hooks {
    /// Does `work`. If its answers were wrong and `has_spares`, does it again with every panel
    /// held back for a spare answer, which finds the culprit.
    ///
    /// # Errors
    /// Those of the last attempt.
    pub fn checking_again<T>(
        &self,
        has_spares: bool,
        mut work: impl FnMut(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match work(self) {
            Err(error) if has_spares && error.kind() == ErrorKind::Corrupt => {
                work(&Self { waits_for: self.waits_for.max(WaitFor::Spare), ..self.clone() })
            }
            outcome => outcome,
        }
    }

    /// How long slower servers get where their replies matter: until a silent one is found out.
    pub fn patiently(&self) -> Duration {
        self.patience.unwrap_or(PATIENCE).saturating_add(Duration::from_millis(500))
    }

    /// How long slower servers get: the `usual` time, unless all are waited for. A call to one that
    /// is down fails by itself.
    pub fn grace(&self, usual: Duration) -> Duration {
        if self.waits_for == WaitFor::All { Duration::MAX } else { usual }
    }

    /// The watcher for one of a job's groups of lanes.
    pub fn watch_lanes(&self, lanes: &Range<usize>, spec: &JobSpec) -> impl Watcher + use<'_> {
        self.watch(lanes.start / lanes.len(), spec.lane_groups().count())
    }

    /// The watcher for one of so many lanes.
    pub fn watch(&self, lane: usize, lanes: usize) -> impl Watcher {
        LaneWatcher { hooks: self, lane, lanes }
    }

    /// Tells the caller that the master waits for `input`, one of so many `awaited` among `total`.
    pub fn report_awaiting(&self, input: usize, awaited: usize, total: usize, lanes: usize) {
        let (phase, done) = (Phase::Awaiting(input), total - awaited);
        self.report(Progress { lane: 0, lanes, phase, done, total });
    }

    /// Tells the caller that so many rounds of matching with a member who has `others` ids are `done`.
    pub fn report_matching(&self, others: u64, done: usize, total: usize) {
        self.report(Progress { lane: 0, lanes: 1, phase: Phase::Matching(others), done, total });
    }

    fn report(&self, progress: Progress) {
        if let Some(report) = &self.progress {
            report(progress);
        }
    }

    /// Whether the caller wants to stop.
    pub fn interrupted(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop())
    }
}

struct LaneWatcher<'a> {
    hooks: &'a Hooks,
    lane: usize,
    lanes: usize,
}

impl Watcher for LaneWatcher<'_> {
    fn progress(&self, stage: Stage, done: usize, total: usize) {
        let phase = match stage {
            Stage::Sharing(input) => Phase::Sharing(input),
            Stage::Opening => Phase::Steps,
            Stage::Collecting => Phase::Collecting,
            _ => Phase::Waiting,
        };
        self.hooks.report(Progress { lane: self.lane, lanes: self.lanes, phase, done, total });
    }

    fn interrupted(&self) -> bool {
        self.hooks.interrupted()
    }

    fn patience(&self) -> Duration {
        self.hooks.patience.unwrap_or(PATIENCE)
    }

    fn waits_for(&self) -> WaitFor {
        self.hooks.waits_for
    }
}
