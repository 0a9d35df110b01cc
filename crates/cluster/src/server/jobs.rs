//! The jobs on a server, and who may make which call.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crossalign_grpc::wire::{
    self, JobCall, JobIds, JobList, JobStates, JobStatus, ListedJob, Malformed, job_call, reply,
};
use crossalign_grpc::{Digest, JobChannel, Member, Members, Peers};
use crossalign_store::files::{self, FileError};
use crossalign_store::inspect::bytes_under;
use crossalign_store::{AdmissionError, Entry, Inventory, JobDir, Retention, Store};
use crossalign_transport::{Failure, Party, lock};
use tracing::info;

use super::announcement::Announced;
use super::job::OpenJob;
use super::record::JobRecord;
use super::runs::Runs;
use super::{CallError, names};
use crate::description::Description;

/// The store's folder for jobs.
pub(super) const JOBS: &str = "jobs";
/// More than the description of the largest program takes.
const MAX_DESCRIPTION: usize = 1 << 20;
/// A job that nobody has called for this long gives up its memory.
const IDLE: Duration = Duration::from_secs(600);

#[derive(Default)]
struct HeldJob {
    /// Parsed and planned at the first call, and never again.
    description: OnceLock<Arc<Description>>,
    /// The record of a new job, until it is on disk.
    unwritten: Mutex<Option<JobRecord>>,
    open: Mutex<Option<Arc<InUse>>>,
}

/// A job in memory, and its runs if it is a repeated one.
struct InUse {
    job: Arc<OpenJob>,
    runs: Option<Runs>,
}

impl InUse {
    /// The job itself, or one of its runs.
    fn part(&self, run: Option<u64>) -> Result<Arc<OpenJob>, CallError> {
        match (run, &self.runs) {
            (None, _) => Ok(Arc::clone(&self.job)),
            (Some(run), Some(runs)) => runs.take_up(&self.job, run),
            (Some(_), None) => Err(CallError::WrongRun),
        }
    }

    fn status(&self, part: &OpenJob, own_index: usize) -> Result<JobStatus, CallError> {
        let mut status = part.status(own_index)?;
        self.runs.iter().for_each(|runs| runs.complete(&mut status, &self.job));
        Ok(status)
    }
}

pub(super) struct JobService {
    keep: Duration,
    peers: Arc<Peers>,
    jobs: Inventory<HeldJob>,
}

impl JobService {
    pub(super) fn open(peers: &Arc<Peers>, store: &Store) -> Result<Self, FileError> {
        let jobs = Inventory::open(store, JOBS, Retention::Limited, |folder| {
            Ok(Some((JobRecord::read(folder)?.terms(), HeldJob::default())))
        })?;
        Ok(Self { keep: store.limits.keep, peers: Arc::clone(peers), jobs })
    }

    pub(super) fn serve_requests(&self) {
        self.jobs.serve_requests();
    }

    pub(super) fn list(&self, caller: &str) -> Result<JobList, FileError> {
        let listed = |entry: &Entry<HeldJob>, record: JobRecord| {
            let parties = record.parties().filter(|it| it.is_party(caller))?;
            Some(ListedJob {
                id: hex::decode(entry.name.get(..32)?).ok()?.into(),
                shared: (0..parties.sources.len())
                    .map(|input| Announced::is_finished(&entry.folder, input))
                    .collect(),
                masters: parties.masters().cloned().collect(),
                sources: parties.sources,
                bytes: bytes_under(&entry.folder),
                expires: record.terms().since.saturating_add(self.keep.as_secs()),
            })
        };
        let mut jobs = Vec::new();
        for entry in self.jobs.entries().into_iter().filter(|entry| !entry.is_removed()) {
            match JobRecord::read(&entry.folder) {
                Err(error) if error.is_missing() || matches!(error, FileError::Damaged { .. }) => {}
                record => jobs.extend(listed(&entry, record?)),
            }
        }
        Ok(JobList { jobs })
    }

