//! Keeps the master free while a dealer in its own process waits for a slow peer.

use std::sync::mpsc::channel;
use std::thread::Scope;

use crossalign_transport::{Callback, Request, Transport};
use rayon::ThreadPoolBuilder;

use super::watcher::LAG;

/// Sends each request to deal or to open from a thread of its own, as a transport may serve it in `send`.
pub(super) struct Detached<'scope, 'env> {
    pub(super) scope: &'scope Scope<'scope, 'env>,
    pub(super) inner: &'env dyn Transport,
}

impl Transport for Detached<'_, '_> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if !request.body.involves_others() {
            return self.inner.send(to, request, done);
        }
        let (inner, (sending, sent)) = (self.inner, channel::<()>());
        let threads = rayon::current_thread_index().map(|_| rayon::current_num_threads());
        self.scope.spawn(move || {
            with_threads(threads, || inner.send(to, request, done));
            drop(sending);
        });
        // Deals that end promptly keep their order, so a small job runs the same way every time.
        _ = sent.recv_timeout(LAG);
    }
}

/// A new thread falls to the global pool, which a caller with a pool of its own must stay out of: it
/// may be larger, and in a forked process it has no threads.
fn with_threads(threads: Option<usize>, work: impl FnOnce() + Send) {
    match threads.map(|threads| ThreadPoolBuilder::new().num_threads(threads).build()) {
        Some(Ok(pool)) => pool.install(work),
        _ => work(),
    }
}
