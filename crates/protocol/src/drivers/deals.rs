//! Gets the servers a complete deal, replacing dealers that are dead or slow.
//!
//! A replacement is always a new deal, in which every dealer draws afresh.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::{Duration, Instant};

use crossalign_field::{Lane, random_bytes};
use crossalign_transport::{Body, Deal, Failure, Holdings, Id, Outcome, Party};

use super::peers::{PeerTable, RequestKind, share_runs};
use crate::{Absence, Dealing, ProtocolError, Refusal};

/// A deal is overdue after this long, plus the time that its bytes take at `SLOW_RATE`.
const PATIENCE: Duration = Duration::from_secs(1);
const SLOW_RATE: f64 = 10e6;
/// Each step's pad is a file of its own on every server.
const FOR_EACH_STEP: Duration = Duration::from_millis(100);
/// A dealer that leaves a probe unanswered for this long may be frozen, and is not waited for.
const UNHEARD: Duration = Duration::from_millis(600);
/// Deals in a row that may fail without showing a new culprit.
const BLIND_RETRIES: usize = 2;

struct Attempt {
    deal: Deal,
    started: Instant,
    failed: bool,
    /// How many suspects there were when it began.
    suspects: usize,
}

#[derive(Default)]
pub(super) struct Deals {
    latest: Option<Attempt>,
    /// Dealers that have not yet said how their part went.
    open: BTreeSet<(Id, usize)>,
    suspects: BTreeMap<usize, Failure>,
    blind_retries: usize,
}

impl Deals {
    pub(super) fn is_idle(&self) -> bool {
        self.open.is_empty()
    }

    pub(super) fn causes(&self) -> Vec<Absence> {
        let suspects = self.suspects.iter();
        suspects.map(|(&server, failure)| Absence { server, failure: failure.clone() }).collect()
    }

    pub(super) fn note<L: Lane>(
        &mut self,
        peers: &mut PeerTable<L>,
        dealer: usize,
        deal: Id,
        outcome: Outcome,
    ) {
        self.open.remove(&(deal, dealer));
        peers.outdate();
        let Err(failure) = outcome else { return };
        if let Some(attempt) = self.latest.as_mut().filter(|attempt| attempt.deal.id == deal) {
            attempt.failed = true;
        }
        if Refusal::is_cancellation(&failure) {
            return;
        }
        if matches!(failure, Failure::Unreachable { .. }) {
            peers.bar(dealer, failure.clone());
        }
        self.suspects.insert(dealer, failure);
    }

    /// Starts a deal if it takes one for `wanted` servers to hold the same, and says whether it
    /// did. Servers that lack shares count only while `more_shares` may come.
    pub(super) fn steer<L: Lane>(
        &mut self,
        peers: &PeerTable<L>,
        wanted: usize,
        more_shares: bool,
    ) -> Result<bool, ProtocolError> {
        let protocol = peers.protocol;
        let Dealing::Servers(count) = protocol.dealers else { return Ok(false) };
        let may_wait = more_shares && !protocol.reshares;
        let usable: Vec<(usize, &Holdings)> =
            peers.up().filter(|(_, holdings)| may_wait || share_runs(holdings).is_some()).collect();
        let covered = holders(usable.iter().copied()).len();
        if covered >= wanted {
            return Ok(false);
        }
        if protocol.reshares && !self.suspects.is_empty() {
            return Err(ProtocolError::EveryServerNeeded { absent: self.causes(), instead: None });
        }
        if usable.len() < protocol.servers_needed() {
            return Ok(false);
        }
        if let Some(attempt) = &self.latest {
            let running = self.open.iter().any(|(deal, _)| *deal == attempt.deal.id);
            let unheard = usable.iter().filter(|(server, _)| peers.is_stale(*server)).count();
            let lost = (attempt.failed || !running) && covered + unheard < wanted;
            // With none to spare, a slow server is waited for anyway, and a second deal only adds traffic.
            let has_spare = usable.len() > wanted;
            if !(lost || (has_spare && self.give_up_on_slow_dealers(peers, count))) {
                return Ok(false);
            }
        }
        self.start(peers, count)
    }

