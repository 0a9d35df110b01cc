//! What servers are told of a job. The digest of these bytes is its name, so their layout is fixed.

use std::time::UNIX_EPOCH;

use crossalign_field::{Lane, Shape, random_bytes};
use crossalign_grpc::{Catalog, Charter, Digest, Disk, Hex, HostError, OpenLane, files};
use crossalign_numeric::{MODULI, Term};
use crossalign_protocol::{ProtocolError, Server};
use serde::{Deserialize, Serialize};

use super::{Cluster, ClusterError};
use crate::error::PlanError;
use crate::lanes::in_lane;
use crate::planner::MAX_SERVERS;
use crate::wishes::Wishes;
use crate::work::Work;
use crate::{Dealers, Error, Plan, Scheme};

/// A plan without its work.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parameters {
    pub(super) name: Scheme,
    pub(super) servers: usize,
    pub(super) colluding: usize,
    pub(super) byzantine: usize,
    pub(super) partition: [usize; 3],
    pub(super) levels: usize,
    pub(super) groups: usize,
    pub(super) group_size: usize,
    pub(super) dealers: Dealers,
}

impl Parameters {
    pub(super) fn of(plan: &Plan) -> Self {
        let Plan {
            scheme,
            servers,
            colluding,
            byzantine,
            partition,
            levels,
            groups,
            group_size,
            dealers,
            ..
        } = *plan;
        Self {
            name: scheme,
            servers,
            colluding,
            byzantine,
            partition,
            levels,
            groups,
            group_size,
            dealers,
        }
    }

    /// Puts them through the same checks as a caller's own options.
    pub(super) fn plan(&self, work: &Work) -> Result<Plan, PlanError> {
        let wishes = Wishes {
            scheme: Some(self.name),
            servers: Some(self.servers),
            colluding: Some(self.colluding),
            stragglers: None,
            byzantine: Some(self.byzantine),
            partition: Some(self.partition),
            levels: Some(self.levels).filter(|&levels| levels > 0),
            groups: Some(self.groups),
            group_size: Some(self.group_size),
            dealers: Some(self.dealers),
        };
        wishes.plan(work)
    }
}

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
    batch: usize,
    operands: Vec<[usize; 2]>,
    output: [usize; 2],
    /// Each term's coefficient, whether it is entrywise, and how many operands it takes.
    terms: Vec<(i64, bool, usize)>,
    owners: Vec<usize>,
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
        let (work, sides) = (&plan.work, |shape: &Shape| [shape.rows, shape.cols]);
        let description = Self {
            version: files::VERSION,
            parties: parties.clone(),
            scheme: Parameters::of(plan),
            lanes,
            batch: work.batch,
            operands: work.operands.iter().map(sides).collect(),
            output: sides(&work.output),
            terms: work
                .terms
                .iter()
                .map(|it| (it.coefficient, it.entrywise, it.factors.len()))
                .collect(),
            owners: work.owners.clone(),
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
        let (count, shape) =
            (self.operands.len(), |&[rows, cols]: &[usize; 2]| Shape::new(rows, cols));
        let degrees = || self.terms.iter().map(|&(_, _, degree)| degree);
        let takes_one = degrees().min() != degrees().max();
        let fits = (1..=MAX_SERVERS).contains(&count)
            && degrees().min() > Some(0)
            && degrees().fold(usize::from(takes_one), usize::saturating_add) == count
            && self.owners.len() == count
            && self.owners.iter().all(|&owner| owner < self.parties.sources.len())
            && (1..=MODULI.len()).contains(&self.lanes);
        if !fits {
            return Err(unsound("its terms, sources and lanes do not fit together"));
        }
        let mut operands = 0..count;
        let term = |&(coefficient, entrywise, degree): &(i64, bool, usize)| Term {
            coefficient,
            entrywise,
            factors: operands.by_ref().take(degree).collect(),
        };
        Ok(Work {
            batch: self.batch,
            operands: self.operands.iter().map(shape).collect(),
            output: shape(&self.output),
            terms: self.terms.iter().map(term).collect(),
            owners: self.owners.clone(),
        })
    }

    fn charter(self, cluster: &Cluster, server: usize) -> Result<Charter, Error> {
        self.parties.check(cluster)?;
        let plan = self.scheme.plan(&self.work()?)?;
        if !(server + 1..=cluster.members.servers().len()).contains(&plan.servers) {
            return Err(unsound(format_args!("it is for {} servers", plan.servers)).into());
        }
        let Parties { sources, master, created, .. } = self.parties;
        Ok(Charter {
            sources: self.owners.iter().map(|&input| sources[input].clone()).collect(),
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
            let server = Server::new(protocol, server, disk, peers);
            Ok(Box::new(server.map_err(std::io::Error::other)?))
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
