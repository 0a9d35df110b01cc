//! Sends a source's shares, and its noise where sources deal.

use std::time::{Duration, Instant};

use crossalign_field::Lane;
use crossalign_transport::Transport;

use super::scatter::Scatter;
use super::watcher::{FAILURE_GRACE, LAG, Stage, Watcher};
use crate::roles::{Dealer, MakePanel, Outgoing, SourceRole};
use crate::schedule::WINDOW;
use crate::{Absence, ProtocolError, Stream};

/// A spare server that is alive has the time that its panels take at so many bytes a second.
const SLOWEST_LINK: f64 = 25e3;

/// One party's uploads, one stream after another.
pub(super) struct Uploader<'a> {
    pub(super) transport: &'a dyn Transport,
    pub(super) watcher: &'a dyn Watcher,
    /// The servers that have it all already.
    pub(super) holders: &'a [usize],
    pub(super) absent: &'a mut Vec<Absence>,
    /// Takes the uploads that slow servers have not finished, if the party stays to go on with them.
    /// Otherwise those servers are waited for while they make progress.
    pub(super) backlog: Option<Vec<Scatter<'a>>>,
    /// Whether an upload that fits one window goes to the backlog at once, which saves a round trip.
    pub(super) overlaps: bool,
}

impl<'a> Uploader<'a> {
    /// Gives the time that the noise took, and that the shares did.
    pub(super) fn send<L: Lane>(
        &mut self,
        source: &'a SourceRole<L>,
    ) -> Result<[Duration; 2], ProtocolError> {
        let (schedule, mut dealing) = (&source.protocol.schedule, Duration::ZERO);
        for (stream, outgoing) in source.dealer().into_iter().flat_map(Dealer::named_streams) {
            dealing += self.stream(source, &stream, outgoing)?;
        }
        let (stream, total) =
            (Stream::Shares(source.index()), schedule.share_panels(source.index()).count());
        let make: MakePanel = Box::new(|panel, servers| source.shares(panel, servers));
        let sent = self.stream(
            source,
            &stream,
            Outgoing { panels: 0..total, total, seeds: source.seeds(), make },
        );
        // A failed upload has read too little to be worth reading the rest.
        let encoding = sent.map_err(|error| source.change().unwrap_or(error))?;
        source.verify().map(|()| [dealing, encoding])
    }

    fn stream<L: Lane>(
        &mut self,
        source: &SourceRole<L>,
        stream: &Stream,
        outgoing: Outgoing<'a>,
    ) -> Result<Duration, ProtocolError> {
        let (protocol, watcher, start) = (source.protocol, self.watcher, Instant::now());
        let (planes, panels) = protocol.schedule.planes(stream);
        let (needed, count, stage) =
            (protocol.servers_needed(), panels.count(), Stage::Sharing(source.index()));
        protocol.require(needed, self.absent.clone())?;
        let spare = protocol.servers - self.absent.len() - needed;
        let in_flight = L::BYTES * planes * panels.len.min(panels.step.saturating_mul(WINDOW));
        let patience = (watcher.patience().saturating_mul(2))
            .saturating_add(Duration::from_secs_f64(in_flight as f64 / SLOWEST_LINK));

        let lacks = |s: &usize| {
            !self.holders.contains(s) && self.absent.iter().all(|gone| gone.server != *s)
        };
        let lacking = (0..protocol.servers).filter(lacks);
        let mut scatter = Scatter::new(self.transport, lacking, outgoing);
        let (mut enough_since, mut lost_since) = (None, None);
        scatter.run_while(|scatter| {
            watcher.progress(stage, scatter.progress(), count);
            let enough = self.holders.len() + scatter.served() >= needed;
            let moving_on = match self.backlog {
                Some(_) if scatter.failures() > spare => {
                    lost_since.get_or_insert_with(Instant::now).elapsed() > FAILURE_GRACE
                }
                Some(_) if self.overlaps && count <= WINDOW && scatter.is_sent() => true,
                Some(_) => enough && enough_since.get_or_insert_with(Instant::now).elapsed() > LAG,
                None => enough && scatter.stalled_for() > patience,
            };
            !moving_on && !watcher.interrupted()
        });
        watcher.progress(stage, scatter.progress(), count);
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        if self.backlog.is_none() {
            scatter.give_up();
        }
        self.absent.extend(scatter.absent());
        if let Some(backlog) = &mut self.backlog {
            backlog.push(scatter);
        }
        protocol.require(needed, self.absent.clone()).map(|()| start.elapsed())
    }
}

/// A source on its own, which sends to every server but the `holders` and the `absent`, and leaves.
/// Servers that fail are added to `absent`.
///
/// # Errors
/// If too few servers are left, or the input changes. No changed data is sent.
pub fn share<L: Lane>(
    source: &SourceRole<L>,
    transport: &dyn Transport,
    holders: &[usize],
    absent: &mut Vec<Absence>,
    watcher: &dyn Watcher,
) -> Result<(), ProtocolError> {
    source.verify()?;
    Uploader { transport, watcher, holders, absent, backlog: None, overlaps: false }
        .send(source)
        .map(drop)
}
