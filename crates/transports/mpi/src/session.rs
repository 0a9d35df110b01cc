//! Calls from this rank to the servers, and the replies that they wait for.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossalign_transport::{Callback, Failure, Outcome, Request, Transport, Volume, lock};

use crate::message::Message;
use crate::pump::Order;

type Waiter = Box<dyn FnOnce(Outcome, Volume) + Send>;

pub(crate) struct Outbox {
    orders: Sender<Order>,
    last_number: AtomicU64,
    /// `None` once this rank has left the run.
    waiters: Mutex<Option<HashMap<u64, Waiter>>>,
}

impl Outbox {
    pub(crate) fn new(orders: Sender<Order>) -> Self {
        Self { orders, last_number: 0.into(), waiters: Mutex::new(Some(HashMap::new())) }
    }

    pub(crate) fn number(&self) -> u64 {
        self.last_number.fetch_add(1, Ordering::Relaxed)
    }

    pub(crate) fn order(&self, order: Order) {
        // The pump ends only after this rank has left, when nothing more is to be sent.
        _ = self.orders.send(order);
    }

    pub(crate) fn send(&self, rank: usize, message: Message) {
        self.order(Order::Send { rank, frame: message.encode() });
    }

    fn call(&self, rank: usize, message: impl FnOnce(u64) -> Message, waiter: Waiter) {
        let (call, mut waiters) = (self.number(), self.waiters());
        let Some(open) = waiters.as_mut() else {
            drop(waiters);
            return waiter(ended(), Volume::default());
        };
        open.insert(call, waiter);
        drop(waiters);
        self.send(rank, message(call));
    }

    pub(crate) fn answer(&self, call: u64, outcome: Outcome, from_servers: Volume) {
        let waiter = self.waiters().as_mut().and_then(|open| open.remove(&call));
        waiter.into_iter().zip([outcome]).for_each(|(waiter, it)| waiter(it, from_servers));
    }

    /// Fails the calls that are open, and all later ones.
    pub(crate) fn leave(&self) {
        let open = self.waiters().take().unwrap_or_default();
        open.into_values().for_each(|waiter| waiter(ended(), Volume::default()));
        self.order(Order::Leave);
    }

    fn waiters(&self) -> MutexGuard<'_, Option<HashMap<u64, Waiter>>> {
        self.waiters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn ended() -> Outcome {
    Err(Failure::unreachable("the run has ended"))
}

/// The [`Transport`] to one set of services, one on each server.
#[derive(Clone)]
pub struct Session {
    outbox: Arc<Outbox>,
    number: u64,
    description: Arc<str>,
    /// What each server last said that it had from the others.
    from_servers: Arc<[Mutex<Volume>]>,
}

impl Session {
    pub(crate) fn new(
        outbox: &Arc<Outbox>,
        number: u64,
        description: &str,
        servers: usize,
    ) -> Self {
        let from_servers = (0..servers).map(|_| Mutex::default()).collect();
        Self { outbox: Arc::clone(outbox), number, description: description.into(), from_servers }
    }

    /// What went from one server to another, as far as their replies have told.
    pub fn between_servers(&self) -> Volume {
        self.from_servers.iter().map(|count| *lock(count)).sum()
    }

    /// Frees the services. `closed` is dropped once every server has done so.
    pub fn close(&self, closed: impl Clone + Send + 'static) {
        for server in 0..self.from_servers.len() {
            let (closed, session) = (closed.clone(), self.number);
            self.call(server, |call| Message::Close { call, session }, Box::new(|_| drop(closed)));
        }
    }

    fn call(&self, server: usize, message: impl FnOnce(u64) -> Message, done: Callback) {
        let counts = Arc::clone(&self.from_servers);
        let waiter = move |outcome, from_servers: Volume| {
            let mut count = lock(&counts[server]);
            *count = from_servers.max(*count);
            drop(count);
            done(outcome);
        };
        self.outbox.call(server + 1, message, Box::new(waiter));
    }
}

impl Transport for Session {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if to >= self.from_servers.len() {
            return done(Err(Failure::unreachable("there is no such server")));
        }
        let (session, description) = (self.number, self.description.to_string());
        self.call(to, |call| Message::Call { call, session, description, request }, done);
    }
}
