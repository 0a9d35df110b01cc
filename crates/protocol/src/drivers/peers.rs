//! What the master knows of each server, kept fresh by probing them all together.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossalign_field::Lane;
use crossalign_transport::{Body, Failure, Holdings, Id, Outcome, Party, Reply, Transport, Upload};

use super::watcher::{FAILURE_GRACE, LAG, TICK};
use crate::{Absence, Protocol, ProtocolError};

/// The longest pause between two probes of a server that is awaited.
const SLOWEST_POLL: Duration = Duration::from_millis(500);

/// What a reply belongs to.
#[derive(Debug, Clone, Copy)]
pub(super) enum RequestKind {
    Probe { epoch: usize },
    Deal { deal: Id },
    Open,
    Answer { basis: Id, panel: usize },
}

pub(super) type Event = (usize, RequestKind, Outcome);

#[derive(Default)]
struct Peer {
    /// `None` until it has been heard of.
    state: Option<Result<Holdings, Failure>>,
    /// The epoch in which the probe behind `state` was sent.
    as_of: usize,
    probing: bool,
    last_probe: Option<Instant>,
    /// It failed at its work, so a good status does not bring it back.
    barred: bool,
}

pub(super) struct PeerTable<'a, L: Lane> {
    pub(super) protocol: &'a Protocol<L>,
    transport: &'a dyn Transport,
    party: Party,
    /// The runs that the shares must be of, if they are known.
    runs: Option<Id>,
    peers: Vec<Peer>,
    /// Goes up whenever the servers' holdings are known to have changed.
    epoch: usize,
    changed: bool,
    started: Instant,
    events: (Sender<Event>, Receiver<Event>),
}

/// The runs of a server's shares, combined, if it has them all.
pub(super) fn share_runs(holdings: &Holdings) -> Option<Id> {
    holdings.shares.iter().try_fold(Id::default(), |runs, upload| match upload {
        Upload::Complete(run) => Some(runs ^ *run),
        _ => None,
    })
}

impl<'a, L: Lane> PeerTable<'a, L> {
    pub(super) fn new(
        protocol: &'a Protocol<L>,
        transport: &'a dyn Transport,
        party: Party,
        runs: Option<Id>,
    ) -> Self {
        let peers = (0..protocol.servers()).map(|_| Peer::default()).collect();
        let (started, events) = (Instant::now(), channel());
        Self { protocol, transport, party, runs, peers, epoch: 1, changed: false, started, events }
    }

    pub(super) fn send(&self, server: usize, kind: RequestKind, body: Body) {
        let events = self.events.0.clone();
        // Nobody listens once the job is over, and then the reply does not matter.
        let done = Box::new(move |outcome| _ = events.send((server, kind, outcome)));
        self.transport.send(server, self.protocol.request(self.party, body), done);
    }

    /// The next reply, waiting a tick for one if `patient`.
    pub(super) fn next_event(&self, patient: bool) -> Option<Event> {
        if patient { self.events.1.recv_timeout(TICK).ok() } else { self.events.1.try_recv().ok() }
    }

    /// Probes the servers whose status is stale, and now and then those that are `awaited`.
    pub(super) fn probe(&mut self, awaited: impl Fn(usize) -> bool) -> bool {
        let pause = (self.started.elapsed() / 8).clamp(TICK, SLOWEST_POLL);
        let mut sent = false;
        for server in 0..self.peers.len() {
            let peer = &mut self.peers[server];
            let since = |pause| peer.last_probe.is_none_or(|last| last.elapsed() >= pause);
            let due = match peer.state {
                Some(Err(_)) => !peer.barred && since(2 * SLOWEST_POLL),
                _ => peer.as_of < self.epoch || (awaited(server) && since(pause)),
            };
            if due && !peer.probing {
                (peer.probing, peer.last_probe, sent) = (true, Some(Instant::now()), true);
                self.send(server, RequestKind::Probe { epoch: self.epoch }, Body::Status);
            }
        }
        sent
    }

