//! All that a server does with calls, apart from the network.

use std::process;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Instant, UNIX_EPOCH};

use crossalign_error::{NoThreads, start_threads};
use crossalign_grpc::wire::{
    Condition, DatabaseCall, Greeting, JobCall, Malformed, call, database_call, job_call,
    lane_call, reply,
};
use crossalign_grpc::{Handler, Member, Peers, Refused};
use crossalign_store::Store;
use crossalign_store::files::FileError;

use super::CallError;
use super::jobs::JobService;
use super::mailbox::Mailbox;

/// The part of a server that answers calls about databases.
pub trait Databases: Send + Sync {
    /// Handles a call from a member.
    ///
    /// # Errors
    /// If it will not carry the call out.
    fn handle(&self, caller: &Member, call: DatabaseCall) -> Result<reply::Kind, CallError>;

    /// Drops what has been abandoned.
    fn sweep(&self);

    /// Removes what the operator asks for.
    fn serve_requests(&self);

    /// How many editions it holds.
    fn count(&self) -> usize;
}

/// Takes up the databases in a store.
pub type OpenDatabases = fn(&Arc<Peers>, &Store) -> Result<Box<dyn Databases>, FileError>;

/// A server's jobs, databases and mail.
pub struct Services {
    pub(super) jobs: JobService,
    mailbox: Mailbox,
    pub(super) databases: Option<Box<dyn Databases>>,
    pub(super) peers: Arc<Peers>,
    /// The time in calls that compute, in microseconds.
    pub(super) computing: AtomicU64,
    is_forked: bool,
    pub(super) store: Store,
    /// Last, so that it is dropped after the store's lock.
    _in_use: Box<dyn Send + Sync>,
}

/// Whether this process was forked from one that ran a server. It then lacks rayon's global threads.
fn is_forked() -> bool {
    static FIRST: OnceLock<u32> = OnceLock::new();
    *FIRST.get_or_init(process::id) != process::id()
}

/// Whether it asks for an answer, for noise or for a step.
fn computes(call: &call::Kind) -> bool {
    let lane = match call {
        call::Kind::Job(JobCall { kind: Some(job_call::Kind::Lane(lane)), .. }) => Some(lane),
        call::Kind::Database(DatabaseCall {
            kind: Some(database_call::Kind::Query(it)), ..
        }) => it.call.as_ref(),
        call::Kind::Database(DatabaseCall { kind: Some(database_call::Kind::Pad(it)), .. }) => {
            it.call.as_ref()
        }
        _ => None,
    };
    use lane_call::Kind::{Answer, Deal, Open};
    matches!(lane.and_then(|it| it.kind.as_ref()), Some(Answer(_) | Deal(_) | Open(_)))
}

impl Handler for Services {
    fn handle(&self, caller: &Member, call: call::Kind) -> Result<reply::Kind, Refused> {
        let start = computes(&call).then(Instant::now);
        let reply = if self.is_forked {
            // Calls wait for each other, so they would deadlock in one pool.
            let pool = rayon::ThreadPoolBuilder::new()
                .build()
                .map_err(|error| CallError::other(NoThreads::from(error)))?;
            pool.install(|| self.route(caller, call))
        } else {
            start_threads().map_err(CallError::other)?;
            self.route(caller, call)
        };
        self.computing
            .fetch_add(start.map_or(0, |it| it.elapsed().as_micros() as u64), Ordering::Relaxed);
        Ok(reply?)
    }
}

impl Services {
    /// Takes up a store. `in_use` is dropped once that is free again.
    ///
    /// # Errors
    /// If its folders cannot be made or listed.
    pub fn open(
        peers: &Arc<Peers>,
        store: Store,
        databases: Option<OpenDatabases>,
        in_use: impl Send + Sync + 'static,
    ) -> Result<Self, FileError> {
        Ok(Self {
            jobs: JobService::open(peers, &store)?,
            mailbox: Mailbox::default(),
            databases: databases.map(|open| open(peers, &store)).transpose()?,
            peers: Arc::clone(peers),
            computing: 0.into(),
            is_forked: is_forked(),
            store,
            _in_use: Box::new(in_use),
        })
    }

    pub(super) fn sweep(&self) {
        self.jobs.sweep();
        self.mailbox.sweep();
        self.databases.iter().for_each(|databases| databases.sweep());
    }

    pub(super) fn serve_requests(&self) {
        self.jobs.serve_requests();
        self.databases.iter().for_each(|databases| databases.serve_requests());
    }

    pub(super) fn condition(&self) -> Condition {
        let [free_bytes, total_bytes] = self.store.space().unwrap_or_default();
        let expires = self.peers.credentials().identity.member().expires();
        Condition {
            store_problem: self.store.probe().err().map(|it| it.to_string()).unwrap_or_default(),
            free_bytes,
            total_bytes,
            expires: expires
                .and_then(|it| it.duration_since(UNIX_EPOCH).ok())
                .unwrap_or_default()
                .as_secs(),
        }
    }

    fn route(&self, caller: &Member, call: call::Kind) -> Result<reply::Kind, CallError> {
        match call {
            call::Kind::Hello(_) => Ok(reply::Kind::Greeting(Greeting {
                version: env!("CARGO_PKG_VERSION").into(),
                cluster: self.peers.credentials().cluster.digest().0.to_vec().into(),
                jobs: self.jobs.count() as u64,
                condition: Some(self.condition()),
            })),
            call::Kind::Job(call) => self.jobs.handle(caller, call),
            call::Kind::JobIds(ids) => Ok(reply::Kind::JobStates(self.jobs.states(ids))),
            call::Kind::ListJobs(_) => Ok(reply::Kind::JobList(self.jobs.list(&caller.name)?)),
            call::Kind::Database(call) => {
                self.databases.as_ref().ok_or(CallError::NoRetrieval)?.handle(caller, call)
            }
            call::Kind::Mail(mail) => {
                self.mailbox.handle(&self.peers.credentials().cluster, caller, mail)
            }
            call::Kind::Relay(_) => Err(Malformed { part: "route" }.into()),
        }
    }
}
