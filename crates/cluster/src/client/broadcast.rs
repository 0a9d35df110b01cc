//! Asks many servers the same at once, without waiting for stragglers.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossalign_grpc::Peers;
use crossalign_grpc::wire::{Malformed, call, reply};
use crossalign_protocol::{Absence, ProtocolError};
use crossalign_run::Hooks;
use crossalign_transport::Failure;

/// How long slower servers get where their replies are only nice to have.
pub const BRIEFLY: Duration = Duration::from_millis(200);

/// How often a caller that is waiting looks round.
pub const TICK: Duration = Duration::from_millis(10);

type Reply = (usize, Result<reply::Kind, Failure>);

/// One question to many servers, and each one's latest reply.
pub struct Broadcast<T> {
    peers: Arc<Peers>,
    decode: Box<dyn Fn(reply::Kind) -> Option<T>>,
    latest: Vec<Option<Result<T, Failure>>>,
    asking: Vec<bool>,
    skipped: Vec<bool>,
    replies: (Sender<Reply>, Receiver<Reply>),
}

impl<T> Broadcast<T> {
    /// For the first so many `servers`, whose replies must pass `decode`.
    pub fn new(
        peers: &Arc<Peers>,
        servers: usize,
        decode: impl Fn(reply::Kind) -> Option<T> + 'static,
    ) -> Self {
        let (latest, asking) = ((0..servers).map(|_| None).collect(), vec![false; servers]);
        Self {
            peers: Arc::clone(peers),
            decode: Box::new(decode),
            latest,
            asking,
            skipped: vec![false; servers],
            replies: channel(),
        }
    }

    /// Counts these servers as absent, and never calls them.
    #[must_use]
    pub fn without(mut self, absent: &[Absence]) -> Self {
        for Absence { server, failure } in absent {
            (self.latest[*server], self.skipped[*server]) = (Some(Err(failure.clone())), true);
        }
        self
    }

    /// Calls every server, and waits as [`Broadcast::settle`] does. Those still silent count as absent.
    ///
    /// # Errors
    /// If the caller says to stop.
    pub fn once(
        mut self,
        call: &call::Kind,
        until: (usize, Duration),
        hooks: &Hooks,
    ) -> Result<Self, ProtocolError> {
        self.ask(call);
        self.settle(until, hooks)?;
        for latest in &mut self.latest {
            latest.get_or_insert_with(|| Err(Failure::unreachable("it made no progress")));
        }
        Ok(self)
    }

    /// Waits until all servers have replied, or for `grace` once `enough` are up.
    ///
    /// # Errors
    /// If the caller says to stop.
    pub fn settle(
        &mut self,
        (enough, grace): (usize, Duration),
        hooks: &Hooks,
    ) -> Result<(), ProtocolError> {
        let mut enough_since = None;
        while self.is_asking() {
            if hooks.interrupted() {
                return Err(ProtocolError::Interrupted);
            }
            if self.up().count() >= enough
                && enough_since.get_or_insert_with(Instant::now).elapsed() > hooks.grace(grace)
            {
                break;
            }
            self.receive(TICK);
        }
        Ok(())
    }

    /// Whether any call is open.
    pub fn is_asking(&self) -> bool {
        self.asking.contains(&true)
    }

    /// Calls every server that has no call open.
    pub fn ask(&mut self, call: &call::Kind) {
        for (server, asking) in self.asking.iter_mut().enumerate() {
            if !self.skipped[server] && !std::mem::replace(asking, true) {
                let replies = self.replies.0.clone();
                self.peers
                    .call(server, call.clone(), move |outcome| _ = replies.send((server, outcome)));
            }
        }
    }

    /// Takes the replies that have come, waiting up to `patience` for the first.
    pub fn receive(&mut self, patience: Duration) {
        let first = self.replies.1.recv_timeout(patience).ok();
        for (server, outcome) in first.into_iter().chain(self.replies.1.try_iter()) {
            let decode = |reply| {
                (self.decode)(reply).ok_or_else(|| Failure::refused(Malformed { part: "kind" }))
            };
            (self.latest[server], self.asking[server]) = (Some(outcome.and_then(decode)), false);
        }
    }

    /// The servers that replied.
    pub fn up(&self) -> impl Iterator<Item = (usize, &T)> {
        let servers = self.latest.iter().enumerate();
        servers.filter_map(|(server, latest)| Some((server, latest.as_ref()?.as_ref().ok()?)))
    }

    /// The servers that failed or refused.
    pub fn absent(&self) -> Vec<Absence> {
        let absence = |(server, latest): (usize, &Option<Result<T, Failure>>)| {
            Some(Absence { server, failure: latest.as_ref()?.as_ref().err()?.clone() })
        };
        self.latest.iter().enumerate().filter_map(absence).collect()
    }
}

/// Rewords the refusal with which the first release meets a `part` of a call that it does not know.
pub fn naming_old_servers(mut absent: Vec<Absence>, part: &'static str) -> Vec<Absence> {
    let unknown = Failure::refused(Malformed { part });
    for absence in absent.iter_mut().filter(|it| it.failure == unknown) {
        absence.failure = Failure::refused("it is too old for this; have it upgraded");
    }
    absent
}
