//! The master's side of a job: find servers that agree on shares and deal, and take the first answers.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use crossalign_field::Lane;
use crossalign_transport::{
    Body, Failure, HeldDeal, Holdings, Id, Outcome, Party, Reply, Transport, Upload,
};

use super::deals::Deals;
use super::detached::Detached;
use super::openings::Openings;
use super::peers::{Event, PeerTable, RequestKind, share_runs};
use super::watcher::LAG;
use super::{Collected, Stage, WaitFor, Watcher};
use crate::roles::Master;
use crate::schedule::WINDOW;
use crate::{Absence, Protocol, ProtocolError, Refusal, Sink};

/// A server that refuses to answer may have lost a stream, so it is asked what it holds, this often.
const SECOND_CHANCES: usize = 2;

/// The sources, as the master sees them.
pub trait ShareProgress {
    /// Whether more shares may still reach the servers, given what those that are up hold.
    fn expect_more(&mut self, servers: &mut dyn Iterator<Item = &Holdings>) -> bool;

    /// The runs of the sources, combined, if the master knows them. No other shares count then.
    fn runs(&self) -> Option<Id> {
        None
    }
}

/// Every source has finished.
impl ShareProgress for () {
    fn expect_more(&mut self, _: &mut dyn Iterator<Item = &Holdings>) -> bool {
        false
    }
}

/// Shares and noise that some servers have in common. Only their answers may be decoded together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Basis {
    deal: Id,
    shares: Id,
    noise: Id,
}

impl Basis {
    fn tag(self) -> Id {
        self.shares ^ self.noise
    }
}

struct Collector<'a, L: Lane> {
    peers: PeerTable<'a, L>,
    deals: Deals,
    openings: Openings,
    master: Master<'a, L>,
    basis: Option<Basis>,
    /// The servers on that basis, and the panels that each owes.
    members: BTreeMap<usize, BTreeSet<usize>>,
    /// For each panel that its answers failed to settle: how many they were, whether they were all
    /// that could come, and why.
    unsettled: BTreeMap<usize, (usize, bool, ProtocolError)>,
    refusals: BTreeMap<usize, usize>,
    damaged: Vec<Absence>,
    spares: SpareWait,
    /// Whether more shares may still reach the servers.
    more_shares: bool,
    /// How many more cancelled requests are sent again.
    asks_again: usize,
    decoding: Duration,
}

/// The time that a master spends waiting for spare answers, which only serve as a check.
struct SpareWait {
    waits_for: WaitFor,
    started: Instant,
    spent: Duration,
    /// Whether a panel is being held back now.
    holding: bool,
}

impl SpareWait {
    fn is_unlimited(&self) -> bool {
        self.waits_for >= WaitFor::Spare
    }

    fn hold(&mut self) -> bool {
        let may = self.is_unlimited() || self.spent < LAG + self.started.elapsed() / 16;
        self.holding |= may;
        may
    }
}

/// Decodes the result into `sink`, has noise dealt if need be, and cancels the servers' other work.
///
/// # Errors
/// If too few servers can answer, their answers are wrong, or the watcher says to stop.
pub fn collect<L: Lane>(
    protocol: &Protocol<L>,
    transport: &dyn Transport,
    sink: &mut dyn Sink<L>,
    sharing: &mut dyn ShareProgress,
    watcher: &dyn Watcher,
) -> Result<Collected, ProtocolError> {
    std::thread::scope(|scope| {
        let detached = Detached { scope, inner: transport };
        // Where every server is needed there is nobody to replace, and taking turns times each fairly.
        let transport = if protocol.reshares { transport } else { &detached };
        let mut collector = Collector {
            peers: PeerTable::new(protocol, transport, Party::Master, sharing.runs()),
            deals: Deals::default(),
            openings: Openings::default(),
            master: Master::new(protocol, sink),
            basis: None,
            members: BTreeMap::new(),
            unsettled: BTreeMap::new(),
            refusals: BTreeMap::new(),
            damaged: Vec::new(),
            spares: SpareWait {
                waits_for: watcher.waits_for(),
                started: Instant::now(),
                spent: Duration::ZERO,
                holding: false,
            },
            more_shares: true,
            asks_again: 8 * WINDOW * protocol.servers(),
            decoding: Duration::ZERO,
        };
        let result = collector.run(sharing, watcher);
        for server in 0..protocol.servers() {
            transport.send(server, protocol.request(Party::Master, Body::Cancel), Box::new(drop));
        }
        result?;
        let mut collected = Collected::default();
        collected.add(Collected {
            responders: collector.master.responders(),
            corrupt: collector.master.corrupt(),
            unchecked: collector.master.unchecked(),
            absent: collector.peers.absent(),
            damaged: collector.damaged,
            decoding: collector.decoding,
        })?;
        Ok(collected)
    })
}

