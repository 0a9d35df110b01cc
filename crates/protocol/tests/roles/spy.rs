//! Transports that watch or change a job's traffic.

use std::sync::{Arc, Mutex};

use crossalign_protocol::drivers::LocalServers;
use crossalign_transport::{Callback, Fault, Faulty, Outcome, Payload, Request, Transport};

use crate::job::Job;

/// Hands each request to a closure.
pub struct Tap<C>(pub C);

impl<C: Fn(usize, Request, Callback) + Send + Sync> Transport for Tap<C> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        self.0(to, request, done);
    }
}

/// Every request and its recipient, in the order of sending.
#[derive(Clone, Default)]
pub struct Spy(Arc<Mutex<Vec<(usize, Request)>>>);

impl Spy {
    pub fn wrap<T: Transport>(&self, inner: T) -> impl Transport + use<T> {
        let log = Arc::clone(&self.0);
        Tap(move |to, request: Request, done| {
            log.lock().unwrap().push((to, request.clone()));
            inner.send(to, request, done);
        })
    }

    pub fn start(job: &Job, faults: Vec<Fault>) -> (Self, Arc<LocalServers>) {
        let spy = Self::default();
        let servers = LocalServers::start(&job.protocol, |net| spy.wrap(Faulty::new(net, faults)));
        (spy, Arc::new(servers))
    }

    pub fn seen(&self) -> Vec<(usize, Request)> {
        self.0.lock().unwrap().clone()
    }
}

/// Servers whose every outcome goes through `change`, beside its server and request.
pub fn tampered(
    job: &Job,
    change: impl Fn(usize, &Request, &mut Outcome) + Send + Sync + 'static,
) -> Arc<LocalServers> {
    let change = Arc::new(change);
    Arc::new(LocalServers::start(&job.protocol, |network| {
        Tap(move |to, request: Request, done: Callback| {
            let (change, copy) = (Arc::clone(&change), request.clone());
            let changed = move |mut outcome| {
                change(to, &copy, &mut outcome);
                done(outcome);
            };
            network.send(to, request, Box::new(changed));
        })
    }))
}

pub fn change(payload: &mut Payload, edit: impl FnOnce(&mut [u64])) {
    let mut words = payload.words();
    edit(&mut words);
    *payload = Payload::of_words(&words, 1);
}
