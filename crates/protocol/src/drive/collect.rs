//! The master's side of a job: find servers that agree on shares and deal, and take the first answers.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use crossalign_field::Field;
use crossalign_transport::{Body, Failure, Holdings, Id, Outcome, Party, Reply, Transport, Upload};

use super::deals::Deals;
use super::detached::Detached;
use super::roster::{Errand, Event, Roster, share_runs};
use super::{Stage, Watcher};
use crate::schedule::WINDOW;
use crate::{Absence, Master, Protocol, ProtocolError, Refusal, Sink};

/// The sources, as the master sees them.
pub trait Supply {
    /// Whether more shares may still reach the servers, given what those that are up hold.
    fn expect_more(&mut self, servers: &mut dyn Iterator<Item = &Holdings>) -> bool;

    /// The runs of the sources, combined, if the master knows them. No other shares count then.
    fn runs(&self) -> Option<Id> {
        None
    }
}

/// Every source has finished.
impl Supply for () {
    fn expect_more(&mut self, _: &mut dyn Iterator<Item = &Holdings>) -> bool {
        false
    }
}

/// How a result came about. Servers count from 0.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Collected {
    /// The servers whose answers were decoded.
    pub responders: Vec<usize>,
    /// The servers whose answers were wrong.
    pub corrupt: Vec<usize>,
    /// The servers that were found to be down.
    pub absent: Vec<Absence>,
    /// The time spent checking and decoding.
    pub decoding: Duration,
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

struct Collector<'a, F> {
    roster: Roster<'a, F>,
    deals: Deals,
    master: Master<'a, F>,
    basis: Option<Basis>,
    /// The servers on that basis, and the panels that each owes.
    members: BTreeMap<usize, BTreeSet<usize>>,
    /// How many answers each open panel had when they last failed to settle it.
    unsettled: BTreeMap<usize, usize>,
    /// How many more cancelled requests are sent again.
    asks_again: usize,
    decoding: Duration,
}

/// Decodes the result into `sink`, has noise dealt if need be, and cancels the servers' other work.
pub fn collect<F: Field>(
    protocol: &Protocol<F>,
    transport: &dyn Transport,
    sink: &mut dyn Sink<F>,
    supply: &mut dyn Supply,
    watcher: &dyn Watcher,
) -> Result<Collected, ProtocolError> {
    std::thread::scope(|scope| {
        let detached = Detached { scope, inner: transport };
        // Where every server is needed there is nobody to replace, and taking turns times each fairly.
        let transport = if protocol.reshares { transport } else { &detached };
        let mut collector = Collector {
            roster: Roster::new(protocol, transport, Party::Master, supply.runs()),
            deals: Deals::default(),
            master: Master::new(protocol, sink),
            basis: None,
            members: BTreeMap::new(),
            unsettled: BTreeMap::new(),
            asks_again: 8 * WINDOW * protocol.servers(),
            decoding: Duration::ZERO,
        };
        let result = collector.run(supply, watcher);
        for server in 0..protocol.servers() {
            transport.send(server, protocol.request(Party::Master, Body::Cancel), Box::new(drop));
        }
        result.map(|()| Collected {
            responders: collector.master.responders(),
            corrupt: collector.master.corrupt(),
            absent: collector.roster.absent(),
            decoding: collector.decoding,
        })
    })
}

