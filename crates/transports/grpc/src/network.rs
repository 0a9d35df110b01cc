//! A member's way to every server, for callers that know nothing of async.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use crossalign_transport::Failure;
use tokio::runtime::{Builder, Handle, Runtime};

use crate::dial::Dialler;
use crate::direct::{Answered, Direct};
use crate::link::Link;
use crate::patience::Patience;
use crate::resolve::system_resolver;
use crate::wire::call;
use crate::{Credentials, SetupError, relay};

/// The threads that carry a member's connections. They stop when it is dropped.
pub struct Network {
    runtime: Option<Runtime>,
    peers: Arc<Peers>,
}

impl Network {
    /// Connections are made when they are first needed.
    ///
    /// # Errors
    /// If its threads cannot be started.
    pub fn new(credentials: Arc<Credentials>) -> Result<Self, SetupError> {
        Self::with_resolver(credentials, system_resolver)
    }

    /// As [`Network::new`], with a `resolver` in place of the system's. It gives the addresses of a
    /// host name and port, the best first, and may block.
    ///
    /// # Errors
    /// As [`Network::new`].
    pub fn with_resolver(
        credentials: Arc<Credentials>,
        resolver: impl Fn(&str, u16) -> io::Result<Vec<SocketAddr>> + Send + Sync + 'static,
    ) -> Result<Self, SetupError> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let runtime = Builder::new_multi_thread().worker_threads(cores.min(8)).enable_all().build();
        let runtime = runtime.map_err(|cause| SetupError::Threads { cause })?;
        let dialler = Arc::new(Dialler {
            credentials: Arc::clone(&credentials),
            patience: Patience::new(),
            resolver: Arc::new(resolver),
        });
        let servers = 0..credentials.cluster.servers().len();
        let links = servers.map(|server| Link::new(&dialler, server)).collect();
        let peers =
            Arc::new(Peers { credentials, dialler, links, runtime: runtime.handle().clone() });
        Ok(Self { runtime: Some(runtime), peers })
    }

    /// The servers. Calls to them fail once the network is dropped.
    pub fn peers(&self) -> &Arc<Peers> {
        &self.peers
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network").field("as", &self.peers.credentials.identity).finish()
    }
}

/// The servers, as one member reaches them.
pub struct Peers {
    /// Who that member is.
    pub credentials: Arc<Credentials>,
    pub(crate) dialler: Arc<Dialler>,
    links: Vec<Arc<Link>>,
    pub(crate) runtime: Handle,
}

/// Makes sure that a callback is called, even if its task is dropped.
struct CallbackGuard<C: FnOnce(Answered)>(Option<C>);

impl<C: FnOnce(Answered)> CallbackGuard<C> {
    fn keep(&mut self, outcome: Answered) {
        if let Some(done) = self.0.take() {
            done(outcome);
        }
    }
}

impl<C: FnOnce(Answered)> Drop for CallbackGuard<C> {
    fn drop(&mut self) {
        self.keep(Err(Failure::unreachable("this process is stopping")));
    }
}

impl Peers {
    /// How long a server may show no sign of life before calls to it fail.
    pub fn patience(&self) -> Duration {
        self.dialler.patience.get()
    }

    /// Sets the patience, for open connections too. It starts as [`PATIENCE`](crossalign_transport::PATIENCE).
    /// Less than a second counts as a second, since servers beat only twice in that time.
    pub fn set_patience(&self, patience: Duration) {
        self.dialler.patience.set(patience);
    }

    /// Calls a server directly. `done` is called exactly once, and must not block.
    pub fn call(
        self: &Arc<Self>,
        to: usize,
        kind: call::Kind,
        done: impl FnOnce(Answered) + Send + 'static,
    ) {
        let peers = Arc::clone(self);
        self.spawn(async move { peers.direct().exchange(to, kind).await }, done);
    }

    /// As [`Peers::call`], from one server to another, along the cluster's links.
    pub fn pass(
        self: &Arc<Self>,
        to: usize,
        kind: call::Kind,
        done: impl FnOnce(Answered) + Send + 'static,
    ) {
        let peers = Arc::clone(self);
        self.spawn(async move { relay::send(peers.direct(), to, kind).await }, done);
    }

    /// Has a server that relays watch its neighbours, so that it finds all frozen ones at once.
    pub(crate) fn watch_neighbours(&self) {
        let (own, topology) = (self.credentials.index, self.credentials.cluster.topology());
        for (server, link) in self.links.iter().enumerate() {
            if topology.is_some_and(|topology| topology.are_linked(own, server)) {
                self.runtime.spawn(Arc::clone(link).watch());
            }
        }
    }

    fn spawn(
        &self,
        work: impl Future<Output = Answered> + Send + 'static,
        done: impl FnOnce(Answered) + Send + 'static,
    ) {
        let mut guard = CallbackGuard(Some(done));
        self.runtime.spawn(async move { guard.keep(work.await) });
    }

    pub(crate) fn direct(&self) -> Direct<'_> {
        Direct { credentials: &self.credentials, links: &self.links }
    }
}
