//! What servers are told of a job. The digest of these bytes is its name, so their layout is fixed.

use std::time::UNIX_EPOCH;

use crossalign_error::Error;
use crossalign_field::random_bytes;
use crossalign_grpc::Digest;
use crossalign_plan::JobSpec;
use crossalign_store::Hex;
use serde::{Deserialize, Serialize};

use crate::{Cluster, ClusterError};

/// The latest version of descriptions and job files.
pub(crate) const LATEST: u32 = 2;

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
}

impl Parties {
    pub(crate) fn new(
        cluster: &Cluster,
        sources: Vec<String>,
        master: &str,
    ) -> Result<Self, Error> {
        let (id, master) = (Hex(random_bytes()?), master.to_owned());
        let created = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let cluster = cluster.digest_with(sources.iter().chain([&master]))?;
        Ok(Self { id, created, cluster, sources, master })
    }

    pub(crate) fn check(&self, cluster: &Cluster) -> Result<(), ClusterError> {
        let digest = cluster.digest_with(self.sources.iter().chain([&self.master]));
        (digest.ok() == Some(self.cluster)).then_some(()).ok_or(ClusterError::OtherCluster)
    }
}

/// A job's specification and its parties.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Description {
    version: u32,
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
            version: spec.version(),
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
        Ok(Self { text: bytes.into(), stored_bytes: it.spec.stored_bytes(), ..it })
    }

    /// The member behind one of the protocol's sources.
    pub(crate) fn source(&self, index: usize) -> Option<&String> {
        Some(&self.parties.sources[*self.spec.plan.workload().owners.get(index)?])
    }

    pub(crate) fn is_party(&self, name: &String) -> bool {
        self.parties.master == *name || self.parties.sources.contains(name)
    }
}
