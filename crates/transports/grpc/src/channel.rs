//! The [`Transport`] on the network.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use crossalign_transport::{Callback, Failure, Id, Outcome, Party, Request, Transport};

use crate::wire::{self, JobCall, LaneCall, call, job_call, reply};
use crate::{Digest, Peers};

/// Sends each request inside a call that says what it belongs to.
#[derive(Clone)]
pub struct Channel {
    peers: Arc<Peers>,
    wrap: Arc<dyn Fn(LaneCall) -> call::Kind + Send + Sync>,
}

impl Channel {
    /// The channel whose calls `wrap` makes.
    pub fn new(
        peers: &Arc<Peers>,
        wrap: impl Fn(LaneCall) -> call::Kind + Send + Sync + 'static,
    ) -> Self {
        Self { peers: Arc::clone(peers), wrap: Arc::new(wrap) }
    }
}

impl Transport for Channel {
    fn send(&self, to: usize, request: Request, done: Callback) {
        let between_servers = matches!(request.from, Party::Server(_));
        let call = (self.wrap)(wire::encode_request(request));
        let done = |outcome: Result<reply::Kind, Failure>| {
            done(outcome.and_then(|reply| wire::decode_reply(reply).map_err(Failure::refused)));
        };
        if between_servers {
            self.peers.pass(to, call, done)
        } else {
            self.peers.call(to, call, done)
        }
    }
}

/// What a server says of a digest whose description it lacks. Callers know it by these words.
pub const UNKNOWN_JOB: &str = "this server does not know the job";

/// The transport of one job. Once a server has taken the job's description, it gets only the digest.
#[derive(Clone)]
pub struct JobChannel {
    peers: Arc<Peers>,
    /// What each call begins with.
    head: JobCall,
    /// `None` for a job that servers of version 1 may run, which always need the description.
    digest: Option<Bytes>,
    /// The servers that have taken it.
    informed: Arc<[AtomicBool]>,
}

impl JobChannel {
    /// The channel of the job that has this description, of this `version`.
    pub fn new(peers: &Arc<Peers>, description: impl Into<Bytes>, version: u32) -> Self {
        Self::sponsored(peers, description.into(), version, String::new())
    }

    /// For a server, which calls the others on behalf of a party.
    pub fn sponsored(
        peers: &Arc<Peers>,
        description: Bytes,
        version: u32,
        sponsor: String,
    ) -> Self {
        Self {
            peers: Arc::clone(peers),
            digest: (version > 1).then(|| Digest::of(&description).0.to_vec().into()),
            head: JobCall { description, sponsor, ..JobCall::default() },
            informed: (0..peers.count()).map(|_| false.into()).collect(),
        }
    }

    /// The channel of one run of a repeated job.
    #[must_use]
    pub fn for_run(&self, run: u64) -> Self {
        Self { head: JobCall { run: Some(run), ..self.head.clone() }, ..self.clone() }
    }

    /// The name that the roles know the job by.
    pub fn job(&self) -> Id {
        Digest::of(&self.head.description).id()
    }

    /// The servers that it leads to.
    pub fn peers(&self) -> &Arc<Peers> {
        &self.peers
    }

    /// A call about the whole job.
    pub fn call(&self, kind: job_call::Kind) -> call::Kind {
        call::Kind::Job(JobCall { kind: Some(kind), ..self.head.clone() })
    }
}

fn lane_channel(peers: &Arc<Peers>, head: JobCall) -> Channel {
    Channel::new(peers, move |call| {
        call::Kind::Job(JobCall { kind: Some(job_call::Kind::Lane(call)), ..head.clone() })
    })
}

impl Transport for JobChannel {
    fn send(&self, to: usize, request: Request, done: Callback) {
        let is_informed = self.informed.get(to).is_some_and(|it| it.load(Ordering::Relaxed));
        let peers = self.peers.for_one_message();
        let described = lane_channel(&peers, self.head.clone());
        let Some(digest) = self.digest.clone().filter(|_| is_informed) else {
            let informed = Arc::clone(&self.informed);
            let noted = move |outcome: Outcome| {
                informed.get(to).inspect(|it| it.store(outcome.is_ok(), Ordering::Relaxed));
                done(outcome);
            };
            return described.send(to, request, Box::new(noted));
        };
        let again = request.clone();
        let retried = move |outcome| match outcome {
            Err(Failure::Refused { reason }) if reason == UNKNOWN_JOB => {
                described.send(to, again, done)
            }
            outcome => done(outcome),
        };
        let abridged = JobCall { description: Bytes::new(), digest, ..self.head.clone() };
        lane_channel(&peers, abridged).send(to, request, Box::new(retried));
    }
}