    pub(super) fn note_probe(&mut self, server: usize, epoch: usize, outcome: Outcome) {
        let sources = self.protocol.schedule.sources();
        let is_foreign = |holdings: &Holdings| {
            share_runs(holdings).zip(self.runs).is_some_and(|(held, wanted)| held != wanted)
        };
        let peer = &mut self.peers[server];
        (peer.probing, peer.as_of) = (false, epoch);
        let state = Some(outcome.and_then(|reply| match reply {
            Reply::Holdings(holdings) if is_foreign(&holdings) => {
                Err(Failure::refused("it holds the shares of another run"))
            }
            Reply::Holdings(holdings) if holdings.shares.len() == sources => Ok(holdings),
            _ => Err(Failure::refused("its status made no sense")),
        }));
        if !peer.barred && peer.state != state {
            (peer.state, self.changed) = (state, true);
        }
    }

    /// Takes a server out of the job.
    pub(super) fn bar(&mut self, server: usize, failure: Failure) {
        let peer = &mut self.peers[server];
        if !peer.barred {
            (peer.state, peer.barred, self.changed) = (Some(Err(failure)), true, true);
        }
    }

    /// Counts a server as down until a probe finds it up again.
    pub(super) fn lose(&mut self, server: usize, failure: Failure) {
        (self.peers[server].state, self.changed) = (Some(Err(failure)), true);
    }

    /// Whether it has left a probe unanswered for longer than others are kept waiting.
    pub(super) fn is_lagging(&self, server: usize) -> bool {
        self.unheard_for(server) > LAG
    }

    pub(super) fn is_barred(&self, server: usize) -> bool {
        self.peers[server].barred
    }

    /// Leaves a server out until it has said again what it holds.
    pub(super) fn forget(&mut self, server: usize) {
        if !self.is_barred(server) {
            (self.peers[server].state, self.changed) = (None, true);
            self.outdate();
        }
    }

    pub(super) fn outdate(&mut self) {
        self.epoch += 1;
    }

    /// Whether anything was learnt since the last call.
    pub(super) fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub(super) fn up(&self) -> impl Iterator<Item = (usize, &Holdings)> {
        let peers = self.peers.iter().enumerate();
        peers.filter_map(|(server, peer)| Some((server, peer.state.as_ref()?.as_ref().ok()?)))
    }

    pub(super) fn absent(&self) -> Vec<Absence> {
        let failure = |peer: &Peer| peer.state.as_ref()?.as_ref().err().cloned();
        let peers = self.peers.iter().enumerate();
        peers
            .filter_map(|(server, peer)| Some(Absence { server, failure: failure(peer)? }))
            .collect()
    }

    /// Fails if too few servers are left, after a moment to hear of any others that are down.
    pub(super) fn require(&mut self, needed: usize) -> Result<(), ProtocolError> {
        let Err(error) = self.protocol.require(needed, self.absent()) else {
            return Ok(());
        };
        let start = Instant::now();
        let is_awaited = |peer: &Peer| peer.state.is_none() && peer.probing;
        while self.peers.iter().any(is_awaited) && start.elapsed() < FAILURE_GRACE {
            if let Some((server, RequestKind::Probe { epoch }, outcome)) = self.next_event(true) {
                self.note_probe(server, epoch, outcome);
            }
        }
        self.protocol.require(needed, self.absent()).and(Err(error))
    }

    /// Whether the server may be up and hold more than is known.
    pub(super) fn is_stale(&self, server: usize) -> bool {
        let peer = &self.peers[server];
        !matches!(peer.state, Some(Err(_))) && peer.as_of < self.epoch
    }

    /// How long the server has left a probe unanswered.
    pub(super) fn unheard_for(&self, server: usize) -> Duration {
        let peer = &self.peers[server];
        peer.last_probe.filter(|_| peer.probing).map_or(Duration::ZERO, |sent| sent.elapsed())
    }

    /// Whether no status is stale, and none has changed since [`Self::take_change`].
    pub(super) fn is_current(&self) -> bool {
        !self.changed && !self.any_stale()
    }

    pub(super) fn any_stale(&self) -> bool {
        (0..self.peers.len()).any(|server| self.is_stale(server))
    }
}
