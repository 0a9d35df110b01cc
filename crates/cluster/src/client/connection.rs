//! One member's connections to a cluster.

use std::sync::Arc;

use crossalign_grpc::{Credentials, JobChannel, Network, Peers};
use crossalign_run::Hooks;

use crate::{Cluster, ClusterError, JobFile};

/// They are made when needed, and clones share them.
#[derive(Clone)]
pub struct Connection {
    /// The cluster.
    pub cluster: Cluster,
    pub(super) credentials: Arc<Credentials>,
    pub(super) network: Arc<Network>,
    /// How the member follows and stops its calls.
    pub hooks: Hooks,
}

impl Connection {
    /// The member's name.
    pub fn name(&self) -> &str {
        &self.credentials().member().name
    }

    /// The member's key, and its place in the cluster.
    pub fn credentials(&self) -> &Arc<Credentials> {
        &self.credentials
    }

    /// The servers.
    pub fn peers(&self) -> &Arc<Peers> {
        self.network.peers()
    }

    /// The channel of a job that was made for this cluster.
    pub(super) fn open(&self, job: &JobFile) -> Result<JobChannel, ClusterError> {
        job.parties.check(&self.cluster.members).map(|()| self.channel_of(job))
    }

    pub(super) fn channel_of(&self, job: &JobFile) -> JobChannel {
        JobChannel::new(
            &self.peers().among(&job.parties.servers),
            job.description(),
            job.parties.version(&job.spec),
        )
    }
}
