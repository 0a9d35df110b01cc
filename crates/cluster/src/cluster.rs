//! A cluster, and the plans that fit it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossalign_error::Error;
use crossalign_grpc::{Credentials, Digest, Members, SetupError};
use crossalign_plan::{Plan, PlanError, PlanOptions, Site, Workload};
use crossalign_protocol::Dealing;

use crate::{ClusterError, Identity};

/// The servers and the other parties, each with its pinned certificate.
#[derive(Debug, Clone)]
pub struct Cluster {
    pub(crate) members: Arc<Members>,
    pub(crate) path: PathBuf,
}

impl Cluster {
    pub(crate) const FILE: &str = "cluster.toml";

    /// Reads a cluster file.
    ///
    /// # Errors
    /// If it cannot be read, or is not a sound cluster file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_path_buf();
        Ok(Self { members: Members::load(&path)?.into(), path })
    }

    /// The servers' names, in the order of their numbers.
    pub fn servers(&self) -> Vec<&str> {
        self.members.servers().iter().map(|server| server.name.as_str()).collect()
    }

    pub(crate) fn admit(&self, identity: &Identity) -> Result<Arc<Credentials>, SetupError> {
        let credentials = Credentials::new(Arc::clone(&self.members), Arc::clone(&identity.0))?;
        credentials.check_dates().map(|()| credentials)
    }

    /// What binds a job with these parties to this cluster.
    pub(crate) fn digest_with<'a>(
        &self,
        parties: impl IntoIterator<Item = &'a String>,
    ) -> Result<Digest, ClusterError> {
        let member = |name: &String| {
            self.members
                .member(name)
                .ok_or_else(|| ClusterError::NoSuchMember { name: name.clone() })
        };
        Ok(self
            .members
            .digest_with(parties.into_iter().map(member).collect::<Result<Vec<_>, _>>()?))
    }

    fn check_links(&self, plan: &Plan) -> Result<(), ClusterError> {
        if plan.steps() > 1 {
            return self
                .check_connected(plan.servers(), "add links, which the steps of a program need");
        }
        let (Some(topology), Dealing::Servers(_)) = (self.members.topology(), plan.dealing())
        else {
            return Ok(());
        };
        let name = |server: usize| self.members.servers()[server].name.clone();
        if plan.has_second_round()
            && let Some(ends) = topology.missing_link(plan.servers())
        {
            return Err(ClusterError::Incomplete {
                scheme: plan.scheme_name(),
                ends: ends.map(name),
            });
        }
        self.check_connected(plan.servers(), "add links, or use --dealers sources")
    }

    /// Refuses links over which the first so many `servers` could not deal noise.
    #[doc(hidden)]
    pub fn check_connected(
        &self,
        servers: usize,
        remedy: &'static str,
    ) -> Result<(), ClusterError> {
        let cut_off = self.members.topology().map(|it| it.cut_off(servers)).unwrap_or_default();
        let names: Vec<String> =
            cut_off.into_iter().map(|it| self.members.servers()[it].name.clone()).collect();
        if names.is_empty() { Ok(()) } else { Err(ClusterError::CutOff { names, remedy }) }
    }
}

impl Site for Cluster {
    fn plan(&self, options: &PlanOptions, workload: &Workload) -> Result<Plan, Error> {
        let servers = self.members.servers().len();
        let within =
            PlanOptions { servers: options.servers.map(|it| it.min(servers)), ..options.clone() };
        let plan = match within.plan_on(servers, workload) {
            Err(PlanError::TooFewServers { needed, reason, alternative, .. })
                if needed > servers =>
            {
                return Err(ClusterError::TooSmall { needed, servers, reason, alternative }.into());
            }
            plan => plan?,
        };
        if let Some(asked) = options.servers.filter(|&asked| asked > servers) {
            return Err(ClusterError::Outnumbered { asked, servers }.into());
        }
        Ok(self.check_links(&plan).map(|()| plan)?)
    }
}
