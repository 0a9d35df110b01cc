//! Runs the roles over a transport: pacing, retries, and who is waited for.

mod collect;
mod collected;
mod deals;
mod detached;
mod local;
mod owner;
mod prepare;
mod roster;
mod share;
mod spread;

use std::time::Duration;

pub use collect::{Supply, collect};
pub use collected::Collected;
pub use local::LocalServers;
pub use owner::{Computed, compute, compute_on};
pub use prepare::{Reach, prepare};
pub use share::share;
pub(crate) use spread::Spread;

use crossalign_transport::PATIENCE;

use crate::{Absence, Protocol, ProtocolError};

/// How often a driver that is waiting looks round.
const TICK: Duration = Duration::from_millis(5);

/// A stretch of a job that can show progress.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// This source is sending its shares.
    Sharing(usize),
    /// The master is waiting for shares or noise to reach the servers.
    Waiting,
    /// The master is fetching and decoding answers.
    Collecting,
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

    /// Whether to wait for a spare answer to every panel, however slow it is.
    fn awaits_spares(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Watcher for () {}

/// Fails if more servers are absent than the job can spare.
fn require_enough<F: crossalign_field::Field>(
    protocol: &Protocol<F>,
    needed: usize,
    absent: Vec<Absence>,
) -> Result<(), ProtocolError> {
    ProtocolError::require_servers(needed, protocol.servers(), protocol.reshares, absent)
}
