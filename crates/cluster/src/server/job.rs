//! A job that is in use, or one run of a repeated job: its lanes' servers, and what its sources
//! have announced.

use std::sync::{Arc, Mutex};

use crossalign_field::MachineLane;
use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{Announcement, JobStatus, Malformed, SourceStatus};
use crossalign_plan::with_protocol;
use crossalign_protocol::roles::Server;
use crossalign_protocol::{Protocol, Storage, drivers};
use crossalign_store::damage::Fault;
use crossalign_store::{Disk, JobDir, Resident, RunStorage, record};
use crossalign_transport::{Body, Id, Party, Reply, Request, Service, Upload, Volume, lock};
use tracing::info;

use super::CallError;
use super::announcement::{Announced, BoundRun};
use crate::description::{Description, unsound};

/// Makes the server of one run of a repeated job, with its own folder and the input that is new in it.
type StartRun = Box<
    dyn Fn(&Arc<JobDir>, JobChannel, usize) -> Result<Arc<dyn Service>, CallError> + Send + Sync,
>;

pub(super) struct OpenJob {
    id: Id,
    pub(super) dir: Arc<JobDir>,
    /// One for each wide lane, or one for all narrow lanes.
    lanes: Vec<Arc<dyn Service>>,
    /// Likewise.
    starters: Vec<StartRun>,
    announced: Mutex<Vec<Option<Announced>>>,
    /// What has passed between this server and openers since the job was opened.
    with_openers: Mutex<Volume>,
}

fn start<L: MachineLane>(
    protocol: Arc<Protocol<L>>,
    dir: &Arc<JobDir>,
    peers: &JobChannel,
) -> Result<(Arc<dyn Service>, StartRun), CallError> {
    let (own, job) =
        (peers.peers().own_number().ok_or(Malformed { part: "description" })?, peers.job());
    let storage: Arc<dyn Storage<L>> = Arc::new(Disk::open(dir, &protocol, own)?);
    let server = drivers::serve(
        Server::new(Arc::clone(&protocol), own, Arc::clone(&storage)),
        Arc::new(peers.clone()),
    );
    let (holder, lane) = (Arc::clone(&server), protocol.first_lane());
    let uploads = move || match holder.serve(Request {
        job,
        lane,
        from: Party::Master,
        body: Body::Status,
    }) {
        Ok(Reply::Holdings(held)) => held.shares,
        _ => Vec::new(),
    };
    let resident = Resident { storage, uploads: Arc::new(uploads) };
    let start_run = move |dir: &Arc<JobDir>, peers, input| {
        let storage =
            Arc::new(RunStorage::new(resident.clone(), Disk::open(dir, &protocol, own)?, input));
        Ok(drivers::serve(Server::new(Arc::clone(&protocol), own, storage), Arc::new(peers)))
    };
    Ok((server, Box::new(start_run)))
}

/// The run that some source's noise binds this one to.
fn bound_run(announced: &[Option<Announced>], source: usize) -> Option<Id> {
    let mut all = announced.iter().flatten().flat_map(|it| &it.bound);
    all.find(|it| it.source == source).map(|it| Id(it.run.0))
}