impl<F: Field> Collector<'_, F> {
    fn run(&mut self, supply: &mut dyn Supply, watcher: &dyn Watcher) -> Result<(), ProtocolError> {
        let protocol = self.roster.protocol;
        let panels = protocol.schedule.answer_panels().count();
        let (mut more_shares, mut idle) = (true, false);
        loop {
            self.receive(idle)?;
            if self.roster.take_change() {
                self.choose_basis();
            }
            let stage = if self.basis.is_some() { Stage::Collecting } else { Stage::Waiting };
            watcher.progress(stage, self.master.settled(), panels);
            if self.master.settled() == panels {
                return Ok(());
            }
            if watcher.interrupted() {
                return Err(ProtocolError::Interrupted);
            }
            if more_shares && !supply.expect_more(&mut self.roster.up().map(|(_, held)| held)) {
                more_shares = false;
                self.roster.outdate();
            }
            let needed =
                if self.basis.is_some() { protocol.quorum() } else { protocol.servers_needed() };
            self.roster.require(needed)?;
            let members = &self.members;
            idle = !(self.roster.probe(|server| !members.contains_key(&server)) | self.ask()?
                || self.deals.steer(&self.roster, protocol.quorum(), more_shares)?
                || self.settle_short_panels()?);
            let owed = self.members.values().any(|panels| !panels.is_empty());
            if idle && !owed && !more_shares && self.deals.is_idle() && !self.roster.any_stale() {
                return Err(self.diagnose());
            }
        }
    }

    fn receive(&mut self, mut patient: bool) -> Result<(), ProtocolError> {
        while let Some(event) = self.roster.next_event(std::mem::take(&mut patient)) {
            self.note(event)?;
        }
        Ok(())
    }

    fn note(&mut self, (server, errand, outcome): Event) -> Result<(), ProtocolError> {
        match errand {
            Errand::Probe { epoch } => self.roster.note_probe(server, epoch, outcome),
            Errand::Deal { deal } => self.deals.note(&mut self.roster, server, deal, outcome),
            Errand::Answer { basis, panel } if Some(basis) == self.basis.map(Basis::tag) => {
                return self.note_answer(server, basis, panel, outcome);
            }
            Errand::Answer { .. } => {}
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
        self.members.entry(server).and_modify(|owed| _ = owed.remove(&panel));
        let answers = match outcome {
            Ok(Reply::Answer { basis, payload }) if basis == tag => {
                self.master.accept(server, panel, payload).map_err(Failure::refused)
            }
            Ok(_) => Err(Failure::refused("it answered from other shares or noise")),
            // A late request may find its noise spent, which is no fault of the server.
            Err(Failure::Refused { .. }) if !self.master.is_open(panel) => Ok(0),
            // Another run of this master has finished, and this one must ask again.
            Err(failure) if Refusal::is_cancellation(&failure) && self.asks_again > 0 => {
                self.asks_again -= 1;
                Ok(0)
            }
            Err(failure) => Err(failure),
        };
        let protocol = self.roster.protocol;
        match answers {
            Ok(answers) if answers >= protocol.quorum() + protocol.byzantine => {
                self.decode(panel)?
            }
            Ok(_) => {}
            Err(failure) => {
                self.members.remove(&server);
                self.roster.bar(server, failure);
            }
        }
        Ok(())
    }

    fn decode(&mut self, panel: usize) -> Result<(), ProtocolError> {
        let start = Instant::now();
        let result = self.master.decode(panel);
        self.decoding += start.elapsed();
        result
    }

    /// Keeps the basis while a quorum has it. The deal may change between panels; the shares never.
    fn choose_basis(&mut self) {
        let mut holders = BTreeMap::<Basis, Vec<usize>>::new();
        for (server, holdings) in self.roster.up() {
            let Some(shares) = share_runs(holdings) else { continue };
            for held in holdings.deals.iter().filter(|held| held.awaited.is_empty()) {
                let basis = Basis { deal: held.id, shares, noise: held.runs };
                holders.entry(basis).or_default().push(server);
            }
        }
        holders.retain(|basis, servers| {
            servers.dedup();
            servers.len() >= self.roster.protocol.quorum()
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
                    self.roster.send(server, Errand::Answer { basis: basis.tag(), panel }, body);
                    asked = true;
                    self.receive(false)?;
                }
            }
        }
        Ok(asked)
    }

    /// With too few servers left to correct every liar, answers that agree still settle a panel.
    fn settle_short_panels(&mut self) -> Result<bool, ProtocolError> {
        let mut settled = false;
        for panel in self.window() {
            let answers = self.master.answered(panel).len();
            if answers < self.roster.protocol.quorum()
                || self.members.keys().any(|&server| self.master.wants(panel, server))
                || self.roster.any_stale()
                || self.unsettled.insert(panel, answers) == Some(answers)
            {
                continue;
            }
            match self.decode(panel) {
                Ok(()) => settled = true,
                Err(ProtocolError::Irreconcilable { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(settled)
    }

    /// Why the job is stuck, when nothing more is on its way.
    fn diagnose(&self) -> ProtocolError {
        let protocol = self.roster.protocol;
        let servers = self.master.answered(self.master.settled());
        if servers.len() >= protocol.quorum() {
            return ProtocolError::Irreconcilable { servers, byzantine: protocol.byzantine };
        }
        let needed = protocol.servers_needed();
        let mut holders = BTreeMap::<Id, usize>::new();
        for runs in self.roster.up().filter_map(|(_, holdings)| share_runs(holdings)) {
            *holders.entry(runs).or_default() += 1;
        }
        if holders.values().any(|&servers| servers >= needed) {
            return ProtocolError::NoNoise { needed, causes: self.deals.causes() };
        }
        let lacking = |input: usize| -> Vec<usize> {
            let lacks =
                |holdings: &Holdings| !matches!(holdings.shares[input], Upload::Complete(_));
            self.roster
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
