//! What servers are told of a job. The digest of these bytes is its name, so their layout is fixed.

use std::time::UNIX_EPOCH;

use crossalign_field::{Lane, random_bytes};
use crossalign_grpc::{Catalog, Charter, Digest, Disk, Hex, HostError, OpenLane, files};
use crossalign_numeric::MODULI;
use crossalign_protocol::{ProtocolError, Server};
use serde::{Deserialize, Serialize};

use super::{Cluster, ClusterError};
use crate::lanes::in_lane;
use crate::outline::{Outline, Parameters};
use crate::work::Work;
use crate::{Error, Plan};

/// Who takes part in a job, and what sets it apart from every other.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parties {
    pub(super) id: Hex<16>,
    /// Seconds since 1970.
    pub(super) created: u64,
    pub(super) cluster: Digest,
    /// The member behind each input.
    pub(super) sources: Vec<String>,
    pub(super) master: String,
}

impl Parties {
    pub(super) fn new(
        cluster: &Cluster,
        sources: Vec<String>,
        master: &str,
    ) -> Result<Self, Error> {
        let (id, master) = (Hex(random_bytes().map_err(ProtocolError::from)?), master.to_owned());
        let created = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let cluster = cluster.digest_with(sources.iter().chain([&master]))?;
        Ok(Self { id, created, cluster, sources, master })
    }

    pub(super) fn check(&self, cluster: &Cluster) -> Result<(), ClusterError> {
        let digest = cluster.digest_with(self.sources.iter().chain([&self.master]));
        (digest.ok() == Some(self.cluster)).then_some(()).ok_or(ClusterError::OtherCluster)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    version: u32,
    parties: Parties,
    scheme: Parameters,
    lanes: usize,
    #[serde(flatten)]
    work: Outline,
    /// The digest of the types and bounds that separate parties agreed on; `None` for one owner.
    numbers: Option<Digest>,
}

fn unsound(detail: impl ToString) -> ClusterError {
    ClusterError::Unsound { detail: detail.to_string() }
}

impl Description {
    pub(super) fn encode(
        parties: &Parties,
        plan: &Plan,
        lanes: usize,
        numbers: Option<Digest>,
    ) -> Vec<u8> {
        let description = Self {
            version: files::VERSION,
            parties: parties.clone(),
            scheme: Parameters::of(plan),
            lanes,
            work: Outline::of(&plan.work),
            numbers,
        };
        serde_json::to_vec(&description).expect("a description is plain data")
    }

    fn decode(bytes: &[u8]) -> Result<Self, ClusterError> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        match serde_json::from_slice::<Header>(bytes).map_err(unsound)?.version {
            files::VERSION => serde_json::from_slice(bytes).map_err(unsound),
            found => Err(ClusterError::Version { found }),
        }
    }

    fn work(&self) -> Result<Work, ClusterError> {
        let fits = |work: &Work| {
            work.owners.iter().all(|&owner| owner < self.parties.sources.len())
                && (1..=MODULI.len()).contains(&self.lanes)
        };
        let work = self.work.work().filter(fits);
        work.ok_or_else(|| unsound("its terms, sources and lanes do not fit together"))
    }

    fn charter(self, cluster: &Cluster, server: usize) -> Result<Charter, Error> {
        self.parties.check(cluster)?;
        let plan = self.scheme.plan(&self.work()?)?;
        if !(server + 1..=cluster.members.servers().len()).contains(&plan.servers) {
            return Err(unsound(format_args!("it is for {} servers", plan.servers)).into());
        }
        let Parties { sources, master, created, .. } = self.parties;
        Ok(Charter {
            sources: plan.work.owners.iter().map(|&input| sources[input].clone()).collect(),
            master,
            servers: plan.servers,
            lanes: self.lanes,
            bytes: plan.stored_bytes().saturating_mul(self.lanes as u64),
            created,
            transient: self.numbers.is_none(),
            open_lane: lane_opener(plan, server),
        })
    }
}

fn refuse(error: impl Into<Error>) -> HostError {
    HostError::Description(Box::new(error.into()))
}

fn lane_opener(plan: Plan, server: usize) -> OpenLane {
    Box::new(move |job, lane, shelf, peers| {
        in_lane!(lane, I => {
            let protocol = plan.protocol::<Lane<I>>(job, I).map_err(refuse)?;
            // The job was admitted at the size that its description gave.
            if protocol.schedule().output() != plan.work.output {
                return Err(refuse(unsound("its result has another shape than it says")));
            }
            let disk = Disk::open(shelf, I, protocol.schedule())?;
            Ok(Box::new(Server::new(protocol, server, disk, peers)))
        })
    })
}

/// Reads descriptions for one server of a cluster.
pub(super) struct Descriptions {
    pub(super) cluster: Cluster,
    pub(super) server: usize,
}

impl Catalog for Descriptions {
    fn read(&self, description: &[u8]) -> Result<Charter, HostError> {
        Description::decode(description)
            .map_err(refuse)?
            .charter(&self.cluster, self.server)
            .map_err(refuse)
    }
}
