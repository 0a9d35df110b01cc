//! The calls that a member can make.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crossalign_error::{Error, ErrorKind, start_threads};
use crossalign_field::Backend;
use crossalign_grpc::Network;
use crossalign_numeric::{Array, Labels};
use crossalign_plan::with_protocol;
use crossalign_protocol::drivers::{self, Reach, WaitFor};
use crossalign_run::{Delivery, Hooks, Product, Progress};

use super::job_status::DELETE;
use super::record::remove_spent_records;
use super::{
    Broadcast, CollectOptions, Connection, ListedJob, MatchOptions, Matched, ServerStatus,
    ShareOptions, collect, job_list, matching, server_status, share,
};
use crate::{Cluster, ClusterError, Identity, JobFile};

/// One member's connections to a cluster. They are made when needed, and clones share them.
#[derive(Clone)]
pub struct Client {
    connection: Connection,
    min_colluding: usize,
}

impl Client {
    /// Checks that the cluster pins this identity, and that its certificate is in date.
    ///
    /// # Errors
    /// If the cluster does not know the identity, or its certificate is out of date.
    pub fn new(cluster: &Cluster, identity: &Identity) -> Result<Self, Error> {
        Backend::selected()?;
        let credentials = cluster.admit(identity)?;
        let network = Arc::new(Network::new(Arc::clone(&credentials))?);
        let connection =
            Connection { cluster: cluster.clone(), credentials, network, hooks: Hooks::default() };
        Ok(Self { connection, min_colluding: 0 })
    }