    /// Blames dealers that have gone quiet, or those furthest behind once a deal is overdue, if
    /// there are others to take their place. The old deal runs on, and is used if it ends first.
    fn give_up_on_slow_dealers<L: Lane>(&mut self, peers: &PeerTable<L>, count: usize) -> bool {
        let (protocol, Some(attempt)) = (peers.protocol, &self.latest) else { return false };
        let entries = protocol.schedule.dealt_elements() * (protocol.servers() * count) as f64;
        let is_unheard = |server| {
            attempt.deal.dealers.contains(&Party::Server(server))
                && peers.unheard_for(server) > UNHEARD
        };
        let any_unheard = (0..protocol.servers()).any(is_unheard);
        let due = PATIENCE
            + FOR_EACH_STEP * protocol.steps().len() as u32
            + Duration::from_secs_f64(L::BYTES as f64 * entries / SLOW_RATE);
        if !any_unheard && attempt.started.elapsed() < due {
            return false;
        }
        let delivered = |dealer: Party| {
            let has_part = |holdings: &Holdings| {
                let mut deals = holdings.deals.iter();
                deals.any(|held| held.id == attempt.deal.id && !held.awaited.contains(&dealer))
            };
            peers.up().filter(|(_, holdings)| has_part(holdings)).count()
        };
        let fewest = attempt.deal.dealers.iter().map(|&dealer| delivered(dealer)).min();
        let is_slow = |server| {
            let dealer = Party::Server(server);
            let is_behind =
                attempt.deal.dealers.contains(&dealer) && Some(delivered(dealer)) == fewest;
            if any_unheard { is_unheard(server) } else { is_behind }
        };
        let slow: Vec<usize> = (0..protocol.servers()).filter(|&server| is_slow(server)).collect();
        let sound = |server: &usize| !self.suspects.contains_key(server) && !slow.contains(server);
        let replaceable = peers.up().map(|(server, _)| server).filter(sound).count() >= count;
        if replaceable {
            self.suspects
                .extend(slow.iter().map(|&s| (s, Failure::unreachable("it deals too slowly"))));
        }
        replaceable
    }

    fn start<L: Lane>(
        &mut self,
        peers: &PeerTable<L>,
        count: usize,
    ) -> Result<bool, ProtocolError> {
        let mut dealers: Vec<usize> = peers.up().map(|(server, _)| server).collect();
        let blind = self.latest.as_ref().is_some_and(|last| last.suspects == self.suspects.len());
        if dealers.len() < count || (blind && self.blind_retries == BLIND_RETRIES) {
            return Ok(false);
        }
        self.blind_retries = if blind { self.blind_retries + 1 } else { 0 };
        dealers.sort_by_key(|server| self.suspects.contains_key(server));
        dealers.truncate(count);
        dealers.sort_unstable();
        let id = Id(random_bytes()?);
        let deal = Deal { id, dealers: dealers.iter().copied().map(Party::Server).collect() };
        let (started, suspects) = (Instant::now(), self.suspects.len());
        for dealer in dealers {
            self.open.insert((id, dealer));
            peers.send(dealer, RequestKind::Deal { deal: id }, Body::Deal(deal.clone()));
        }
        self.latest = Some(Attempt { deal, started, failed: false, suspects });
        Ok(true)
    }
}

/// The largest set of servers that hold one and the same complete deal.
pub(super) fn holders<'a>(servers: impl Iterator<Item = (usize, &'a Holdings)>) -> Vec<usize> {
    let mut holders = HashMap::<(Id, Id), Vec<usize>>::new();
    for (server, holdings) in servers {
        for held in holdings.deals.iter().filter(|held| held.awaited.is_empty()) {
            holders.entry((held.id, held.runs)).or_default().push(server);
        }
    }
    holders.into_values().max_by_key(Vec::len).unwrap_or_default()
}
