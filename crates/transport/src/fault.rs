//! A transport that makes chosen servers dead, frozen, slow or wrong.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crate::{
    Body, Callback, Failure, Outcome, Party, Payload, Reply, Request, Transport, Volume, lock,
};

/// Which entries of its answers a server gets wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Corruption {
    /// The last entry of the first panel.
    OneEntry,
    /// All of them.
    EveryEntry,
}

/// What is wrong with one server. The default is nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Fault {
    /// It dies once it has sent or received this many requests.
    pub dies_after: Option<usize>,
    /// Once dead it is frozen: a request to it fails only after this long.
    pub timeout: Duration,
    /// Every request to or from it takes this much longer.
    pub delay: Duration,
    /// It answers wrongly.
    pub corruption: Option<Corruption>,
}

impl Fault {
    /// Dead from the start.
    pub fn down() -> Self {
        Self { dies_after: Some(0), ..Self::default() }
    }
}

/// Wraps a transport in a schedule of faults.
#[derive(Debug)]
pub struct Faulty<T>(Arc<Network<T>>);

#[derive(Debug)]
struct Network<T> {
    inner: T,
    faults: Vec<Fault>,
    requests: Vec<AtomicUsize>,
    bytes_per_second: Option<f64>,
    /// When the link between two servers has sent all that it was given.
    links: Mutex<HashMap<(usize, usize), Instant>>,
}

impl<T: Transport + 'static> Faulty<T> {
    /// Server `i` has `faults[i]`; those past the end are sound.
    pub fn new(inner: T, faults: Vec<Fault>) -> Self {
        Self::with_slow_links(inner, faults, None)
    }

    /// As [`Faulty::new`], with each link between two servers held to a rate. At a rate of
    /// zero or less, a payload between servers fails as unreachable.
    pub fn with_slow_links(inner: T, faults: Vec<Fault>, bytes_per_second: Option<f64>) -> Self {
        let requests = faults.iter().map(|_| AtomicUsize::new(0)).collect();
        Self(Arc::new(Network {
            inner,
            faults,
            requests,
            bytes_per_second,
            links: Mutex::default(),
        }))
    }
}

impl<T: Transport + 'static> Network<T> {
    fn fault(&self, server: usize) -> Fault {
        self.faults.get(server).copied().unwrap_or_default()
    }

    /// Counts `more` requests against the server's life, and says whether it is over.
    fn is_dead(&self, server: usize, more: usize) -> bool {
        self.fault(server).dies_after.is_some_and(|life| {
            self.requests[server].fetch_add(more, Ordering::Relaxed) + more > life
        })
    }

    /// How long until the link has carried the payload; `None` if it never will.
    fn queue_on_link(&self, link: (usize, usize), payload: Option<Volume>) -> Option<Duration> {
        let (Some(rate), Some(payload)) = (self.bytes_per_second, payload) else {
            return Some(Duration::ZERO);
        };
        let now = Instant::now();
        let mut links = lock(&self.links);
        let free = links.entry(link).or_insert(now);
        let transfer = Duration::try_from_secs_f64(payload.bytes as f64 / rate).ok()?;
        *free = now.max(*free).checked_add(transfer)?;
        Some(*free - now)
    }

    fn fail(&self, server: usize, done: Callback) {
        after(self.fault(server).timeout, done, |done| {
            done(Err(Failure::unreachable("down (simulated)")))
        });
    }

    fn deliver(self: Arc<Self>, to: usize, request: Request, done: Callback) {
        if matches!(request.from, Party::Server(sender) if self.is_dead(sender, 1)) {
            return done(Err(Failure::unreachable("the sender is down (simulated)")));
        }
        if self.is_dead(to, 1) {
            return self.fail(to, done);
        }
        let first_panel = matches!(request.body.inner(), Body::Answer { panel: 0, .. });
        let network = Arc::clone(&self);
        let tampered = move |mut outcome: Outcome| {
            if network.is_dead(to, 0) {
                return network.fail(to, done);
            }
            if let Ok(Reply::Answer { payload, .. }) = &mut outcome {
                match network.fault(to).corruption {
                    Some(Corruption::EveryEntry) => corrupt(payload, usize::MAX),
                    Some(Corruption::OneEntry) if first_panel => corrupt(payload, 1),
                    _ => {}
                }
            }
            done(outcome);
        };
        self.inner.send(to, request, Box::new(tampered));
    }
}

impl<T: Transport + 'static> Transport for Faulty<T> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        let network = Arc::clone(&self.0);
        let mut delay = network.fault(to).delay;
        if let Party::Server(sender) = request.from {
            let Some(queued) = network.queue_on_link((sender, to), request.body.volume()) else {
                return done(Err(Failure::unreachable("the link carries nothing (simulated)")));
            };
            delay = delay.saturating_add(network.fault(sender).delay).saturating_add(queued);
        }
        after(delay, done, move |done| network.deliver(to, request, done));
    }
}

/// Changes the last `entries` elements. Making each smaller, or zero into one, keeps it in its field.
fn corrupt(payload: &mut Payload, entries: usize) {
    let mut bytes = payload.bytes.to_vec();
    for element in bytes.chunks_mut(payload.element_size.max(1)).rev().take(entries) {
        match element.iter_mut().find(|byte| **byte != 0) {
            Some(byte) => *byte /= 2,
            None => element[0] = 1,
        }
    }
    payload.bytes = bytes.into();
}

/// Gives `done` to `action` after a delay, or fails it if there is no thread to wait on.
fn after(delay: Duration, done: Callback, action: impl FnOnce(Callback) + Send + 'static) {
    if delay.is_zero() {
        return action(done);
    }
    let (handover, callback) = channel();
    let wait = move || {
        thread::sleep(delay);
        _ = callback.recv().map(action);
    };
    match thread::Builder::new().spawn(wait) {
        Ok(_) => _ = handover.send(done),
        Err(cause) => done(Err(Failure::unreachable(format!("cannot start a thread: {cause}")))),
    }
}
