//! A running server.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crossalign_field::Backend;
use crossalign_grpc::wire::{call, reply};
use crossalign_grpc::{Handler, Host, HostError, Limits, Listener, Network, SetupError};

use super::description::Descriptions;
use super::{Cluster, Identity};
use crate::Error;
#[cfg(feature = "pir")]
use crate::pir::Librarian;

/// How long a server that has stopped waits for its last calls to let go of the store.
const RELEASE: Duration = Duration::from_secs(2);

/// The options of a [`Daemon`].
#[derive(Debug, Clone)]
#[must_use]
pub struct DaemonBuilder {
    cluster: Cluster,
    identity: Identity,
    listen: Option<String>,
    store: PathBuf,
    limits: Limits,
    patience: Option<Duration>,
}

impl DaemonBuilder {
    /// The host and port to listen on. The default is the server's address in the cluster file.
    pub fn listen(self, address: impl Into<String>) -> Self {
        Self { listen: Some(address.into()), ..self }
    }

    /// The folder for shares and noise. The default is `store` in the identity's folder.
    pub fn store(self, folder: impl Into<PathBuf>) -> Self {
        Self { store: folder.into(), ..self }
    }

    /// The most bytes that one job may take on this server. The default is 64 GiB.
    pub fn max_job_size(mut self, bytes: u64) -> Self {
        self.limits.job_size = bytes;
        self
    }

    /// The most bytes in all the jobs that one party brought. The default is 256 GiB.
    pub fn max_disk_per_party(mut self, bytes: u64) -> Self {
        self.limits.disk_per_party = bytes;
        self
    }

    /// The most jobs held at a time. The default is 1000.
    pub fn max_jobs(mut self, jobs: usize) -> Self {
        self.limits.jobs = jobs;
        self
    }

    /// How long after its making a job is removed. The default is 30 days.
    pub fn keep(mut self, time: Duration) -> Self {
        self.limits.keep = time;
        self
    }

    /// How long another server may show no sign of life before this one gives up on it. The
    /// default is 2.5 seconds.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Takes up the store and starts to listen. Events go to the `tracing` subscriber.
    pub fn start(self) -> Result<Daemon, Error> {
        Backend::selected()?;
        let credentials = self.cluster.admit(&self.identity)?;
        let (member, server) = (credentials.member().clone(), credentials.index);
        let address = member.address.ok_or(SetupError::NotAServer { name: member.name })?;
        let network = Network::new(credentials)?;
        self.patience.inspect(|&patience| network.peers().set_patience(patience));
        let descriptions = Descriptions { cluster: self.cluster, server };
        let jobs = Host::open(network.peers(), descriptions, &self.store, self.limits)?;
        let (in_use, released) = channel();
        let host = Arc::new(Services {
            #[cfg(feature = "pir")]
            databases: Librarian::open(
                network.peers(),
                jobs.allowances(),
                &self.store,
                self.limits,
            )?,
            jobs,
            is_forked: is_forked(),
            _in_use: in_use,
        });
        let listener =
            Listener::start(network.peers(), &self.listen.unwrap_or(address), host.clone())?;

        let (running, stopped) = channel();
        let pause =
            (self.limits.keep / 4).clamp(Duration::from_millis(250), Duration::from_secs(60));
        let sweep = move || {
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                host.jobs.sweep();
                #[cfg(feature = "pir")]
                host.databases.sweep();
            }
        };
        std::thread::Builder::new().spawn(sweep).map_err(|cause| SetupError::Threads { cause })?;
        let (address, process) = (listener.address(), process::id());
        Ok(Daemon {
            address,
            process,
            running: Some((listener, running, network)),
            released: released.into(),
        })
    }
}

struct Services {
    jobs: Host,
    #[cfg(feature = "pir")]
    databases: Librarian,
    is_forked: bool,
    /// Last, so that it is dropped after the store's lock.
    _in_use: Sender<()>,
}

/// Whether this process was forked from one that ran a server. It then lacks rayon's global threads.
fn is_forked() -> bool {
    static FIRST: OnceLock<u32> = OnceLock::new();
    *FIRST.get_or_init(process::id) != process::id()
}

impl Handler for Services {
    fn handle(&self, caller: usize, call: call::Kind) -> Result<reply::Kind, HostError> {
        if !self.is_forked {
            return self.route(caller, call);
        }
        // Calls wait for each other, so they would deadlock in one pool.
        let pool = rayon::ThreadPoolBuilder::new().build().map_err(std::io::Error::other)?;
        pool.install(|| self.route(caller, call))
    }
}

impl Services {
    fn route(&self, caller: usize, call: call::Kind) -> Result<reply::Kind, HostError> {
        match call {
            #[cfg(feature = "pir")]
            call::Kind::Database(call) => self.databases.handle(caller, call),
            call => self.jobs.handle(caller, call),
        }
    }
}

/// One server of a cluster. Dropping it stops it, after a short wait for the calls in hand.
pub struct Daemon {
    address: SocketAddr,
    process: u32,
    running: Option<(Listener, Sender<()>, Network)>,
    released: Mutex<Receiver<()>>,
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if self.process == process::id() {
            self.running = None;
            _ = crossalign_grpc::lock(&self.released).recv_timeout(RELEASE);
        } else {
            // A forked child has none of the threads, and must leave the parent's server alone.
            std::mem::forget(self.running.take());
        }
    }
}

impl Daemon {
    /// Starts from the defaults.
    pub fn builder(cluster: &Cluster, identity: &Identity) -> DaemonBuilder {
        let keep = Duration::from_secs(30 * 24 * 3600);
        DaemonBuilder {
            cluster: cluster.clone(),
            identity: identity.clone(),
            listen: None,
            store: identity.0.folder().join("store"),
            limits: Limits { job_size: 64 << 30, disk_per_party: 256 << 30, jobs: 1000, keep },
            patience: None,
        }
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl fmt::Debug for Daemon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Daemon").field("address", &self.address()).finish_non_exhaustive()
    }
}