    pub(super) fn count(&self) -> usize {
        self.jobs.entries().len()
    }

    /// Removes the jobs whose time is up, and frees the memory of those that are idle.
    pub(super) fn sweep(&self) {
        self.jobs.sweep();
        for entry in self.jobs.entries().iter().filter(|entry| entry.idle_for() > IDLE) {
            lock(&entry.open).take_if(|job| Arc::strong_count(job) == 1);
        }
    }

    /// Which of these jobs have a folder here, and which were deleted.
    pub(super) fn states(&self, JobIds { ids }: JobIds) -> JobStates {
        let among = |names: Vec<String>| {
            let present: HashSet<_> =
                names.iter().filter_map(|it| hex::decode(it.get(..32)?).ok()).collect();
            ids.iter().filter(|id| present.contains(&id[..])).cloned().collect()
        };
        JobStates { held: among(self.jobs.names_held()), deleted: among(self.jobs.names_deleted()) }
    }

    pub(super) fn handle(
        &self,
        caller: &Member,
        mut call: JobCall,
    ) -> Result<reply::Kind, CallError> {
        if call.description.len() > MAX_DESCRIPTION {
            return Err(Malformed { part: "description" }.into());
        }
        let digest = match call.digest[..] {
            [] => Digest::of(&call.description),
            _ => Digest(call.digest[..].try_into().map_err(|_| Malformed { part: "digest" })?),
        };
        let (name, known) = (&caller.name, self.jobs.get(&digest.to_string()));
        let description = match known.as_ref().and_then(|entry| entry.description.get()) {
            Some(description) => Arc::clone(description),
            None if !call.digest.is_empty() => return Err(CallError::UnknownJob),
            None => Description::decode(&call.description).map_err(CallError::other)?.into(),
        };
        let (cluster, peers) =
            (&self.peers.credentials().cluster, self.peers.among(&description.parties.servers));
        let own_number = peers.own_number();
        // The cluster may have changed since the last call. A job that this has ended can still be deleted.
        if !matches!(call.kind, Some(job_call::Kind::Delete(_))) {
            description.check(cluster, own_number).map_err(CallError::other)?;
        }
        let own_number = own_number.unwrap_or_default();
        let require = |allowed: bool, role: &dyn ToString| {
            let role = || format!("{} in this job", role.to_string());
            if allowed {
                Ok(())
            } else {
                Err(CallError::WrongRole { caller: name.clone(), role: role() })
            }
        };
        let require_role = |party: Party| {
            let holds = match party {
                Party::Source(source) => description.source(source) == Some(name),
                Party::Server(server) => {
                    Some(server) == peers.number_of(caller)
                        && server < description.spec.plan.servers()
                }
                Party::Master => description.parties.is_master(name),
            };
            require(holds, &naming_sources(party.to_string(), &description))
        };
        let kind = call.kind.take().ok_or(Malformed { part: "kind" })?;
        let open = |sponsor: &String| {
            require(description.parties.is_party(sponsor), &"a party")?;
            let record = JobRecord::new(&description, sponsor);
            let entry = self.jobs.admit(&digest.to_string(), &record.terms(), 0, |_| HeldJob {
                unwritten: Some(record).into(),
                ..HeldJob::default()
            })?;
            entry.description.get_or_init(|| Arc::clone(&description));
            let (job, part) = entry.with_folder(|| {
                let job = take_up(&entry, &description, cluster, &peers)?;
                job.part(call.run).map(|part| (job, part))
            })?;
            Ok::<_, CallError>((entry, job, part))
        };
        let status = match kind {
            job_call::Kind::Lane(lane_call) => {
                let request = wire::decode_request(digest.id(), lane_call)?;
                require_role(request.from)?;
                let (entry, job, part) =
                    open(if let Party::Server(_) = request.from { &call.sponsor } else { name })?;
                job.runs.iter().try_for_each(|runs| runs.check(&request, call.run))?;
                // A late panel may find that its job has gone from under it.
                let explain = |error| match error {
                    _ if entry.is_removed() => AdmissionError::Deleted.into(),
                    CallError::Role(Failure::Refused { reason }) => {
                        Failure::refused(naming_sources(reason, &description)).into()
                    }
                    error => error,
                };
                return Ok(wire::encode_reply(part.serve(name, request).map_err(explain)?));
            }
            job_call::Kind::JobStatus(_) => {
                open(name).and_then(|(_entry, job, part)| job.status(&part, own_number))?
            }
            job_call::Kind::Announce(announcement) => {
                require_role(Party::Source(announcement.source as usize))?;
                let (_entry, job, part) = open(name)?;
                job.runs.iter().try_for_each(|runs| {
                    runs.check_source(announcement.source as usize, call.run)
                })?;
                part.announce(name, &announcement)?;
                job.runs.iter().zip(call.run).for_each(|(runs, run)| runs.note_announced(run));
                job.status(&part, own_number)?
            }
            job_call::Kind::Names(wire::Names { source, master, sealed }) => {
                let (source, place) =
                    (source as usize, description.parties.masters().position(|it| *it == master));
                let place = place
                    .filter(|_| description.source(source).is_some())
                    .ok_or(Malformed { part: "names" })?;
                match sealed {
                    Some(_) => require_role(Party::Source(source))?,
                    None => require(*name == master, &"that master")?,
                }
                let (entry, job, part) = open(name)?;
                job.runs.iter().try_for_each(|runs| runs.check_source(source, call.run))?;
                return entry.with_folder(|| names::handle(&part.dir, source, place, sealed));
            }
            job_call::Kind::Delete(_) => {
                require_role(Party::Master)?;
                let job = known.and_then(|entry| lock(&entry.open).take());
                let status = job.and_then(|it| it.job.status(own_number).ok());
                self.jobs.remove(&digest.to_string())?;
                status.unwrap_or_default()
            }
        };
        Ok(reply::Kind::JobStatus(status))
    }
}

