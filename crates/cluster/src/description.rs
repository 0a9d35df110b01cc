//! What servers are told of a job. The digest of these bytes is its name, so their layout is fixed.

use std::collections::HashSet;
use std::time::UNIX_EPOCH;

use crossalign_error::Error;
use crossalign_field::random_bytes;
use crossalign_grpc::{Digest, Hasher, Member, Members};
use crossalign_plan::JobSpec;
use crossalign_scheme::Dealers;
use crossalign_store::Hex;
use serde::{Deserialize, Serialize};

use crate::ClusterError;

/// The latest version of descriptions.
const LATEST: u32 = 2;

/// What a run's folder and small files take on a server.
const RUN_OVERHEAD: u64 = 16 << 10;

/// The input that is new in each run of a job, and the most runs.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Repeat {
    pub(crate) input: usize,
    pub(crate) runs: u64,
}

impl Repeat {
    /// The most that a server keeps for the runs, beside what a job of one run takes.
    pub(crate) fn stored_bytes(self, spec: &JobSpec) -> u64 {
        self.runs.saturating_mul(spec.stored_bytes_of(self.input).saturating_add(RUN_OVERHEAD))
    }

    /// Each run needs full and fresh noise, and the other sources are not there to deal it.
    pub(crate) fn check(self, spec: &JobSpec) -> Result<(), ClusterError> {
        let (workload, dealers) = (spec.plan.workload(), spec.plan.dealers());
        if self.input >= workload.inputs() || workload.inputs() != workload.operands.len() {
            return Err(unsound("its repeating input does not exist"));
        }
        (self.runs > 0).then_some(()).ok_or(ClusterError::NoRuns)?;
        (dealers == Dealers::Servers).then_some(()).ok_or(ClusterError::DealersOfRuns { dealers })
    }
}

/// Who takes part in a job, and what sets it apart from every other.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Parties {
    pub(crate) id: Hex<16>,
    /// Seconds since 1970.
    pub(crate) created: u64,
    /// The digest of the parties' keys. Without `servers`, it covers the whole cluster's servers and links too.
    pub(crate) cluster: Digest,
    /// The key of each of the job's servers. Version 1 has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) servers: Vec<Digest>,
    /// The member behind each input.
    pub(crate) sources: Vec<String>,
    pub(crate) master: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_masters: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) repeat: Option<Repeat>,
}

impl Parties {
    pub(crate) fn new(
        cluster: &Members,
        sources: Vec<String>,
        masters: &[&str],
    ) -> Result<Self, Error> {
        let (first, others) = masters.split_first().ok_or(ClusterError::NoMaster)?;
        let (id, master) = (Hex(random_bytes()?), first.to_string());
        let mut other_masters = Vec::new();
        for name in others.iter().filter(|name| *name != first).map(ToString::to_string) {
            other_masters.extend((!other_masters.contains(&name)).then_some(name));
        }
        let created = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let (servers, repeat) = (Vec::new(), None);
        let it = Self {
            id,
            created,
            cluster: cluster.digest(),
            servers,
            sources,
            master,
            other_masters,
            repeat,
        };
        Ok(Self { cluster: Members::digest_with(cluster.digest(), &it.members(cluster)?), ..it })
    }

    /// Makes a planned job depend on its own servers and parties alone, if its version allows.
    pub(crate) fn narrow(&mut self, cluster: &Members, spec: &JobSpec) -> Result<(), ClusterError> {
        if self.version(spec) > 1 {
            self.cluster = digest_of_keys(&self.members(cluster)?);
            self.servers = cluster.server_keys();
            self.servers.truncate(spec.plan.servers());
        }
        Ok(())
    }

    /// A server that was named twice would get two shares.
    pub(crate) fn check_servers(&self, spec: &JobSpec) -> Result<(), ClusterError> {
        let counts = [self.servers.len(), HashSet::<_>::from_iter(&self.servers).len()];
        let is_sound = self.servers.is_empty() || counts == [spec.plan.servers(); 2];
        is_sound.then_some(()).ok_or_else(|| unsound("it does not name each of its servers once"))
    }

