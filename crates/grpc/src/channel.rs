//! The [`Transport`] of one job.

use std::sync::Arc;

use bytes::Bytes;
use crossalign_transport::{Callback, Failure, Id, Party, Request, Transport};

use crate::wire::{self, JobCall, Survey, call, job_call, reply};
use crate::{Digest, Peers};

/// Sends a job's description with each of its calls.
#[derive(Clone)]
pub struct JobChannel {
    peers: Arc<Peers>,
    description: Bytes,
    sponsor: String,
}

impl JobChannel {
    /// The channel of the job that has this description.
    pub fn new(peers: &Arc<Peers>, description: impl Into<Bytes>) -> Self {
        Self { peers: Arc::clone(peers), description: description.into(), sponsor: String::new() }
    }

    /// For a server: the party on whose behalf it calls the others.
    pub(crate) fn sponsored_by(self, sponsor: &str) -> Self {
        Self { sponsor: sponsor.into(), ..self }
    }

    /// The name that the roles know the job by.
    pub fn job(&self) -> Id {
        Digest::of(&self.description).id()
    }

    /// Makes a call about the whole job, to which the server replies with what it holds.
    pub fn survey(
        &self,
        to: usize,
        kind: job_call::Kind,
        done: impl FnOnce(Result<Survey, Failure>) + Send + 'static,
    ) {
        self.peers.call(to, self.wrap(kind), |outcome| {
            done(outcome.and_then(|reply| match reply {
                reply::Kind::Survey(survey) => Ok(survey),
                _ => Err(Failure::refused(wire::Malformed { part: "kind" })),
            }));
        });
    }

    fn wrap(&self, kind: job_call::Kind) -> call::Kind {
        let (description, sponsor) = (self.description.clone(), self.sponsor.clone());
        call::Kind::Job(JobCall { description, sponsor, kind: Some(kind) })
    }
}

impl Transport for JobChannel {
    fn send(&self, to: usize, request: Request, done: Callback) {
        let between_servers = matches!(request.from, Party::Server(_));
        let call = self.wrap(job_call::Kind::Lane(wire::encode_request(request)));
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