/// The roles know a source by its number alone, and its name goes in the place of that.
fn naming_sources(words: String, description: &Description) -> String {
    // From the last, since "source 12" begins as "source 1" does.
    let sources = description.parties.sources.iter().enumerate().rev();
    sources.fold(words, |words, (source, name)| {
        words.replace(&Party::Source(source).to_string(), &format!("the source {name}"))
    })
}

/// The job, which is opened if it is not in use.
fn take_up(
    entry: &Entry<HeldJob>,
    description: &Description,
    cluster: &Members,
    peers: &Arc<Peers>,
) -> Result<Arc<InUse>, CallError> {
    if let Some(job) = &*lock(&entry.open) {
        return Ok(Arc::clone(job));
    }
    let (sponsor, mut unwritten) = (&entry.account.party, lock(&entry.unwritten));
    let peers = JobChannel::sponsored(
        peers,
        description.text.clone().into(),
        description.version,
        sponsor.clone(),
    );
    if let Some(record) = &*unwritten {
        files::private_folder(&entry.folder)?;
        record.write(&entry.folder)?;
        info!(job = %peers.job(), sponsor, bytes = record.terms().bytes, "admitted a job");
    }
    *unwritten = None;
    let dir = JobDir::new(&entry.folder, &entry.account, description.numbers.is_none());
    // One owner knows every input, so its own server may open as well as any.
    let masters = description.numbers.map(|_| description.parties.run_by_masters(cluster));
    let job = Arc::new(OpenJob::new(description, &masters.unwrap_or_default(), dir, &peers)?);
    let runs = description.parties.repeat.map(|it| Runs::open(it, &job, peers)).transpose()?;
    Ok(Arc::clone(lock(&entry.open).insert(InUse { job, runs }.into())))
}
