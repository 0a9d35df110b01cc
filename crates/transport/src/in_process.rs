//! The transport for parties that share a process: a request is a call, and payloads move uncopied.

use std::sync::{Arc, OnceLock, Weak};

use crate::{Callback, Failure, Request, Service, Transport};

/// Delivers each request on the sender's own thread.
#[derive(Debug)]
pub struct InProcess {
    // Weak, because servers hold the transport in turn.
    servers: Vec<OnceLock<Weak<dyn Service>>>,
}

impl InProcess {
    /// Room for this many servers, all unreachable until attached.
    pub fn new(servers: usize) -> Self {
        Self { servers: (0..servers).map(|_| OnceLock::new()).collect() }
    }

    /// Makes `server` reachable for as long as the caller keeps it. An index is given out once.
    ///
    /// # Panics
    /// If the index is taken, or out of range.
    pub fn attach(&self, index: usize, server: &Arc<dyn Service>) {
        assert!(self.servers[index].set(Arc::downgrade(server)).is_ok(), "index already in use");
    }
}

impl Transport for InProcess {
    fn send(&self, to: usize, request: Request, done: Callback) {
        done(match self.servers.get(to).and_then(OnceLock::get).and_then(Weak::upgrade) {
            Some(server) => server.serve(request),
            None => Err(Failure::unreachable("not running")),
        });
    }
}
