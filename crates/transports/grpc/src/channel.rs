//! The [`Transport`] on the network.

use std::sync::Arc;

use bytes::Bytes;
use crossalign_transport::{Callback, Failure, Id, Party, Request, Transport};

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

/// The transport of one job. It sends the job's description with each call.
#[derive(Clone)]
pub struct JobChannel {
    lanes: Channel,
    description: Bytes,
}

fn job_call(description: &Bytes, sponsor: &str, kind: job_call::Kind) -> call::Kind {
    call::Kind::Job(JobCall {
        description: description.clone(),
        sponsor: sponsor.into(),
        kind: Some(kind),
    })
}

impl JobChannel {
    /// The channel of the job that has this description.
    pub fn new(peers: &Arc<Peers>, description: impl Into<Bytes>) -> Self {
        Self::sponsored(peers, description.into(), String::new())
    }

    /// For a server, which calls the others on behalf of a party.
    pub fn sponsored(peers: &Arc<Peers>, description: Bytes, sponsor: String) -> Self {
        let copy = description.clone();
        let lanes =
            Channel::new(peers, move |call| job_call(&copy, &sponsor, job_call::Kind::Lane(call)));
        Self { lanes, description }
    }

    /// The name that the roles know the job by.
    pub fn job(&self) -> Id {
        Digest::of(&self.description).id()
    }

    /// The servers that it leads to.
    pub fn peers(&self) -> &Arc<Peers> {
        &self.lanes.peers
    }

    /// A call about the whole job.
    pub fn call(&self, kind: job_call::Kind) -> call::Kind {
        job_call(&self.description, "", kind)
    }
}

impl Transport for JobChannel {
    fn send(&self, to: usize, request: Request, done: Callback) {
        self.lanes.send(to, request, done);
    }
}
