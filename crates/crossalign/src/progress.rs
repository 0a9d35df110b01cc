//! How a caller follows a job, and stops it.

use std::sync::Arc;

use crossalign_protocol::drive::{Stage, Watcher};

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
}

/// How far a job has come. It goes through its phases once in each lane.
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

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub(crate) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Hooks {
    pub(crate) fn watch(&self, lane: usize, lanes: usize) -> impl Watcher {
        LaneWatcher { hooks: self, lane, lanes }
    }

    pub(crate) fn report(&self, progress: Progress) {
        if let Some(report) = &self.progress {
            report(progress);
        }
    }

    pub(crate) fn interrupted(&self) -> bool {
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
            Stage::Collecting => Phase::Collecting,
            _ => Phase::Waiting,
        };
        self.hooks.report(Progress { lane: self.lane, lanes: self.lanes, phase, done, total });
    }

    fn interrupted(&self) -> bool {
        self.hooks.interrupted()
    }
}