    fn members<'a>(&self, cluster: &'a Members) -> Result<Vec<&'a Member>, ClusterError> {
        let member = |name: &String| {
            cluster.member(name).ok_or_else(|| ClusterError::NoSuchMember { name: name.clone() })
        };
        self.sources.iter().chain(self.masters()).map(member).collect()
    }

    /// The job's servers in order, with `None` for one that has left.
    pub(crate) fn servers<'a>(&self, cluster: &'a Members) -> Vec<Option<&'a Member>> {
        let member = |key| Some(&cluster.servers()[cluster.place_of(key)?]);
        cluster.servers_meant(&self.servers).into_iter().map(member).collect()
    }

    pub(crate) fn is_party(&self, name: &str) -> bool {
        self.is_master(name) || self.sources.iter().any(|source| source == name)
    }

    pub(crate) fn masters(&self) -> impl Iterator<Item = &String> {
        [&self.master].into_iter().chain(&self.other_masters)
    }

    pub(crate) fn is_master(&self, name: &str) -> bool {
        self.masters().any(|master| master == name)
    }

    /// The servers that masters run.
    pub(crate) fn run_by_masters(&self, cluster: &Members) -> Vec<usize> {
        let is_masters =
            |server: Option<&Member>| server.is_some_and(|it| self.is_master(&it.name));
        let servers = self.servers(cluster).into_iter().enumerate();
        servers.filter(|(_, server)| is_masters(*server)).map(|(number, _)| number).collect()
    }

    /// The oldest version of descriptions that can hold a job of these parties.
    pub(crate) fn version(&self, spec: &JobSpec) -> u32 {
        if self.other_masters.is_empty() && self.repeat.is_none() { spec.version() } else { 2 }
    }

    pub(crate) fn check(&self, cluster: &Members) -> Result<(), ClusterError> {
        let members = self.members(cluster).map_err(|_| ClusterError::OtherCluster)?;
        let fits = match self.servers.is_empty() {
            true => cluster
                .past_digests()
                .any(|servers| Members::digest_with(servers, &members) == self.cluster),
            false => {
                digest_of_keys(&members) == self.cluster
                    && self.servers.iter().any(|&key| cluster.place_of(key).is_some())
            }
        };
        fits.then_some(()).ok_or(ClusterError::OtherCluster)
    }
}

fn digest_of_keys(members: &[&Member]) -> Digest {
    let mut hasher = Hasher::new("crossalign members 2");
    members.iter().for_each(|member| _ = hasher.add(&member.name).add(member.key().0));
    hasher.finish()
}

/// A job's specification and its parties.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Description {
    pub(crate) version: u32,
    pub(crate) parties: Parties,
    #[serde(flatten)]
    pub(crate) spec: JobSpec,
    /// The digest of the types and bounds that separate parties agreed on; `None` for one owner.
    pub(crate) numbers: Option<Digest>,
    /// On a server: the bytes that it was read from.
    #[serde(skip)]
    pub(crate) text: Vec<u8>,
    /// On a server: the disk that it is admitted with.
    #[serde(skip)]
    pub(crate) stored_bytes: u64,
}

pub(crate) fn unsound(detail: impl ToString) -> ClusterError {
    ClusterError::Unsound { detail: detail.to_string() }
}

impl Description {
    pub(crate) fn encode(parties: &Parties, spec: &JobSpec, numbers: Option<Digest>) -> Vec<u8> {
        let description = Self {
            version: parties.version(spec),
            parties: parties.clone(),
            spec: spec.clone(),
            numbers,
            text: Vec::new(),
            stored_bytes: 0,
        };
        serde_json::to_vec(&description).expect("a description is plain data")
    }

    /// Parses and plans a description.
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, ClusterError> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        let it: Self = match serde_json::from_slice::<Header>(bytes).map_err(unsound)?.version {
            1..=LATEST => serde_json::from_slice(bytes).map_err(unsound)?,
            found => return Err(ClusterError::Version { found }),
        };
        it.parties.check_servers(&it.spec)?;
        let plan = &it.spec.plan;
        if plan.workload().inputs() > it.parties.sources.len() {
            return Err(unsound("it has more inputs than sources"));
        }
        it.parties.repeat.iter().try_for_each(|repeat| repeat.check(&it.spec))?;
        let runs = it.parties.repeat.map_or(0, |repeat| repeat.stored_bytes(&it.spec));
        Ok(Self {
            text: bytes.into(),
            stored_bytes: it.spec.stored_bytes().saturating_add(runs),
            ..it
        })
    }

    /// The member behind one of the protocol's sources.
    pub(crate) fn source(&self, index: usize) -> Option<&String> {
        Some(&self.parties.sources[*self.spec.plan.workload().owners.get(index)?])
    }

    /// Refuses a job that is not for this cluster, or has no part for its `server`th server.
    pub(crate) fn check(
        &self,
        cluster: &Members,
        server: Option<usize>,
    ) -> Result<(), ClusterError> {
        self.parties.check(cluster)?;
        let (servers, is_named) = (self.spec.plan.servers(), !self.parties.servers.is_empty());
        let fits = server.is_some_and(|it| it < servers)
            && (is_named || servers <= cluster.servers().len());
        fits.then_some(()).ok_or_else(|| unsound(format_args!("it is for {servers} servers")))
    }
}