    /// Calls `report` often while this client prepares, shares or collects.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.connection.hooks.progress = Some(Arc::new(report));
        self
    }

    /// Asks `stop` just as often, and ends the work once it says yes.
    #[must_use]
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.connection.hooks.stop = Some(Arc::new(stop));
        self
    }

    /// How long a server may show no sign of life before it counts as down. The default is 2.5
    /// seconds, and the least is 1. It holds for this client's clones too.
    #[must_use]
    pub fn patience(mut self, patience: Duration) -> Self {
        self.connection.peers().set_patience(patience);
        self.connection.hooks.patience = Some(self.connection.peers().patience());
        self
    }

    /// Waits for every server that is up, however slow, where by default a spare one gets a moment.
    /// Every answer is then checked against the others, and every faulty server is named.
    #[must_use]
    pub fn wait_for_all(mut self) -> Self {
        self.connection.hooks.waits_for = WaitFor::All;
        self
    }

    /// Refuses to [`share`](Self::share) in a job unless so many servers together learn nothing.
    #[must_use]
    pub fn min_colluding(self, servers: usize) -> Self {
        Self { min_colluding: servers, ..self }
    }

    /// The member's name.
    pub fn name(&self) -> &str {
        self.connection.name()
    }

    /// Asks all servers at once whether they are up.
    pub fn status(&self) -> Vec<ServerStatus> {
        let statuses = server_status::ask_all(&self.connection);
        remove_spent_records(&self.connection, None);
        statuses
    }

    /// The jobs on the servers that this member is a source or a master of, the first to expire first.
    ///
    /// # Errors
    /// If no server can be asked.
    pub fn jobs(&self) -> Result<Vec<ListedJob>, Error> {
        job_list::ask_all(&self.connection)
    }

    /// Lets the servers exchange their one-time randomness now, so that the job needs no traffic
    /// between them later. It does not change the result. Any party of the job may ask. It does
    /// nothing unless [`JobFile::can_be_prepared`].
    ///
    /// # Errors
    /// If this member is not a party, or too few servers can reach each other.
    pub fn prepare(&self, job: &JobFile) -> Result<Delivery, Error> {
        start_threads()?;
        let (party, channel, spec) =
            (job.role_of(self.name())?, self.connection.open(job)?, &job.spec);
        let mut absent = Vec::new();
        for lanes in spec.lane_groups().filter(|_| job.can_be_prepared()) {
            let watcher = self.connection.hooks.watch_lanes(&lanes, spec);
            absent.extend(with_protocol!(
                job.protocol(&self.connection.cluster, channel.job(), lanes)?,
                |protocol| {
                    drivers::prepare(&protocol, &channel, party, Reach::Everyone, &watcher)?
                }
            ));
        }
        Ok(Delivery::new(spec.plan.servers(), &absent))
    }

    /// Sends this member's input to the servers, as shares. Data outside the job's shape or bounds
    /// is refused before anything is sent. With the same data it can be run again, and then sends
    /// the very same shares to the servers that lack them.
    ///
    /// # Errors
    /// If this member is not a source, the data is not as declared or not what it shared before, or
    /// too few servers take it.
    pub fn share(&self, job: &JobFile, array: &Array, labels: &Labels) -> Result<Delivery, Error> {
        self.share_with(job, array, labels, &ShareOptions::default())
    }

    /// As [`share`](Self::share), with options. A repeating source begins a new run with it, unless
    /// its data is that of the latest.
    ///
    /// # Errors
    /// As [`share`](Self::share), or if the job has had all its runs.
    pub fn share_with(
        &self,
        job: &JobFile,
        array: &Array,
        labels: &Labels,
        options: &ShareOptions,
    ) -> Result<Delivery, Error> {
        let shared = self.send(job, array, labels, options);
        // A failure that is not the servers' must leave them uncalled.
        if shared.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Unavailable) {
            remove_spent_records(&self.connection, Some(job));
        }
        shared
    }

    fn send(
        &self,
        job: &JobFile,
        array: &Array,
        labels: &Labels,
        options: &ShareOptions,
    ) -> Result<Delivery, Error> {
        let (colluding, least) = (job.plan().colluding(), self.min_colluding);
        if colluding < least {
            return Err(ClusterError::TooFewColluding { colluding, least }.into());
        }
        start_threads()?;
        share::send(&self.connection, job, array, labels, options)
    }

    /// Shares an input for one run of a repeated job, and collects that run, whatever `collecting` says.
    ///
    /// # Errors
    /// Unless this member is the repeating source and a master; or as [`share_with`](Self::share_with)
    /// and [`collect`](Self::collect).
    pub fn query(
        &self,
        job: &JobFile,
        array: &Array,
        labels: &Labels,
        sharing: &ShareOptions,
        collecting: &CollectOptions,
    ) -> Result<Product, Error> {
        let (input, _) = job.repeat().ok_or(ClusterError::NotRepeated)?;
        job.require_master(self.name())?;
        job.require_repeating(self.name(), input)?;
        let sharing = ShareOptions { input: Some(input), ..sharing.clone() };
        let run = self.send(job, array, labels, &sharing)?.run;
        collect::run(&self.connection, job, &CollectOptions { run, ..collecting.clone() })
    }

    /// Waits for the sources, and decodes the result, as often as the master likes.
    ///
    /// # Errors
    /// If this member is not a master, a source does not share in time, the labels disagree, or
    /// too few servers answer rightly.
    pub fn collect(&self, job: &JobFile, options: &CollectOptions) -> Result<Product, Error> {
        job.require_master(self.name())?;
        start_threads()?;
        let product = collect::run(&self.connection, job, options)?;
        remove_spent_records(&self.connection, None);
        Ok(product)
    }

    /// Removes the job's shares and noise from the servers.
    ///
    /// # Errors
    /// If this member is not a master, or no server can do it.
    pub fn delete(&self, job: &JobFile) -> Result<Delivery, Error> {
        job.require_master(self.name())?;
        let (channel, hooks) = (self.connection.channel_of(job), &self.connection.hooks);
        let broadcast = Broadcast::of(&channel, job.plan());
        let absent = broadcast.once(&channel.call(DELETE), (1, hooks.patiently()), hooks)?.absent();
        job.spec.require_servers(1, &absent)?;
        remove_spent_records(&self.connection, Some(job));
        Ok(Delivery::new(job.plan().servers(), &absent))
    }

    /// Finds the ids that this member has in common with the member `other`, who makes the same call.
    ///
    /// Each learns those ids and how many the other has. The servers carry sealed messages, and learn
    /// the sizes. Ids are compared exactly as they are given.
    ///
    /// # Errors
    /// If an id is repeated, one side has more ids than the other allows, no server is up, or the other
    /// does not take part.
    #[doc(alias = "psi", alias = "intersect")]
    pub fn match_ids(
        &self,
        other: &str,
        ids: &[impl AsRef<str>],
        options: &MatchOptions,
    ) -> Result<Matched, Error> {
        start_threads()?;
        matching::run(
            &self.connection,
            other,
            &Vec::from_iter(ids.iter().map(AsRef::as_ref)),
            options,
        )
    }

    #[doc(hidden)]
    pub fn connection(&self) -> &Connection {
        &self.connection
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("name", &self.name()).finish_non_exhaustive()
    }
}
