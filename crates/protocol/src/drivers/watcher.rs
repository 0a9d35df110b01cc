//! How a caller follows a driver, and how long drivers wait.

use std::time::Duration;

use crossalign_transport::PATIENCE;

/// How often a driver that is waiting looks round.
pub(super) const TICK: Duration = Duration::from_millis(5);
/// How long servers that are ready wait for those that are not.
pub(super) const LAG: Duration = Duration::from_millis(150);
/// How long a job that is lost waits to hear of further failures, so that its error names them all.
pub const FAILURE_GRACE: Duration = Duration::from_secs(1);

/// A stretch of a job that can show progress.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// This source is sending its shares.
    Sharing(usize),
    /// The master is waiting for shares or noise to reach the servers.
    Waiting,
    /// The servers are going through the steps of a program.
    Opening,
    /// The master is fetching and decoding answers.
    Collecting,
}

/// The servers whose answers a master waits for, however slow they are. Each includes those before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum WaitFor {
    /// As many as the result takes. The others get a moment.
    #[default]
    Enough,
    /// A spare one too, for every panel.
    Spare,
    /// Every server that is up.
    All,
}

/// Follows a job, may stop it, and says how long to wait for servers that it can do without.
pub trait Watcher {
    /// `done` of a stage's `total` panels are through.
    fn progress(&self, _stage: Stage, _done: usize, _total: usize) {}

    /// Whether to stop.
    fn interrupted(&self) -> bool {
        false
    }

    /// How long a server may be silent.
    fn patience(&self) -> Duration {
        PATIENCE
    }

    /// Whom to wait for.
    fn waits_for(&self) -> WaitFor {
        WaitFor::Enough
    }
}

/// Watches nothing.
impl Watcher for () {}
