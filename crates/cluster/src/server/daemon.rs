//! A running server.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crossalign_error::Error;
use crossalign_field::Backend;
use crossalign_grpc::wire::{DatabaseCall, Greeting, Malformed, call, reply};
use crossalign_grpc::{Handler, Listener, Network, Peers, Refused, SetupError};
use crossalign_store::files::FileError;
use crossalign_store::{Limits, Store};
use crossalign_transport::lock;

use super::CallError;
use super::jobs::JobService;
use super::mailbox::Mailbox;
use crate::{Cluster, Identity};

/// How long a server that has stopped waits for its last calls to let go of the store.
const RELEASE: Duration = Duration::from_secs(2);

/// The options of a [`Daemon`].
#[derive(Debug, Clone)]
pub struct DaemonOptions {
    cluster: Cluster,
    identity: Identity,
    /// Where to listen, if not at its address in the cluster file.
    pub listen: Option<String>,
    /// The store's folder.
    pub store: PathBuf,
    /// What it refuses to go beyond.
    pub limits: Limits,
    /// How long another server may be silent.
    pub patience: Option<Duration>,
}

impl DaemonOptions {
    /// The defaults.
    pub fn new(cluster: &Cluster, identity: &Identity) -> Self {
        let keep = Duration::from_secs(30 * 24 * 3600);
        Self {
            cluster: cluster.clone(),
            identity: identity.clone(),
            listen: None,
            store: identity.0.folder().join("store"),
            limits: Limits { job_size: 64 << 30, disk_per_party: 256 << 30, jobs: 1000, keep },
            patience: None,
        }
    }
}

/// The part of a server that answers calls about databases.
pub trait Databases: Send + Sync {
    /// Handles a call from the member with index `caller`.
    ///
    /// # Errors
    /// If it will not carry the call out.
    fn handle(&self, caller: usize, call: DatabaseCall) -> Result<reply::Kind, CallError>;

    /// Drops what has been abandoned.
    fn sweep(&self);
}

/// Takes up the databases in a store.
pub type OpenDatabases = fn(&Arc<Peers>, &Store) -> Result<Box<dyn Databases>, FileError>;

struct Services {
    jobs: JobService,
    mailbox: Mailbox,
    databases: Option<Box<dyn Databases>>,
    peers: Arc<Peers>,
    is_forked: bool,
    _store: Store,
    /// Last, so that it is dropped after the store's lock.
    _in_use: Sender<()>,
}

/// Whether this process was forked from one that ran a server. It then lacks rayon's global threads.
fn is_forked() -> bool {
    static FIRST: OnceLock<u32> = OnceLock::new();
    *FIRST.get_or_init(process::id) != process::id()
}

impl Handler for Services {
    fn handle(&self, caller: usize, call: call::Kind) -> Result<reply::Kind, Refused> {
        if !self.is_forked {
            return Ok(self.route(caller, call)?);
        }
        // Calls wait for each other, so they would deadlock in one pool.
        let pool = rayon::ThreadPoolBuilder::new().build().map_err(CallError::other)?;
        Ok(pool.install(|| self.route(caller, call))?)
    }
}

impl Services {
    fn route(&self, caller: usize, call: call::Kind) -> Result<reply::Kind, CallError> {
        match call {
            call::Kind::Hello(_) => Ok(reply::Kind::Greeting(Greeting {
                version: env!("CARGO_PKG_VERSION").into(),
                cluster: self.peers.credentials.cluster.digest().0.to_vec().into(),
                jobs: self.jobs.count() as u64,
            })),
            call::Kind::Job(call) => self.jobs.handle(caller, call),
            call::Kind::JobIds(ids) => Ok(reply::Kind::JobStates(self.jobs.states(ids))),
            call::Kind::Database(call) => {
                self.databases.as_ref().ok_or(CallError::NoRetrieval)?.handle(caller, call)
            }
            call::Kind::Mail(mail) => {
                self.mailbox.handle(&self.peers.credentials.cluster, caller, mail)
            }
            call::Kind::Relay(_) => Err(Malformed { part: "route" }.into()),
        }
    }
}

/// One server of a cluster. Dropping it stops it, after a short wait for the calls in hand.
pub struct Daemon {
    /// Where it listens.
    pub address: SocketAddr,
    process: u32,
    running: Option<(Listener, Sender<()>, Network)>,
    released: Mutex<Receiver<()>>,
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if self.process == process::id() {
            self.running = None;
            _ = lock(&self.released).recv_timeout(RELEASE);
        } else {
            // A forked child has none of the threads, and must leave the parent's server alone.
            std::mem::forget(self.running.take());
        }
    }
}

impl Daemon {
    /// Takes up the store and starts to listen.
    ///
    /// # Errors
    /// If the identity is not one of the cluster's servers, or its store or port cannot be used.
    pub fn start(options: DaemonOptions, databases: Option<OpenDatabases>) -> Result<Self, Error> {
        let DaemonOptions { cluster, identity, listen, store, limits, patience } = options;
        Backend::selected()?;
        let credentials = cluster.admit(&identity)?;
        let member = credentials.member().clone();
        let (certificate, name) = (member.certificate_digest().into(), member.name);
        let address = member.address.ok_or(SetupError::NotAServer { name })?;
        let (network, store) =
            (Network::new(credentials)?, Store::open(&store, certificate, limits)?);
        let (peers, (in_use, released)) = (network.peers(), channel());
        patience.inspect(|&patience| peers.set_patience(patience));
        let services = Arc::new(Services {
            jobs: JobService::open(cluster, peers, &store)?,
            mailbox: Mailbox::default(),
            databases: databases.map(|open| open(peers, &store)).transpose()?,
            peers: Arc::clone(peers),
            is_forked: is_forked(),
            _store: store,
            _in_use: in_use,
        });
        let listener = Listener::start(peers, &listen.unwrap_or(address), services.clone())?;

        let (running, stopped) = channel();
        let pause = (limits.keep / 4).clamp(Duration::from_millis(250), Duration::from_secs(60));
        let sweep = move || {
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                services.jobs.sweep();
                services.mailbox.sweep();
                services.databases.iter().for_each(|databases| databases.sweep());
            }
        };
        std::thread::Builder::new().spawn(sweep).map_err(|cause| SetupError::Threads { cause })?;
        let (address, process) = (listener.address(), process::id());
        Ok(Self {
            address,
            process,
            running: Some((listener, running, network)),
            released: released.into(),
        })
    }
}
