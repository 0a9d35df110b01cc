//! The flags that name a cluster, a job, and who we are in them.

use std::path::PathBuf;
use std::time::Duration;

use crossalign::Error;
use crossalign::cluster::{Client, Cluster, Identity, JobFile};

use crate::flags::WaitFlag;

#[derive(clap::Args)]
pub(super) struct Patience {
    /// How long a server may show no sign of life before it counts as down [default: 2.5]
    #[arg(long, value_name = "SECONDS", value_parser = duration, requires = "identity")]
    pub(super) patience: Option<Duration>,
}

impl Patience {
    pub(super) fn client(&self, cluster: &Cluster, identity: &Identity) -> Result<Client, Error> {
        Ok(self.patience.into_iter().fold(Client::new(cluster, identity)?, Client::patience))
    }
}

impl WaitFlag {
    pub fn on(&self, client: Client) -> Client {
        if self.wait_for_all { client.wait_for_all() } else { client }
    }
}

/// A cluster, and who we are in it.
#[derive(clap::Args)]
pub(super) struct Membership {
    /// The cluster file
    #[arg(long, value_name = "FILE")]
    pub(super) cluster: PathBuf,
    /// Your identity's folder
    #[arg(long, value_name = "DIR")]
    pub(super) identity: PathBuf,
    #[command(flatten)]
    pub(super) waiting: Patience,
}

impl Membership {
    pub(super) fn load(&self) -> Result<(Cluster, Identity), Error> {
        Ok((Cluster::load(&self.cluster)?, Identity::load(&self.identity)?))
    }
}

/// The same, for a command that can also run in this process.
#[derive(clap::Args)]
pub struct ClusterFlags {
    /// Use the servers in this cluster file, in place of running every party in this process
    #[arg(long, value_name = "FILE", requires = "identity")]
    pub(super) cluster: Option<PathBuf>,
    /// Your identity's folder
    #[arg(long, value_name = "DIR", requires = "cluster")]
    pub(super) identity: Option<PathBuf>,
    #[command(flatten)]
    pub(super) waiting: Patience,
}

impl ClusterFlags {
    pub fn client(&self) -> Result<Option<Client>, Error> {
        let connect = |(cluster, identity)| {
            self.waiting.client(&Cluster::load(cluster)?, &Identity::load(identity)?)
        };
        self.cluster.as_ref().zip(self.identity.as_ref()).map(connect).transpose()
    }
}

/// A job, and who we are in it.
#[derive(clap::Args)]
pub(super) struct Participation {
    /// The job file
    #[arg(value_name = "JOB")]
    pub(super) job: PathBuf,
    /// Your identity's folder
    #[arg(long, value_name = "DIR")]
    pub(super) identity: PathBuf,
    /// The cluster file [default: the one that the job file names]
    #[arg(long, value_name = "FILE")]
    pub(super) cluster: Option<PathBuf>,
    #[command(flatten)]
    pub(super) waiting: Patience,
    #[command(flatten)]
    spares: WaitFlag,
}

impl Participation {
    pub(super) fn join(&self) -> Result<(JobFile, Cluster, Client), Error> {
        self.join_by(JobFile::find_cluster)
    }

    pub(super) fn join_by(
        &self,
        find: fn(&JobFile, &Identity) -> Result<Cluster, Error>,
    ) -> Result<(JobFile, Cluster, Client), Error> {
        let (job, identity) = (JobFile::load(&self.job)?, Identity::load(&self.identity)?);
        let cluster = self.cluster.as_ref().map_or_else(|| find(&job, &identity), Cluster::load)?;
        let client = self.waiting.client(&cluster, &identity)?;
        Ok((job, cluster, self.spares.on(client)))
    }
}

/// Seconds, or a time with units such as `90m`.
pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or("give seconds, or a time such as 90m or 7d")
}
