//! A job whose sources and master are one party.

use std::time::{Duration, Instant};

use crossalign_field::{Lane, Seed};
use crossalign_transport::{Holdings, Id, Transport};

use super::scatter::Scatter;
use super::upload::Uploader;
use super::{Collected, ShareProgress, Watcher, collect};
use crate::roles::SourceRole;
use crate::{Absence, InputReader, Protocol, ProtocolError, Sink};

/// How a job of one owner went.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Computed {
    /// The master's side.
    pub collected: Collected,
    /// The time spent making and sending shares.
    pub encoding: Duration,
    /// The time that the sources spent dealing.
    pub dealing: Duration,
}

/// Uploads to slow servers, which go on while the master collects.
struct Backlog<'a> {
    scatters: Vec<Scatter<'a>>,
    /// The servers that any of the finished uploads failed to reach.
    absent: Vec<Absence>,
    last_look: Instant,
    runs: Id,
}

impl ShareProgress for Backlog<'_> {
    fn expect_more(&mut self, _: &mut dyn Iterator<Item = &Holdings>) -> bool {
        self.scatters.retain_mut(|scatter| {
            scatter.charge(self.last_look.elapsed());
            scatter.advance();
            for failed in scatter.absent().filter(|_| scatter.is_done()) {
                if self.absent.iter().all(|known| known.server != failed.server) {
                    self.absent.push(failed);
                }
            }
            !scatter.is_done()
        });
        self.last_look = Instant::now();
        !self.scatters.is_empty()
    }

    fn runs(&self) -> Option<Id> {
        Some(self.runs)
    }
}

/// Shares every input under fresh masks, and collects the result into `sink`.
///
/// # Errors
/// If an input changes, or as [`collect`].
pub fn compute<L: Lane>(
    protocol: &Protocol<L>,
    transport: &dyn Transport,
    inputs: &[&dyn InputReader<L>],
    sink: &mut dyn Sink<L>,
    watcher: &dyn Watcher,
) -> Result<Computed, ProtocolError> {
    compute_on(&[], protocol, transport, inputs, sink, watcher)
}

/// As [`compute`], where the servers already hold the first sources' shares, of the runs `held`.
///
/// # Errors
/// As [`compute`].
pub fn compute_on<'a, L: Lane>(
    held: &[Id],
    protocol: &Protocol<L>,
    transport: &dyn Transport,
    inputs: &[&'a dyn InputReader<L>],
    sink: &mut dyn Sink<L>,
    watcher: &dyn Watcher,
) -> Result<Computed, ProtocolError> {
    let schedule = &protocol.schedule;
    let given = held.len() + inputs.len();
    if given != schedule.sources() {
        return Err(ProtocolError::Inputs { needed: schedule.sources(), given });
    }
    let seeds = inputs.iter().map(|_| Seed::fresh()).collect::<Result<Vec<_>, _>>()?;
    let source = |(index, (input, seed)): (usize, (&&'a dyn InputReader<L>, _))| {
        SourceRole::new(protocol, index, *input, seed)
    };
    let generators = seeds.iter().map(|seed| seed as _);
    let sources: Vec<_> = (held.len()..).zip(inputs.iter().zip(generators)).map(source).collect();
    let (absent, backlog) = (&mut Vec::new(), Some(Vec::new()));
    let mut uploader =
        Uploader { transport, watcher, holders: &[], absent, backlog, overlaps: held.is_empty() };
    let mut computed = Computed::default();
    let mut runs = held.iter().fold(Id::default(), |runs, &run| runs ^ run);
    for source in &sources {
        let [dealing, encoding] = uploader.send(source)?;
        computed.dealing += dealing;
        computed.encoding += encoding;
        runs = runs ^ source.run();
    }
    let scatters = uploader.backlog.unwrap_or_default();
    let mut backlog = Backlog { scatters, absent: Vec::new(), last_look: Instant::now(), runs };
    let collected = collect(protocol, transport, sink, &mut backlog, watcher);
    let explain = |error| match error {
        ProtocolError::SharesMissing { .. } => {
            protocol.require(protocol.servers_needed(), backlog.absent).err().unwrap_or(error)
        }
        _ => error,
    };
    computed.collected = collected.map_err(|error| {
        sources.iter().find_map(SourceRole::change).unwrap_or_else(|| explain(error))
    })?;
    Ok(computed)
}
