//! What servers are told of a job. The digest of these bytes is its name, so their layout is fixed.

use std::time::UNIX_EPOCH;

use crossalign_error::Error;
use crossalign_field::random_bytes;
use crossalign_grpc::Digest;
use crossalign_plan::JobSpec;
use crossalign_scheme::Dealers;
use crossalign_store::Hex;
use serde::{Deserialize, Serialize};

use crate::{Cluster, ClusterError};

/// The latest version of descriptions and job files.
pub(crate) const LATEST: u32 = 2;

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
    pub(crate) cluster: Digest,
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
        cluster: &Cluster,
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
        let cluster = cluster.digest_with(sources.iter().chain([&master]).chain(&other_masters))?;
        Ok(Self { id, created, cluster, sources, master, other_masters, repeat: None })
    }

    pub(crate) fn masters(&self) -> impl Iterator<Item = &String> {
        [&self.master].into_iter().chain(&self.other_masters)
    }

    pub(crate) fn is_master(&self, name: &str) -> bool {
        self.masters().any(|master| master == name)
    }

    /// The servers that masters run.
    pub(crate) fn run_by_masters(&self, cluster: &Cluster) -> Vec<usize> {
        let servers = cluster.servers().into_iter().enumerate();
        servers.filter(|(_, name)| self.is_master(name)).map(|(server, _)| server).collect()
    }

    /// The oldest version of descriptions that can hold a job of these parties.
    pub(crate) fn version(&self, spec: &JobSpec) -> u32 {
        if self.other_masters.is_empty() && self.repeat.is_none() { spec.version() } else { 2 }
    }

    pub(crate) fn check(&self, cluster: &Cluster) -> Result<(), ClusterError> {
        let digest = cluster.digest_with(self.sources.iter().chain(self.masters()));
        (digest.ok() == Some(self.cluster)).then_some(()).ok_or(ClusterError::OtherCluster)
    }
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

    /// Parses and plans the description of a job that the server with this index has a part in.
    pub(crate) fn decode(
        bytes: &[u8],
        cluster: &Cluster,
        server: usize,
    ) -> Result<Self, ClusterError> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        let it: Self = match serde_json::from_slice::<Header>(bytes).map_err(unsound)?.version {
            1..=LATEST => serde_json::from_slice(bytes).map_err(unsound)?,
            found => return Err(ClusterError::Version { found }),
        };
        it.parties.check(cluster)?;
        let plan = &it.spec.plan;
        if plan.workload().inputs() > it.parties.sources.len() {
            return Err(unsound("it has more inputs than sources"));
        }
        if !(server + 1..=cluster.members.servers().len()).contains(&plan.servers()) {
            return Err(unsound(format_args!("it is for {} servers", plan.servers())));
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

    pub(crate) fn is_party(&self, name: &String) -> bool {
        self.parties.is_master(name) || self.parties.sources.contains(name)
    }
}
