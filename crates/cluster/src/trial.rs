//! A cluster on one machine, to try things out.

use std::path::Path;

use crossalign_error::{Error, named};
use crossalign_grpc::{Members, SetupError, check_name};
use crossalign_store::files::{self, Access, FileError};
use crossalign_transport::MAX_SERVERS;

use crate::{Cluster, ClusterError, Identity, KeyOptions};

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

impl Cluster {
    /// Makes a cluster on loopback: `folder/cluster.toml`, and beside it an identity for each of
    /// `server-1`, `server-2`, … and the parties. Whoever has the folder has every key.
    ///
    /// # Errors
    /// If the options cannot be used, the folder holds a cluster, or it cannot be written.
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
            check_name(name)?;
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
        let (members, path) =
            (Members::new(members, options.topology.links(servers))?, folder.join(Self::FILE));
        files::create(&path, &members.to_toml(), Access::Public)?;
        Ok(Self { members: members.into(), path })
    }
}
