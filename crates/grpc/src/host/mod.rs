//! The jobs on a server: who may make which call, within which limits.

mod job;
mod registry;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crossalign_transport::{Id, Party, Service, Transport};

use crate::wire::{self, Greeting, JobCall, Malformed, call, job_call, reply};
use crate::{Allowances, Digest, Handler, HostError, JobChannel, Peers, SetupError, Shelf};
use job::Job;
use registry::Registry;

/// Far more than any job's description takes.
const MAX_DESCRIPTION: usize = 1 << 16;

/// What a server refuses to go beyond.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    /// The bytes of shares and noise in one job.
    pub job_size: u64,
    /// The bytes in all the jobs that one party brought.
    pub disk_per_party: u64,
    /// The jobs held at a time.
    pub jobs: usize,
    /// How long after its making a job is removed.
    pub keep: Duration,
}

/// Starts a lane's server, given the job's name, the lane, its folder and the way to the others.
pub type OpenLane =
    Box<dyn Fn(Id, usize, &Arc<Shelf>, Arc<dyn Transport>) -> Result<Box<dyn Service>, HostError>>;

/// What a job's description says, as far as a host must know.
pub struct Charter {
    /// The member behind each source.
    pub sources: Vec<String>,
    /// The member who gets the result.
    pub master: String,
    /// The job runs on the cluster's first so many servers.
    pub servers: usize,
    /// Its lanes.
    pub lanes: usize,
    /// The bytes that it takes on one server, with one deal.
    pub bytes: u64,
    /// When it was made, in seconds since 1970.
    pub created: u64,
    /// Whether it is of no use once its owner has gone.
    pub transient: bool,
    /// Starts a lane.
    pub open_lane: OpenLane,
}

/// Reads descriptions. It is the one part of a server that knows of schemes.
pub trait Catalog: Send + Sync + 'static {
    /// Checks a description, without allocating for the job.
    fn read(&self, description: &[u8]) -> Result<Charter, HostError>;
}

/// Serves jobs from a store.
pub struct Host {
    peers: Arc<Peers>,
    catalog: Box<dyn Catalog>,
    registry: Registry,
}

impl Host {
    /// Takes up the store in `folder`, which it locks.
    pub fn open(
        peers: &Arc<Peers>,
        catalog: impl Catalog,
        folder: &Path,
        limits: Limits,
    ) -> Result<Self, SetupError> {
        let registry =
            Registry::open(folder, peers.credentials.identity.member(), limits, &catalog)?;
        Ok(Self { peers: Arc::clone(peers), catalog: Box::new(catalog), registry })
    }

    /// The disk that each party may use, which all that is in the store counts against.
    pub fn allowances(&self) -> &Arc<Allowances> {
        &self.registry.allowances
    }

    /// Removes the jobs whose time is up, and frees the memory of those that are idle.
    pub fn sweep(&self) {
        self.registry.sweep();
    }

    fn job_call(&self, caller: usize, call: JobCall) -> Result<reply::Kind, HostError> {
        let own = &self.peers.credentials;
        if call.description.len() > MAX_DESCRIPTION {
            return Err(Malformed { part: "description" }.into());
        }
        let (charter, digest) =
            (self.catalog.read(&call.description)?, Digest::of(&call.description));
        let name = &own.cluster.members()[caller].name;
        let require = |allowed: bool, role: &dyn ToString| match allowed {
            true => Ok(()),
            false => Err(HostError::WrongRole {
                caller: name.clone(),
                role: format!("{} in this job", role.to_string()),
            }),
        };
        let require_role = |party: Party| {
            let holds = match party {
                Party::Source(source) => charter.sources.get(source) == Some(name),
                Party::Server(server) => server == caller && server < charter.servers,
                Party::Master => charter.master == *name,
            };
            require(holds, &party)
        };
        let is_party = |name: &String| charter.master == *name || charter.sources.contains(name);
        let open = |sponsor: &String| {
            require(is_party(sponsor), &"a party")?;
            self.registry.job(digest, &call.description, &charter, sponsor, |folder, account| {
                let peers = JobChannel::sponsored(
                    &self.peers,
                    call.description.clone(),
                    account.party.clone(),
                );
                Job::open(digest.id(), &charter, folder, account, peers)
            })
        };
        let survey = match call.kind.ok_or(Malformed { part: "kind" })? {
            job_call::Kind::Lane(lane_call) => {
                let request = wire::decode_request(digest.id(), lane_call)?;
                require_role(request.from)?;
                let sponsor =
                    if let Party::Server(_) = request.from { &call.sponsor } else { name };
                // A late panel may find that its job has gone from under it.
                let gone = |error| {
                    if self.registry.was_deleted(digest) { HostError::Deleted } else { error }
                };
                return Ok(wire::encode_reply(open(sponsor)?.serve(request).map_err(gone)?));
            }
            job_call::Kind::Survey(_) => open(name)?.survey(own.index)?,
            job_call::Kind::Announce(announcement) => {
                require_role(Party::Source(announcement.source as usize))?;
                let job = open(name)?;
                job.announce(&announcement)?;
                job.survey(own.index)?
            }
            job_call::Kind::Delete(_) => {
                require_role(Party::Master)?;
                let survey =
                    self.registry.if_open(digest).and_then(|job| job.survey(own.index).ok());
                self.registry.delete(digest)?;
                survey.unwrap_or_default()
            }
        };
        Ok(reply::Kind::Survey(survey))
    }
}

impl Handler for Host {
    fn handle(&self, caller: usize, call: call::Kind) -> Result<reply::Kind, HostError> {
        match call {
            call::Kind::Hello(_) => Ok(reply::Kind::Greeting(Greeting {
                version: crate::VERSION.into(),
                cluster: self.peers.credentials.cluster.digest().0.to_vec().into(),
                jobs: self.registry.len() as u64,
            })),
            call::Kind::Job(call) => self.job_call(caller, call),
            call::Kind::JobIds(asked) => {
                Ok(reply::Kind::JobStates(self.registry.states(asked.ids)))
            }
            call::Kind::Database(_) => Err(HostError::NoRetrieval),
            call::Kind::Relay(_) => Err(Malformed { part: "route" }.into()),
        }
    }
}
