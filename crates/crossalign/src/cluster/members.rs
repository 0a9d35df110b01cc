//! Identities and cluster files.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossalign_grpc::files::{self, Access, FileError};
use crossalign_grpc::{self as grpc, Credentials, Digest, SetupError};
use crossalign_protocol::Dealers;

use super::ClusterError;
use crate::named::named;
use crate::planner::MAX_SERVERS;
use crate::wishes::Wishes;
use crate::work::Work;
use crate::{Error, Plan};

const DAY: Duration = Duration::from_secs(24 * 3600);

/// How an [`Identity`] is made. Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct KeyOptions {
    /// For a server, the host and port at which the others reach it.
    pub address: Option<String>,
    /// How long the certificate is valid. The default is ten years.
    pub days: u16,
}

impl Default for KeyOptions {
    fn default() -> Self {
        Self { address: None, days: 3650 }
    }
}

/// A member's private key, and the folder in which it keeps its records.
#[derive(Debug, Clone)]
pub struct Identity(pub(super) Arc<grpc::Identity>);

impl Identity {
    /// Makes a new identity in `folder`. One that is there already is never replaced.
    pub fn generate(
        name: &str,
        folder: impl AsRef<Path>,
        options: &KeyOptions,
    ) -> Result<Self, Error> {
        let (address, expires) =
            (options.address.as_deref(), SystemTime::now() + DAY * options.days.into());
        Ok(Self(grpc::Identity::generate(name, address, expires, folder.as_ref())?.into()))
    }

    /// Reads the identity in `folder`.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(grpc::Identity::load(folder.as_ref())?.into()))
    }

    /// The member's name.
    pub fn name(&self) -> &str {
        &self.0.member().name
    }

    /// The public lines that put this member in a cluster file.
    pub fn entry(&self) -> String {
        self.0.member().entry()
    }
}

/// A pattern of links between servers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topology {
    /// Every server with every other.
    Complete,
    /// The first server with every other.
    Star,
    /// Each with the next, and the last with the first.
    Ring,
    /// Each with the next.
    Line,
    /// A binary tree whose root is the first server.
    Tree,
}

named!(
    Topology, "a topology",
    Complete => "complete", Star => "star", Ring => "ring", Line => "line", Tree => "tree"
);

impl Topology {
    fn links(self, servers: usize) -> Option<crossalign_transport::Topology> {
        let partner: fn(usize) -> usize = match self {
            Self::Complete => return None,
            Self::Star => |_| 0,
            Self::Ring | Self::Line => |server| server - 1,
            Self::Tree => |server| (server - 1) / 2,
        };
        let closing = (self == Self::Ring).then_some([0, servers - 1]);
        let links = (1..servers).map(|server| [partner(server), server]).chain(closing);
        Some(crossalign_transport::Topology::new(servers, links))
    }
}

/// How a trial cluster is made. Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TrialOptions {
    /// The number of servers. The default is 5.
    pub servers: usize,
    /// The other members. The default is alice, bob and carol.
    pub parties: Vec<String>,
    /// The first server's port; the others follow it. The default is 7401.
    pub base_port: u16,
    /// The links. The default is all of them.
    pub topology: Topology,
}

impl Default for TrialOptions {
    fn default() -> Self {
        let parties = ["alice", "bob", "carol"].map(String::from).into();
        Self { servers: 5, parties, base_port: 7401, topology: Topology::Complete }
    }
}

/// The servers and the other parties, each with its pinned certificate.
#[derive(Debug, Clone)]
pub struct Cluster {
    pub(super) members: Arc<grpc::Cluster>,
    pub(super) path: PathBuf,
}

impl Cluster {
    pub(super) const FILE: &str = "cluster.toml";

