//! Takes the servers through the steps of a program, replacing an opener that fails.
//!
//! The deal stays, so a step that is opened again gives the value that it gave before.

use std::collections::BTreeMap;

use crossalign_field::Lane;
use crossalign_transport::{Body, Failure, Id, Outcome};

use super::peers::{PeerTable, RequestKind, share_runs};
use crate::{Absence, ProtocolError, Refusal};

/// How often one server may try one step.
const TRIES: usize = 2;

/// A step under a deal, with the tag of that deal and the shares.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Goal {
    step: usize,
    deal: Id,
    basis: Id,
}

#[derive(Default)]
pub(super) struct Openings {
    goal: Option<Goal>,
    is_running: bool,
    /// How often each server has tried that goal.
    tries: BTreeMap<usize, usize>,
    causes: Vec<Absence>,
}

/// The first step that too few servers have opened, under the deal that has come furthest, and the
/// servers that hold that deal.
fn next_goal<L: Lane>(peers: &PeerTable<L>, current: Option<Goal>) -> Option<(Goal, Vec<usize>)> {
    let mut holders = BTreeMap::<(Id, Id), BTreeMap<usize, usize>>::new();
    for (server, holdings) in peers.up() {
        let Some(shares) = share_runs(holdings) else { continue };
        for held in holdings.deals.iter().filter(|held| held.awaited.is_empty()) {
            holders.entry((held.id, shares ^ held.runs)).or_default().insert(server, held.opened);
        }
    }
    let goal = |((deal, basis), servers): ((Id, Id), BTreeMap<usize, usize>)| {
        let mut opened: Vec<usize> = servers.values().copied().collect();
        opened.sort_unstable();
        let step = *opened.iter().nth_back(peers.protocol.servers_on_basis() - 1)?;
        Some((Goal { step, deal, basis }, servers.into_keys().collect()))
    };
    let is_current = |goal: &Goal| current.is_some_and(|it| it.deal == goal.deal);
    holders.into_iter().filter_map(goal).max_by_key(|(goal, _)| (goal.step, is_current(goal)))
}

impl Openings {
    pub(super) fn is_idle(&self) -> bool {
        !self.is_running
    }

    /// The step that was begun last.
    pub(super) fn step(&self) -> Option<usize> {
        self.goal.map(|goal| goal.step)
    }

    pub(super) fn note<L: Lane>(
        &mut self,
        peers: &mut PeerTable<L>,
        server: usize,
        outcome: Outcome,
    ) {
        self.is_running = false;
        peers.outdate();
        match outcome {
            Ok(_) => {}
            // Another master has finished, which is no fault of this server.
            Err(failure) if Refusal::is_cancellation(&failure) && self.causes.len() < 64 => {
                self.tries.remove(&server);
                self.causes.push(Absence { server, failure });
            }
            Err(failure) => {
                if matches!(failure, Failure::Unreachable { .. }) {
                    peers.lose(server, failure.clone());
                }
                self.causes.insert(0, Absence { server, failure });
            }
        }
    }

    /// Has the next step opened if that can be done now, and says whether it did.
    pub(super) fn steer<L: Lane>(&mut self, peers: &PeerTable<L>) -> bool {
        let steps = peers.protocol.steps().len();
        if steps == 0 || self.is_running {
            return false;
        }
        let Some((goal, servers)) = next_goal(peers, self.goal).filter(|it| it.0.step < steps)
        else {
            return false;
        };
        if self.goal != Some(goal) {
            (self.tries, self.causes) = Default::default();
        } else if servers.iter().any(|&server| peers.is_stale(server)) {
            return false;
        }
        self.goal = Some(goal);
        let tries = |server: &usize| self.tries.get(server).copied().unwrap_or(0);
        let openers = peers.protocol.openers().iter().filter(|server| servers.contains(server));
        // One that has not said what it holds may be frozen.
        let opener = openers
            .filter(|server| tries(server) < TRIES)
            .min_by_key(|server| (tries(server), peers.is_lagging(**server)));
        let Some(&opener) = opener else { return false };
        *self.tries.entry(opener).or_default() += 1;
        self.is_running = true;
        let body = Body::Open { deal: goal.deal, basis: goal.basis, servers };
        peers.send(opener, RequestKind::Open, body.in_step(goal.step));
        true
    }

    /// Why the job is stuck, if enough servers hold a deal and cannot get through its steps.
    pub(super) fn error<L: Lane>(&self, peers: &PeerTable<L>) -> Option<ProtocolError> {
        let steps = peers.protocol.steps().len();
        let (goal, servers) = next_goal(peers, self.goal).filter(|it| it.0.step < steps)?;
        Some(match self.causes.iter().any(|it| Refusal::is_wrong_opening(&it.failure)) {
            true => ProtocolError::Irreconcilable { servers, byzantine: 0 },
            false => ProtocolError::NotOpened { step: goal.step, causes: self.causes.clone() },
        })
    }
}