impl OpenJob {
    /// Masters run the servers `masters`.
    pub(super) fn new(
        description: &Description,
        masters: &[usize],
        dir: Arc<JobDir>,
        peers: &JobChannel,
    ) -> Result<Self, CallError> {
        let (spec, id) = (&description.spec, peers.job());
        let bytes = spec.working_memory();
        if !usize::try_from(bytes).is_ok_and(|bytes| crossalign_numeric::fits_in_memory(bytes, 1)) {
            return Err(CallError::Memory { bytes });
        }
        let start = |lanes| {
            let any =
                spec.plan.protocol_apart_from(id, lanes, masters).map_err(CallError::other)?;
            with_protocol!(any, |protocol| {
                // The job was admitted at the size that its description gave.
                if protocol.schedule().output() != spec.plan.workload().output {
                    return Err(CallError::other(unsound(
                        "its result has another shape than it says",
                    )));
                }
                start(protocol, &dir, peers)
            })
        };
        let (lanes, starters) = spec.lane_groups().map(start).collect::<Result<_, _>>()?;
        let sources = spec.plan.workload().operands.len();
        let announced = (0..sources)
            .map(|source| Announced::read(&dir.folder, source))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            id,
            dir,
            lanes,
            starters,
            announced: Mutex::new(announced),
            with_openers: Mutex::default(),
        })
    }

    /// One of this job's runs, in which `input` is new.
    pub(super) fn run(
        &self,
        dir: Arc<JobDir>,
        peers: &JobChannel,
        input: usize,
    ) -> Result<Self, CallError> {
        let lanes = self
            .starters
            .iter()
            .map(|start| start(&dir, peers.clone(), input))
            .collect::<Result<_, _>>()?;
        let mut announced = vec![None; lock(&self.announced).len()];
        announced[input] = Announced::read(&dir.folder, input)?;
        Ok(Self {
            id: self.id,
            dir,
            lanes,
            starters: Vec::new(),
            announced: announced.into(),
            with_openers: Mutex::default(),
        })
    }

    pub(super) fn announcement(&self, source: usize) -> Option<Announcement> {
        lock(&self.announced)[source].as_ref().map(|it| it.encode(source))
    }

    pub(super) fn has_names(&self, source: usize) -> bool {
        super::names::path(&self.dir.folder, source, 0).exists()
    }

    pub(super) fn serve(&self, caller: &str, request: Request) -> Result<Reply, CallError> {
        let (lane, from) = (request.lane, request.from);
        if let (Party::Source(source), Body::Share { run, .. } | Body::Seed { run, deal: None, .. }) =
            (from, &request.body)
            && bound_run(&lock(&self.announced), source).is_some_and(|bound| bound != *run)
        {
            return Err(CallError::OtherRun { caller: caller.into() });
        }
        let what = match &request.body {
            Body::Share { .. } | Body::Seed { deal: None, .. } => "stored shares",
            Body::Noise { .. } | Body::Seed { .. } => "stored noise",
            Body::Deal(_) => "dealt",
            Body::Answer { panel: 0, .. } => "began to answer",
            Body::Step { step: 0, body } if matches!(**body, Body::Open { .. }) => {
                "opened the first step"
            }
            _ => "",
        };
        let opened =
            request.body.volume().filter(|_| matches!(request.body.inner(), Body::Opened { .. }));
        let reply = self.lanes.get(lane).ok_or(Malformed { part: "lane" })?.serve(request)?;
        *lock(&self.with_openers) += match (&reply, from) {
            (Reply::Answer { payload, .. }, Party::Server(_)) => payload.volume(),
            _ => opened.unwrap_or_default(),
        };
        if !what.is_empty() && reply != (Reply::Stored { complete: false }) {
            info!(job = %self.id, lane, caller, "{what}");
        }
        Ok(reply)
    }

    /// Whether a source may have this run. Any one trace of it will do, since another may be damaged.
    fn takes(&self, announced: &[Option<Announced>], source: usize, run: Id) -> bool {
        let mut traces = self.dir.runs(Party::Source(source));
        traces.extend(announced[source].as_ref().map(|old| Id(old.run.0)));
        (traces.is_empty() || traces.contains(&run))
            && bound_run(announced, source).is_none_or(|bound| bound == run)
    }

    /// A source may speak again, of the same run only.
    pub(super) fn announce(
        &self,
        caller: &str,
        announcement: &Announcement,
    ) -> Result<(), CallError> {
        let (source, mut new) = (announcement.source as usize, Announced::decode(announcement)?);
        let (sender, run) = (Party::Source(source), Id(new.run.0));
        let mut announced = lock(&self.announced);
        if !self.takes(&announced, source, run) {
            return Err(CallError::OtherRun { caller: caller.into() });
        }
        let is_taken = |it: &BoundRun| {
            it.source < announced.len() && self.takes(&announced, it.source, Id(it.run.0))
        };
        new.bound.iter().all(is_taken).then_some(()).ok_or(CallError::OtherShares)?;
        let earlier = announced[source].iter().flat_map(|old| &old.bound);
        new.bound.extend(Vec::from_iter(earlier.filter(|it| !new.bound.contains(it))));
        record::replace(&Announced::path(&self.dir.folder, source), &new)?;
        let is_finished = new.finished;
        announced[source] = Some(new);
        drop(announced);
        if !is_finished {
            // The source is here to send whatever is not whole.
            self.dir.remove_strays(sender, run);
            self.dir.verify(|party| party == sender);
        }
        Ok(())
    }

    /// Says why a source is not complete, if that is known.
    pub(super) fn add_fault(&self, status: &mut SourceStatus, source: usize, deals: bool) {
        match self.dir.fault(source, deals).filter(|_| !status.complete) {
            Some(Fault::Damaged) => status.damaged = true,
            Some(Fault::Unreadable(cause)) => status.read_error = cause,
            None => {}
        }
    }

    pub(super) fn status(&self, own_index: usize) -> Result<JobStatus, CallError> {
        let announced = lock(&self.announced).clone();
        let (mut complete, mut deals) = (vec![true; announced.len()], vec![false; announced.len()]);
        for (lane, server) in self.lanes.iter().enumerate() {
            let status = Request { job: self.id, lane, from: Party::Master, body: Body::Status };
            let Reply::Holdings(held) = server.serve(status)? else { continue };
            for (source, upload) in held.shares.iter().enumerate() {
                let owes_noise =
                    held.deals.iter().any(|it| it.awaited.contains(&Party::Source(source)));
                complete[source] &= matches!(upload, Upload::Complete(_)) && !owes_noise;
                deals[source] |= owes_noise;
            }
        }
        let supplied = |source: usize| {
            let Volume { elements, bytes } =
                self.dir.volume(|sender| sender == Party::Source(source));
            let mut status = SourceStatus {
                announcement: announced[source].as_ref().map(|it| it.encode(source)),
                complete: complete[source],
                elements,
                bytes,
                has_names: self.has_names(source),
                bound_run: bound_run(&announced, source)
                    .map(|it| it.0.to_vec())
                    .unwrap_or_default()
                    .into(),
                ..Default::default()
            };
            self.add_fault(&mut status, source, deals[source]);
            status
        };
        let mut dealt =
            self.dir.volume(|sender| matches!(sender, Party::Server(s) if s != own_index));
        dealt += *lock(&self.with_openers);
        Ok(JobStatus {
            sources: (0..announced.len()).map(supplied).collect(),
            from_servers: dealt.elements,
            bytes_from_servers: dealt.bytes,
            runs: 0,
        })
    }
}
