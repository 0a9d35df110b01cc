//! A cluster, and the plans that fit it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossalign_error::Error;
use crossalign_grpc::{Credentials, Members, SetupError, add_members, remove_member};
use crossalign_plan::{Plan, PlanError, PlanOptions, Site, Workload};
use crossalign_protocol::Dealing;

use crate::{ClusterError, Identity};

/// The servers and the other parties, each with its pinned key.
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

    /// Every member's name and fingerprint, the servers first.
    pub fn fingerprints(&self) -> Vec<(&str, String)> {
        self.members.members().iter().map(|it| (it.name.as_str(), it.fingerprint())).collect()
    }

    /// Adds the members whose `member.toml` files are `entries` to a cluster file, or makes that file.
    /// Its comments stay.
    ///
    /// # Errors
    /// If a file cannot be read or written, or a name is taken. The cluster file is then as it was.
    pub fn add(path: impl AsRef<Path>, entries: &[PathBuf]) -> Result<Self, Error> {
        Self::edit(path.as_ref(), |path| add_members(path, entries, false))
    }

    /// As [`add`](Self::add), where a member takes the place of any that has its name.
    ///
    /// # Errors
    /// As [`add`](Self::add).
    pub fn replace(path: impl AsRef<Path>, entries: &[PathBuf]) -> Result<Self, Error> {
        Self::edit(path.as_ref(), |path| add_members(path, entries, true))
    }

    /// Takes a member and its links out of a cluster file.
    ///
    /// # Errors
    /// If there is no such member, it is the last server, or the file cannot be read or written.
    pub fn remove(path: impl AsRef<Path>, name: &str) -> Result<Self, Error> {
        Self::edit(path.as_ref(), |path| remove_member(path, name))
    }

    fn edit(
        path: &Path,
        change: impl FnOnce(&Path) -> Result<Members, SetupError>,
    ) -> Result<Self, Error> {
        Ok(Self { members: change(path)?.into(), path: path.into() })
    }

    pub(crate) fn admit(&self, identity: &Identity) -> Result<Arc<Credentials>, SetupError> {
        let credentials = Credentials::new(Arc::clone(&self.members), Arc::clone(&identity.0))?;
        credentials.check_dates().map(|()| credentials)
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