impl<L: Lane> Collector<'_, L> {
    fn run(
        &mut self,
        sharing: &mut dyn ShareProgress,
        watcher: &dyn Watcher,
    ) -> Result<(), ProtocolError> {
        let protocol = self.peers.protocol;
        let panels = protocol.schedule.answer_panels().count();
        let mut idle = false;
        loop {
            let (start, holding) = (Instant::now(), std::mem::take(&mut self.spares.holding));
            self.receive(idle)?;
            if holding {
                self.spares.spent += start.elapsed();
            }
            if self.peers.take_change() {
                self.choose_basis();
            }
            match (self.basis, self.openings.step()) {
                (None, Some(step)) => {
                    watcher.progress(Stage::Opening, step, protocol.steps().len())
                }
                (None, None) => watcher.progress(Stage::Waiting, 0, panels),
                _ => watcher.progress(Stage::Collecting, self.master.settled(), panels),
            }
            if self.master.settled() == panels {
                return Ok(());
            }
            if watcher.interrupted() {
                return Err(ProtocolError::Interrupted);
            }
            if self.more_shares && !sharing.expect_more(&mut self.peers.up().map(|(_, held)| held))
            {
                self.more_shares = false;
                self.peers.outdate();
            }
            let needed =
                if self.basis.is_some() { protocol.quorum() } else { protocol.servers_needed() };
            self.peers.require(needed)?;
            let members = &self.members;
            idle = !(self.peers.probe(|server| !members.contains_key(&server)) | self.ask()?
                || self.steer()?
                || self.settle_window()?);
            let owed = self.members.values().any(|panels| !panels.is_empty());
            if idle && !owed && !self.more_shares && self.is_quiet() {
                return Err(self.diagnose());
            }
        }
    }

    /// Whether all is known of what the servers hold, and no noise or step is on its way to them.
    fn is_quiet(&self) -> bool {
        self.deals.is_idle() && self.openings.is_idle() && self.peers.is_current()
    }

    /// Whether it waits for all servers, and one that is up may be behind the others.
    fn awaits_all(&self) -> bool {
        let lacks_shares = || self.peers.up().any(|(_, held)| share_runs(held).is_none());
        self.spares.waits_for == WaitFor::All
            && (!self.is_quiet() || (self.more_shares && lacks_shares()))
    }

    /// Begins a deal or a step if one is needed, and says whether it did.
    fn steer(&mut self) -> Result<bool, ProtocolError> {
        let wanted = self.peers.protocol.servers_on_basis();
        Ok(self.is_short()
            && !self.awaits_all()
            && (self.deals.steer(&self.peers, wanted, self.more_shares)?
                || self.openings.steer(&self.peers)))
    }

    /// Whether more noise or steps may be needed. A program's last step takes fewer servers than
    /// the others, so once it has those, nothing is done again.
    fn is_short(&self) -> bool {
        let protocol = self.peers.protocol;
        let up = self.peers.up().filter(|(server, _)| self.members.contains_key(server));
        protocol.steps().is_empty() || up.count() < protocol.quorum()
    }

    fn receive(&mut self, mut patient: bool) -> Result<(), ProtocolError> {
        while let Some(event) = self.peers.next_event(std::mem::take(&mut patient)) {
            self.note(event)?;
        }
        Ok(())
    }

    fn note(&mut self, (server, kind, outcome): Event) -> Result<(), ProtocolError> {
        match kind {
            RequestKind::Probe { epoch } => self.peers.note_probe(server, epoch, outcome),
            RequestKind::Deal { deal } => self.deals.note(&mut self.peers, server, deal, outcome),
            RequestKind::Open => self.openings.note(&mut self.peers, server, outcome),
            RequestKind::Answer { basis, panel } if Some(basis) == self.basis.map(Basis::tag) => {
                return self.note_answer(server, basis, panel, outcome);
            }
            RequestKind::Answer { .. } => {}
        }
        Ok(())
    }

    fn note_answer(
        &mut self,
        server: usize,
        tag: Id,
        panel: usize,
        outcome: Outcome,
    ) -> Result<(), ProtocolError> {
        let was_owed = self.members.get_mut(&server).is_some_and(|owed| owed.remove(&panel));
        if let Some(failure) = outcome.as_ref().err().filter(|it| Refusal::is_storage_failure(it)) {
            self.damaged.push(Absence { server, failure: failure.clone() });
        }
        let failure = match outcome {
            Ok(_) if self.peers.is_barred(server) => return Ok(()),
            Ok(Reply::Answer { basis, payload }) if basis == tag => {
                match self.master.accept(server, panel, payload) {
                    Ok(_) => return self.settle(panel).map(drop),
                    Err(refusal) => Failure::refused(refusal),
                }
            }
            Ok(_) => Failure::refused("it answered from other shares or noise"),
            // A late request may find its noise spent, which is no fault of the server.
            Err(Failure::Refused { .. }) if !was_owed || !self.master.is_open(panel) => {
                return Ok(());
            }
            // Another run of this master has finished, and this one must ask again.
            Err(failure) if Refusal::is_cancellation(&failure) && self.asks_again > 0 => {
                self.asks_again -= 1;
                return Ok(());
            }
            Err(failure @ Failure::Refused { .. }) => {
                let refusals = self.refusals.entry(server).or_default();
                *refusals += 1;
                if *refusals <= SECOND_CHANCES {
                    self.members.remove(&server);
                    self.peers.forget(server);
                    return Ok(());
                }
                failure
            }
            Err(failure) => failure,
        };
        self.bar(server, failure);
        Ok(())
    }

    fn bar(&mut self, server: usize, failure: Failure) {
        self.members.remove(&server);
        self.peers.bar(server, failure);
    }

    /// Decodes a panel if it has the answers that are worth waiting for, and says whether it did.
    /// If they do not settle it, it stays open for more.
    fn settle(&mut self, panel: usize) -> Result<bool, ProtocolError> {
        let (protocol, answers) = (self.peers.protocol, self.master.answered(panel).len());
        let is_full = answers >= protocol.quorum() + protocol.byzantine;
        let is_last = !self.members.keys().any(|&server| self.master.wants(panel, server))
            && !self.peers.any_stale();
        if answers < protocol.quorum()
            || !(is_last || (is_full && self.spares.waits_for < WaitFor::All))
            || self.awaits_all()
            || self.unsettled.get(&panel).is_some_and(|it| (it.0, it.1) == (answers, is_last))
            || (answers == protocol.threshold && self.awaits_spare(panel))
        {
            return Ok(false);
        }
        let start = Instant::now();
        let result = match self.master.decode(panel) {
            Err(ProtocolError::Irreconcilable { .. }) if is_last => {
                self.master.decode_by_elimination(panel)
            }
            result => result,
        };
        self.decoding += start.elapsed();
        match result {
            Ok(()) => _ = self.unsettled.remove(&panel),
            Err(
                error @ (ProtocolError::Irreconcilable { .. } | ProtocolError::Impossible { .. }),
            ) if protocol.byzantine == 0 || !is_full => {
                self.unsettled.insert(panel, (answers, is_last, error));
                return Ok(false);
            }
            Err(error) => return Err(error),
        }
        // Nothing guarantees that its next wrong answer would be caught too.
        for liar in self.master.corrupt().into_iter().filter(|_| protocol.byzantine == 0) {
            self.bar(liar, Failure::refused("its answers were wrong"));
        }
        Ok(true)
    }

    /// Whether to hold a panel back for a spare answer that is on its way.
    fn awaits_spare(&mut self, panel: usize) -> bool {
        let (quorum, servers) = (self.peers.protocol.quorum(), self.peers.protocol.servers());
        let is_asked =
            self.members.iter().any(|(&server, owed)| match self.spares.is_unlimited() {
                true => self.master.wants(panel, server),
                false => owed.contains(&panel),
            });
        let may_join = self.members.len() <= quorum
            && servers - self.peers.absent().len() > quorum
            && (self.peers.any_stale() || !self.deals.is_idle());
        (is_asked || may_join) && self.spares.hold()
    }

    fn settle_window(&mut self) -> Result<bool, ProtocolError> {
        self.window().try_fold(false, |any, panel| Ok(self.settle(panel)? || any))
    }

    /// Keeps the basis while a quorum has it. The deal may change between panels; the shares never.
    fn choose_basis(&mut self) {
        let steps = self.peers.protocol.steps().len();
        let is_ready = |held: &&HeldDeal| held.awaited.is_empty() && held.opened >= steps;
        let mut holders = BTreeMap::<Basis, Vec<usize>>::new();
        for (server, holdings) in self.peers.up() {
            let Some(shares) = share_runs(holdings) else { continue };
            for held in holdings.deals.iter().filter(is_ready) {
                let basis = Basis { deal: held.id, shares, noise: held.runs };
                holders.entry(basis).or_default().push(server);
            }
        }
        holders.retain(|basis, servers| {
            servers.dedup();
            servers.len() >= self.peers.protocol.quorum()
                && self.basis.is_none_or(|current| current.shares == basis.shares)
        });
        let best = holders
            .into_iter()
            .max_by_key(|(basis, servers)| (Some(*basis) == self.basis, servers.len()));
        let Some((basis, servers)) = best else { return };
        if self.basis.replace(basis) != Some(basis) {
            self.master.forget_pending();
            self.members.clear();
            self.unsettled.clear();
        }
        let mut owed = std::mem::take(&mut self.members);
        self.members =
            servers.into_iter().map(|s| (s, owed.remove(&s).unwrap_or_default())).collect();
    }

    fn window(&self) -> std::ops::Range<usize> {
        self.master.settled()..self.master.settled() + WINDOW
    }

    /// Asks every member for each open panel in the window, and stops asking once it is decoded.
    fn ask(&mut self) -> Result<bool, ProtocolError> {
        let Some(basis) = self.basis else { return Ok(false) };
        let servers: Vec<usize> = self.members.keys().copied().collect();
        let mut asked = false;
        for panel in self.window() {
            for &server in &servers {
                let Some(owed) = self.members.get_mut(&server) else { continue };
                if self.master.wants(panel, server) && owed.len() < WINDOW && owed.insert(panel) {
                    let body =
                        Body::Answer { deal: basis.deal, panel, settled: self.master.settled() };
                    self.peers.send(
                        server,
                        RequestKind::Answer { basis: basis.tag(), panel },
                        body,
                    );
                    asked = true;
                    self.receive(false)?;
                }
            }
        }
        Ok(asked)
    }

    /// Why the job is stuck, when nothing more is on its way.
    fn diagnose(&self) -> ProtocolError {
        let protocol = self.peers.protocol;
        if let Some((_, _, error)) = self.unsettled.values().next() {
            return error.clone();
        }
        if let Some(error) = self.openings.error(&self.peers) {
            return error;
        }
        if let Err(error) = protocol.require(protocol.servers_needed(), self.peers.absent()) {
            return error;
        }
        let needed = protocol.servers_needed();
        let mut holders = BTreeMap::<Id, usize>::new();
        for runs in self.peers.up().filter_map(|(_, holdings)| share_runs(holdings)) {
            *holders.entry(runs).or_default() += 1;
        }
        if holders.values().any(|&servers| servers >= needed) {
            return ProtocolError::NoNoise { needed, causes: self.deals.causes() };
        }
        let lacking = |input: usize| -> Vec<usize> {
            let lacks =
                |holdings: &Holdings| !matches!(holdings.shares[input], Upload::Complete(_));
            self.peers
                .up()
                .filter(|(_, holdings)| lacks(holdings))
                .map(|(server, _)| server)
                .collect()
        };
        let input =
            (0..protocol.schedule.sources()).rev().max_by_key(|&input| lacking(input).len());
        match input.filter(|_| holders.values().sum::<usize>() < needed) {
            Some(input) => ProtocolError::SharesMissing { needed, input, lacking: lacking(input) },
            None => ProtocolError::MixedShares,
        }
    }
}
