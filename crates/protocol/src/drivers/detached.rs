//! Keeps the master free while a dealer in its own process waits for a slow peer.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope};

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
        let Some((task, sent)) = self.start() else {
            // Without a thread the master waits for this dealer, which is only slower.
            return self.inner.send(to, request, done);
        };
        _ = task.send((to, request, done));
        // Deals that end promptly keep their order, so a small job runs the same way every time.
        _ = sent.recv_timeout(LAG);
    }
}

type Task = (usize, Request, Callback);

impl Detached<'_, '_> {
    /// A thread that sends one request, and a channel that closes once it has.
    fn start(&self) -> Option<(Sender<Task>, Receiver<()>)> {
        // A new thread falls to the global pool, which a caller with a pool of its own must stay out of: it
        // may be larger, and in a forked process it has no threads.
        let pool = rayon::current_thread_index()
            .map(|_| ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build());
        let (pool, inner) = (pool.transpose().ok()?, self.inner);
        let ((task, tasks), (sending, sent)) = (channel::<Task>(), channel());
        let work = move || {
            match (tasks.recv(), pool) {
                (Ok((to, request, done)), Some(pool)) => {
                    pool.install(|| inner.send(to, request, done))
                }
                (Ok((to, request, done)), None) => inner.send(to, request, done),
                (Err(_), _) => {}
            }
            drop(sending);
        };
        Builder::new().spawn_scoped(self.scope, work).ok().map(|_| (task, sent))
    }
}
