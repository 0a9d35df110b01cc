//! A running server.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use crossalign_error::{Error, start_threads};
use crossalign_field::Backend;
use crossalign_grpc::{Credentials, Listener, Network, Page, SetupError};
use crossalign_store::{Limits, Owner, Store, files};
use crossalign_transport::lock;

use super::metrics;
use super::services::{OpenDatabases, Services};
use crate::{Cluster, ClusterError, Identity};

/// How often it looks for its operator's requests.
const TICK: Duration = Duration::from_millis(250);
/// How long a server that has stopped waits for its last calls to let go of the store.
const RELEASE: Duration = Duration::from_secs(2);

/// The options of a [`Daemon`].
#[derive(Debug, Clone)]
pub struct DaemonOptions {
    cluster: Cluster,
    identity: Identity,
    /// Where to listen, if not at its address in the cluster file.
    pub listen: Option<String>,
    /// Where to serve metrics, if anywhere.
    pub metrics: Option<String>,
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
            metrics: None,
            store: identity.store(),
            limits: Limits { job_size: 64 << 30, disk_per_party: 256 << 30, jobs: 1000, keep },
            patience: None,
        }
    }
}

/// The server's place in the cluster, and its address there.
fn admit(cluster: &Cluster, identity: &Identity) -> Result<(Arc<Credentials>, String), SetupError> {
    let credentials = cluster.admit(identity)?;
    let address = credentials.member().address.clone();
    Ok((
        credentials,
        address.ok_or_else(|| SetupError::NotAServer { name: identity.name().into() })?,
    ))
}

/// One server of a cluster. Dropping it stops it, after a short wait for the calls in hand.
pub struct Daemon {
    /// Where it listens.
    pub address: SocketAddr,
    /// Where it serves metrics.
    pub metrics_address: Option<SocketAddr>,
    /// What handles its calls.
    pub services: Weak<Services>,
    process: u32,
    running: Option<(Listener, Option<Page>, Sender<()>, Network)>,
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
        let DaemonOptions { cluster, identity, listen, metrics, store, limits, patience } = options;
        Backend::selected()?;
        start_threads()?;
        let (credentials, address) = admit(&cluster, &identity)?;
        let member = credentials.member();
        let owner = Owner {
            certificate: member.certificate_digest().into(),
            key: Some(member.key().into()),
        };
        if store == identity.store() {
            files::private_folder(&store)?;
        }
        let (network, store) = (Network::new(credentials)?, Store::open(&store, owner, limits)?);
        let (peers, (in_use, released)) = (network.peers(), channel::<()>());
        patience.inspect(|&patience| peers.set_patience(patience));
        let services = Arc::new(Services::open(peers, store, databases, in_use)?);
        let listener = Listener::start(peers, &listen.unwrap_or(address), services.clone())?;
        let (watched, counts) = (Arc::downgrade(&services), Arc::clone(&listener.counts));
        let write =
            move || watched.upgrade().map(|it| metrics::write(&it, &counts)).unwrap_or_default();
        let page = metrics
            .map(|address| Page::start(peers, &address, metrics::PAGE, write))
            .transpose()?;

        let ((running, stopped), weak) = (channel(), Arc::downgrade(&services));
        let (pause, mut swept) = ((limits.keep / 4).min(Duration::from_secs(60)), Instant::now());
        let tend = move || {
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                services.serve_requests();
                if swept.elapsed() >= pause {
                    services.sweep();
                    swept = Instant::now();
                }
            }
        };
        std::thread::Builder::new().spawn(tend).map_err(|cause| SetupError::Threads { cause })?;
        Ok(Self {
            address: listener.address(),
            metrics_address: page.as_ref().map(|page| page.address),
            services: weak,
            process: process::id(),
            running: Some((listener, page, running, network)),
            released: released.into(),
        })
    }

    /// Goes by this cluster and this certificate from now on.
    ///
    /// # Errors
    /// If this server is not in it, with the key that it has. All then stays as it was.
    pub fn reload(&self, cluster: &Cluster, identity: &Identity) -> Result<(), Error> {
        if cluster.members.place_of(identity.0.member().key()).is_none() {
            return Err(ClusterError::Removed { name: identity.name().into() }.into());
        }
        let (credentials, _) = admit(cluster, identity)?;
        Ok(self
            .running
            .as_ref()
            .map_or(Ok(()), |(.., network)| network.peers().reload(credentials))?)
    }
}
