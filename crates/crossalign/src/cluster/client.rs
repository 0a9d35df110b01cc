//! A member's way to the servers.

use std::fmt;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::Duration;

use crossalign_field::{Backend, Lane};
use crossalign_grpc::wire::{Nothing, call, reply};
use crossalign_grpc::{Credentials, JobChannel, Network};
use crossalign_protocol::drive::{self, Reach};
use serde::Serialize;

use super::canvass::Canvass;
use super::survey::DELETE;
use super::{Cluster, Identity, JobFile};
use crate::lanes::in_lane;
use crate::progress::Hooks;
use crate::{Delivery, Error, Progress};

/// What [`Client::status`] found out about one server.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ServerStatus {
    /// Its number, from 1.
    pub server: usize,
    /// Its name.
    pub name: String,
    /// Its host and port.
    pub address: String,
    /// Whether it is ready for this cluster's jobs.
    pub up: bool,
    /// Why not.
    pub problem: Option<String>,
    /// The version of crossalign that it runs.
    pub version: Option<String>,
    /// How many jobs it holds.
    pub jobs: Option<u64>,
}

/// One member's connections to a cluster. They are made when needed, and clones share them.
#[derive(Clone)]
pub struct Client {
    cluster: Cluster,
    network: Arc<Network>,
    pub(crate) hooks: Hooks,
    pub(super) min_colluding: usize,
}

impl Client {
    /// Checks that the cluster pins this identity, and that its certificate is in date.
    pub fn new(cluster: &Cluster, identity: &Identity) -> Result<Self, Error> {
        Backend::selected()?;
        let network = Arc::new(Network::new(cluster.admit(identity)?)?);
        Ok(Self { cluster: cluster.clone(), network, hooks: Hooks::default(), min_colluding: 0 })
    }

    /// Calls `report` often while this client prepares, shares or collects.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.hooks.progress = Some(Arc::new(report));
        self
    }

    /// Asks `stop` just as often, and ends the work once it says yes.
    #[must_use]
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.hooks.stop = Some(Arc::new(stop));
        self
    }

    /// How long a server may show no sign of life before it counts as down. The default is 2.5
    /// seconds, and the least is 1. It holds for this client's clones too.
    #[must_use]
    pub fn patience(mut self, patience: Duration) -> Self {
        self.network.peers().set_patience(patience);
        self.hooks.patience = Some(self.network.peers().patience());
        self
    }

    /// Refuses to [`share`](Self::share) in a job unless so many servers together learn nothing.
    #[must_use]
    pub fn min_colluding(self, servers: usize) -> Self {
        Self { min_colluding: servers, ..self }
    }

    /// The member's name.
    pub fn name(&self) -> &str {
        &self.credentials().member().name
    }

    /// Asks all servers at once whether they are up.
    pub fn status(&self) -> Vec<ServerStatus> {
        let (members, (sender, replies)) = (&self.cluster.members, channel());
        for server in 0..members.servers().len() {
            let sender = sender.clone();
            let hello = call::Kind::Hello(Nothing {});
            self.network.peers().call(server, hello, move |reply| _ = sender.send((server, reply)));
        }
        drop(sender);
        let status = |(server, reply): (usize, Result<_, crossalign_transport::Failure>)| {
            let member = &members.servers()[server];
            let (name, address) = (member.name.clone(), member.address.clone().unwrap_or_default());
            let (greeting, problem) = match reply {
                Ok(reply::Kind::Greeting(it)) if it.cluster[..] == members.digest().0 => {
                    (Some(it), None)
                }
                Ok(reply::Kind::Greeting(it)) => {
                    (Some(it), Some("its cluster file has other servers or links".into()))
                }
                Ok(_) => (None, Some("its reply made no sense".into())),
                Err(failure) => (
                    None,
                    Some(failure.to_string().replacen(&format!("{name} at {address}: "), "", 1)),
                ),
            };
            let (version, jobs) =
                greeting.map(|it| (it.version.escape_debug().to_string(), it.jobs)).unzip();
            ServerStatus {
                server: server + 1,
                name,
                address,
                up: problem.is_none(),
                problem,
                version,
                jobs,
            }
        };
        let mut statuses: Vec<ServerStatus> = replies.iter().map(status).collect();
        statuses.sort_by_key(|status| status.server);
        self.remove_spent_records(None);
        statuses
    }

    /// Has the servers deal the job's noise now, so that none need reach another later. Any party
    /// of the job may ask. It does nothing unless [`JobFile::can_be_prepared`].
    pub fn prepare(&self, job: &JobFile) -> Result<Delivery, Error> {
        let (party, channel) = (job.role_of(self.name())?, self.open(job)?);
        let mut absent = Vec::new();
        for lane in 0..job.lanes() {
            let watcher = self.hooks.watch(lane, job.lanes());
            absent.extend(in_lane!(lane, I => {
                drive::prepare(&*job.plan().protocol::<Lane<I>>(channel.job(), I)?, &channel, party, Reach::Everyone, &watcher)?
            }));
        }
        Ok(Delivery::new(job.plan().servers, &absent))
    }

    /// Removes the job's shares and noise from the servers. Only its master may.
    pub fn delete(&self, job: &JobFile) -> Result<Delivery, Error> {
        job.require_master(self.name())?;
        let channel = self.open(job)?;
        let canvass = Canvass::of(&channel, job.plan()).once(
            &channel.call(DELETE),
            (1, self.hooks.patiently()),
            &self.hooks,
        )?;
        job.require_servers(1, &canvass.absent())?;
        self.remove_spent_records(Some(job));
        Ok(Delivery::new(job.plan().servers, &canvass.absent()))
    }

    pub(crate) fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    pub(crate) fn credentials(&self) -> &Credentials {
        &self.network.peers().credentials
    }

    pub(crate) fn peers(&self) -> &Arc<crossalign_grpc::Peers> {
        self.network.peers()
    }

    pub(super) fn channel(&self, description: Vec<u8>) -> JobChannel {
        JobChannel::new(self.network.peers(), description)
    }

    /// The channel of a job that was made for this cluster.
    pub(super) fn open(&self, job: &JobFile) -> Result<JobChannel, Error> {
        job.parties.check(&self.cluster)?;
        Ok(self.channel(job.description()))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("name", &self.name()).finish_non_exhaustive()
    }
}
