//! A member's way to every server, for callers that know nothing of async.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io};

use crossalign_transport::{Failure, lock};
use tokio::runtime::{Handle, Runtime};

use crate::dial::Dialler;
use crate::direct::{Answered, Direct};
use crate::link::Link;
use crate::nonce::Binding;
use crate::patience::Patience;
use crate::resolve::system_resolver;
use crate::threads::BlockingPool;
use crate::wire::call;
use crate::{Credentials, Digest, Member, SetupError, relay, threads};

/// Why a server that a job or a database was made for cannot be called.
pub const DEPARTED: &str = "it was removed from the cluster, or replaced";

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
        let runtime = threads::runtime().map_err(|cause| SetupError::Threads { cause })?;
        let dialler = Arc::new(Dialler {
            credentials: Arc::clone(&credentials).into(),
            patience: Patience::new(),
            resolver: Arc::new(resolver),
        });
        let links = credentials
            .cluster
            .servers()
            .iter()
            .map(|server| Link::new(&dialler, server))
            .collect();
        let current = Arc::new(Mutex::new(Direct { credentials, links }.into()));
        let peers = Arc::new(Peers {
            dialler,
            current,
            keys: None,
            binding: None,
            runtime: runtime.handle().clone(),
            blocking: BlockingPool::new().into(),
        });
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
        f.debug_struct("Network").field("as", &self.peers.credentials().identity).finish()
    }
}

/// Some servers, numbered from 0, as one member reaches them.
#[derive(Clone)]
pub struct Peers {
    pub(crate) dialler: Arc<Dialler>,
    current: Arc<Mutex<Arc<Direct>>>,
    /// The key behind each number; `None` for all that the cluster file has at the time of a call.
    keys: Option<Arc<[Digest]>>,
    /// Set where all that is passed is tries of one message.
    binding: Option<Arc<Binding>>,
    pub(crate) runtime: Handle,
    pub(crate) blocking: Arc<BlockingPool>,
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
    /// Who this member is, and the cluster as it was last read.
    pub fn credentials(&self) -> Arc<Credentials> {
        Arc::clone(&self.direct().credentials)
    }

    /// The servers that these `keys` [mean](crate::Members::servers_meant), whose numbers hold whatever
    /// becomes of the cluster file.
    pub fn among(&self, keys: &[Digest]) -> Arc<Self> {
        let keys = self.credentials().cluster.servers_meant(keys).into();
        Arc::new(Self { keys: Some(keys), ..self.clone() })
    }

    /// The same servers, for one message that may have to be [passed](Self::pass) again in another form.
    pub(crate) fn for_one_message(&self) -> Arc<Self> {
        Arc::new(Self { binding: Some(Arc::default()), ..self.clone() })
    }

    /// How many numbers there are.
    pub fn count(&self) -> usize {
        self.keys.as_ref().map_or_else(|| self.direct().links.len(), |keys| keys.len())
    }

    /// The number of a member that is one of these servers.
    pub fn number_of(&self, member: &Member) -> Option<usize> {
        match &self.keys {
            Some(keys) => keys.iter().position(|&key| key == member.key()),
            None => self.credentials().cluster.place_of(member.key()),
        }
    }

    /// This member's own number.
    pub fn own_number(&self) -> Option<usize> {
        self.number_of(self.credentials().member())
    }

    /// The place in the cluster file of the server with this number, unless it has left.
    pub fn place_of(&self, number: usize) -> Option<usize> {
        self.place_in(&self.direct(), number)
    }

    fn place_in(&self, direct: &Direct, number: usize) -> Option<usize> {
        match &self.keys {
            Some(keys) => direct.credentials.cluster.place_of(*keys.get(number)?),
            None => Some(number).filter(|&number| number < direct.links.len()),
        }
    }

    /// Has a server go by a new cluster file and certificate. Calls in hand, and connections to servers
    /// that are as they were, go on.
    ///
    /// # Errors
    /// If this member's own key has changed.
    pub fn reload(&self, credentials: Arc<Credentials>) -> Result<(), SetupError> {
        let mut current = lock(&self.current);
        if credentials.member().key() != current.credentials.member().key() {
            return Err(SetupError::OtherKey);
        }
        let link = |server: &Member| {
            let kept = current.links.iter().find(|link| link.server == *server);
            kept.cloned().unwrap_or_else(|| Link::new(&self.dialler, server))
        };
        let links = credentials.cluster.servers().iter().map(link).collect();
        *lock(&self.dialler.credentials) = Arc::clone(&credentials);
        *current = Direct { credentials, links }.into();
        drop(current);
        self.watch_neighbours();
        Ok(())
    }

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
    pub fn call(&self, to: usize, kind: call::Kind, done: impl FnOnce(Answered) + Send + 'static) {
        let (direct, to) = self.find(to);
        self.spawn(async move { direct.exchange(to?, kind.into()).await }, done);
    }

    /// As [`Peers::call`], from one server to another, along the cluster's links.
    pub fn pass(&self, to: usize, kind: call::Kind, done: impl FnOnce(Answered) + Send + 'static) {
        let (direct, to) = self.find(to);
        let binding = self.binding.clone().unwrap_or_default();
        self.spawn(async move { relay::send(&direct, to?, kind, &binding).await }, done);
    }

    fn find(&self, number: usize) -> (Arc<Direct>, Result<usize, Failure>) {
        let direct = self.direct();
        let place = self.place_in(&direct, number).ok_or_else(|| Failure::unreachable(DEPARTED));
        (direct, place)
    }

    /// Has a server that relays watch its neighbours, so that it finds all frozen ones at once.
    pub(crate) fn watch_neighbours(&self) {
        let Direct { credentials, links } = &*self.direct();
        for (server, link) in links.iter().enumerate() {
            if credentials
                .cluster
                .topology()
                .is_some_and(|it| it.are_linked(credentials.index, server))
            {
                link.watch(&self.runtime);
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

    pub(crate) fn direct(&self) -> Arc<Direct> {
        Arc::clone(&lock(&self.current))
    }
}