    /// Reads a cluster file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_path_buf();
        Ok(Self { members: grpc::Cluster::load(&path)?.into(), path })
    }

    /// Makes a cluster on loopback: `folder/cluster.toml`, and beside it an identity for each of
    /// `server-1`, `server-2`, … and the parties. Whoever has the folder has every key.
    pub fn trial(folder: impl AsRef<Path>, options: &TrialOptions) -> Result<Self, Error> {
        let (folder, servers, base_port) = (folder.as_ref(), options.servers, options.base_port);
        if !(1..=MAX_SERVERS).contains(&servers) {
            return Err(SetupError::Servers { servers, most: MAX_SERVERS }.into());
        }
        if base_port == 0 || base_port.checked_add(servers as u16 - 1).is_none() {
            return Err(ClusterError::Ports { base_port, servers }.into());
        }
        let server_names = (1..=servers).map(|number| format!("server-{number}"));
        let names: Vec<String> = server_names.chain(options.parties.iter().cloned()).collect();
        // All is checked first, so that a mistake leaves nothing behind.
        for (index, name) in names.iter().enumerate() {
            grpc::check_name(name)?;
            if names[..index].contains(name) || name == Self::FILE {
                let (first, second) = (name.clone(), name.clone());
                return Err(SetupError::Duplicate { what: "name", first, second }.into());
            }
        }
        let mut paths = [Self::FILE]
            .into_iter()
            .chain(names.iter().map(String::as_str))
            .map(|it| folder.join(it));
        if let Some(path) = paths.find(|path| path.exists()) {
            return Err(FileError::Exists { path }.into());
        }
        let generate = |(index, name): (usize, &String)| {
            let address =
                (index < servers).then(|| format!("127.0.0.1:{}", usize::from(base_port) + index));
            let identity = Identity::generate(
                name,
                folder.join(name),
                &KeyOptions { address, ..KeyOptions::default() },
            );
            identity.map(|identity| identity.0.member().clone())
        };
        let members = names.iter().enumerate().map(generate).collect::<Result<_, _>>()?;
        let (members, path) = (
            grpc::Cluster::new(members, options.topology.links(servers))?,
            folder.join(Self::FILE),
        );
        files::create(&path, &members.to_toml(), Access::Public)?;
        Ok(Self { members: members.into(), path })
    }

    /// The servers' names, in the order of their numbers.
    pub fn servers(&self) -> Vec<&str> {
        self.members.servers().iter().map(|server| server.name.as_str()).collect()
    }

    pub(super) fn admit(&self, identity: &Identity) -> Result<Arc<Credentials>, SetupError> {
        let credentials = Credentials::new(Arc::clone(&self.members), Arc::clone(&identity.0))?;
        credentials.check_dates().map(|()| credentials)
    }

    /// What binds a job with these parties to this cluster.
    pub(super) fn digest_with<'a>(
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

    /// The plan for all these servers, with one spare if there is room.
    pub(crate) fn plan(&self, wishes: &Wishes, work: &Work) -> Result<Plan, Error> {
        let servers = self.members.servers().len();
        if let Some(asked) = wishes.servers.filter(|&asked| asked > servers) {
            return Err(ClusterError::Outnumbered { asked, servers }.into());
        }
        let plan = wishes.plan_on(servers, work)?;
        Ok(self.check_links(&plan).map(|()| plan)?)
    }

    fn check_links(&self, plan: &Plan) -> Result<(), ClusterError> {
        let (Some(topology), Dealers::Servers(_)) = (self.members.topology(), plan.dealing())
        else {
            return Ok(());
        };
        let name = |server: usize| self.members.servers()[server].name.clone();
        if !plan.scheme.aligns_noise()
            && let Some(ends) = topology.missing_link(plan.servers)
        {
            return Err(ClusterError::Incomplete { scheme: plan.scheme, ends: ends.map(name) });
        }
        self.check_connected(plan.servers, "add links, or use --dealers sources")
    }

    /// Refuses links over which the first so many `servers` could not deal noise.
    pub(crate) fn check_connected(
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
