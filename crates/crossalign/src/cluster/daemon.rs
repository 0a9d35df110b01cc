//! The options of a server, and the services that this build gives it.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use crossalign_cluster::{self as cluster, Cluster, DaemonOptions, Identity};
use crossalign_error::Error;

/// The options of a [`Daemon`].
#[derive(Debug, Clone)]
#[must_use]
pub struct DaemonBuilder(DaemonOptions);

impl DaemonBuilder {
    /// The host and port to listen on. The default is the server's address in the cluster file.
    pub fn listen(mut self, address: impl Into<String>) -> Self {
        self.0.listen = Some(address.into());
        self
    }

    /// Serves Prometheus metrics at this host and port, over plain HTTP. They name no member, job or
    /// database. By default there are none.
    pub fn metrics(mut self, address: impl Into<String>) -> Self {
        self.0.metrics = Some(address.into());
        self
    }

    /// The folder for shares and noise. The default is `store` in the identity's folder.
    pub fn store(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.store = folder.into();
        self
    }

    /// The most bytes that one job may take on this server. The default is 64 GiB.
    pub fn max_job_size(mut self, bytes: u64) -> Self {
        self.0.limits.job_size = bytes;
        self
    }

    /// The most bytes in all the jobs that one party brought. The default is 256 GiB.
    pub fn max_disk_per_party(mut self, bytes: u64) -> Self {
        self.0.limits.disk_per_party = bytes;
        self
    }

    /// The most jobs held at a time. The default is 1000.
    pub fn max_jobs(mut self, jobs: usize) -> Self {
        self.0.limits.jobs = jobs;
        self
    }

    /// How long after its making a job is removed. The default is 30 days.
    pub fn keep(mut self, time: Duration) -> Self {
        self.0.limits.keep = time;
        self
    }

    /// How long another server may show no sign of life before this one gives up on it. The
    /// default is 2.5 seconds.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.0.patience = Some(patience);
        self
    }

    /// Takes up the store and starts to listen. Events go to the `tracing` subscriber.
    ///
    /// # Errors
    /// If the identity is not one of the cluster's servers, or its store or port cannot be used.
    pub fn start(self) -> Result<Daemon, Error> {
        #[cfg(feature = "pir")]
        let databases = Some(crossalign_lookup::open_service as _);
        #[cfg(not(feature = "pir"))]
        let databases = None;
        cluster::Daemon::start(self.0, databases).map(Daemon)
    }
}

/// One server of a cluster. Dropping it stops it, after a short wait for the calls in hand.
pub struct Daemon(cluster::Daemon);

impl Daemon {
    /// Starts from the defaults.
    pub fn builder(cluster: &Cluster, identity: &Identity) -> DaemonBuilder {
        DaemonBuilder(DaemonOptions::new(cluster, identity))
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.0.address
    }

    /// Where it serves metrics, if it does.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.0.metrics_address
    }

    /// Takes a new cluster file and a renewed certificate, while its jobs go on. It listens where it did.
    ///
    /// # Errors
    /// If this server is not in that cluster with the key that it has. All then stays as it was.
    pub fn reload(&self, cluster: &Cluster, identity: &Identity) -> Result<(), Error> {
        self.0.reload(cluster, identity)
    }
}

impl fmt::Debug for Daemon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Daemon").field("address", &self.address()).finish_non_exhaustive()
    }
}
