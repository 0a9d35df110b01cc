//! Calls that the command would never make, from members in the wrong role or with broken messages.

use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::Duration;

use crossalign_grpc::wire::{
    self, Announcement, JobCall, Nothing, call, job_call, lane_call, reply,
};
use crossalign_grpc::{Credentials, Digest, JobChannel, MemberKey, Members, Network, UNKNOWN_JOB};
use crossalign_store::record;
use crossalign_transport::{Body, Deal, Failure, Id, Party, Payload, Request, Transport};

use super::Trial;
use crate::PRODUCT;

const RUN: Id = Id([7; 16]);

pub struct Caller {
    network: Network,
    description: String,
}

impl Caller {
    pub fn connect(trial: &Trial, member: &str) -> Self {
        let cluster = Members::load(&trial.path("c/cluster.toml")).unwrap();
        let identity = MemberKey::load(&trial.path(&format!("c/{member}"))).unwrap();
        let network =
            Network::new(Credentials::new(Arc::new(cluster), Arc::new(identity)).unwrap()).unwrap();
        Self { network, description: String::new() }
    }

    /// Takes the description of the one job on server 1 from its store.
    pub fn new(trial: &Trial, member: &str) -> Self {
        let record: serde_json::Value =
            record::read(&trial.stored(1, "job.toml")[0], "record").unwrap().value;
        Self {
            description: record["description"].as_str().unwrap().into(),
            ..Self::connect(trial, member)
        }
    }

    pub fn call(&self, kind: call::Kind) -> Result<reply::Kind, Failure> {
        let (sender, reply) = channel();
        self.network.peers().call(0, kind, move |outcome| sender.send(outcome).unwrap());
        reply.recv_timeout(Duration::from_secs(60)).unwrap()
    }

    fn about(&self, description: &str, kind: job_call::Kind) -> Result<reply::Kind, Failure> {
        let description = description.to_owned().into();
        self.call(call::Kind::Job(JobCall {
            description,
            sponsor: "alice".into(),
            kind: Some(kind),
            ..JobCall::default()
        }))
    }

    pub fn job(&self, kind: job_call::Kind) -> Result<reply::Kind, Failure> {
        self.about(&self.description, kind)
    }

    pub fn ask(&self, from: Party, body: Body) -> Result<reply::Kind, Failure> {
        self.job(job_call::Kind::Lane(lane_call(from, body)))
    }
}

fn lane_call(from: Party, body: Body) -> wire::LaneCall {
    wire::encode_request(Request { job: Id::default(), lane: 0, from, body })
}

fn share(panel: usize, words: &[u64]) -> Body {
    Body::Share { run: RUN, panel, payload: Payload::of_words(words, 1) }
}

#[track_caller]
pub fn refused(outcome: Result<reply::Kind, Failure>, words: &str) {
    assert!(
        matches!(&outcome, Err(Failure::Refused { reason }) if reason.contains(words)),
        "{outcome:?}"
    );
}

fn prepared() -> Trial {
    let mut trial = Trial::init(3, "--parties alice,bob,carol,eve");
    trial.start(1..=3, "");
    trial.job(2, "--lanes wide --no-seeds").succeeds();
    trial.run("prepare job.toml --identity c/alice").succeeds();
    trial
}

#[test]
fn a_member_gets_only_what_its_role_allows() {
    let trial = prepared();
    trial.share_both();
    let Ok(reply::Kind::Holdings(held)) =
        Caller::new(&trial, "carol").ask(Party::Master, Body::Status)
    else {
        panic!("the master may ask for the status");
    };
    let answer = Body::Answer { deal: wire::id(&held.deals[0].id).unwrap(), panel: 0, settled: 0 };
    let deal = Deal { id: RUN, dealers: [Party::Server(1), Party::Server(2)].into() };
    let noise = Body::Noise { deal, run: RUN, panel: 0, payload: Payload::of_words(&[0; 4], 1) };
    let announcement = Announcement { run: RUN.0.to_vec().into(), ..Announcement::default() };

    for member in ["alice", "bob", "carol", "eve", "server-2", "server-3"] {
        let caller = Caller::new(&trial, member);
        let roles =
            [Party::Master, Party::Source(0), Party::Source(1), Party::Server(1), Party::Server(2)];
        let gets = |body: &Body| roles.iter().any(|&role| caller.ask(role, body.clone()).is_ok());
        assert_eq!(gets(&answer), member == "carol", "{member}");
        assert_eq!(gets(&Body::Status), member != "eve", "{member}");
        assert_eq!(
            caller.ask(Party::Server(1), noise.clone()).is_ok(),
            member == "server-2",
            "{member}"
        );
        let is_party = ["alice", "bob", "carol"].contains(&member);
        assert_eq!(caller.job(job_call::Kind::JobStatus(Nothing {})).is_ok(), is_party, "{member}");

        let words = if member == "alice" { "already" } else { "is not the source alice" };
        refused(caller.ask(Party::Source(0), share(0, &[0; 4])), words);
        refused(caller.job(job_call::Kind::Announce(announcement.clone())), words);
        if member != "carol" {
            refused(caller.job(job_call::Kind::Delete(Nothing {})), "is not the master");
        }
    }
    trial.collect("").prints(PRODUCT);
}

#[test]
fn broken_calls_fail_alone() {
    let mut trial = prepared();
    let (alice, source) = (Caller::new(&trial, "alice"), Party::Source(0));
    refused(alice.ask(source, share(9, &[0; 4])), "panel 9 does not exist");
    refused(alice.ask(source, share(0, &[0; 5])), "exactly 4 elements");
    refused(alice.ask(source, share(0, &[u64::MAX; 4])), "exactly 4 elements");
    assert!(alice.ask(source, share(0, &vec![0; 1 << 20])).is_err());
    let whole = lane_call(source, Body::Status);
    let broken = [
        wire::LaneCall { lane: 9, ..whole.clone() },
        wire::LaneCall { from: None, ..whole.clone() },
        wire::LaneCall { kind: None, ..whole.clone() },
        wire::LaneCall { kind: Some(lane_call::Kind::Share(wire::Panel::default())), ..whole },
    ];
    broken.into_iter().for_each(|call| refused(alice.job(job_call::Kind::Lane(call)), "malformed"));
    refused(
        alice.call(call::Kind::Relay(wire::Relay { route: vec![3, 0, 99], call: None })),
        "route",
    );

    let huge = usize::MAX.to_string();
    for (from, to) in [
        ("{", ""),
        ("\"version\":1", "\"version\":3"),
        ("\"servers\":3", "\"servers\":4"),
        ("\"colluding\":1", &format!("\"colluding\":{huge}")),
        ("\"batch\":1", &format!("\"batch\":{huge}")),
        ("\"lanes\":1", "\"lanes\":5"),
        ("\"output\":[2,2]", "\"output\":[1,1]"),
        ("[[2,2],[2,2]]", "[[2,3],[2,2]]"),
        ("\"owners\":[0,1]", "\"owners\":[0,2]"),
        ("[1,false,2]", "[1,false,3]"),
        ("\"bob\"", "\"eve\""),
    ] {
        assert!(alice.description.contains(from), "{from}");
        refused(
            alice.about(
                &alice.description.replacen(from, to, 1),
                job_call::Kind::JobStatus(Nothing {}),
            ),
            "",
        );
    }
    assert!(trial.stored(1, "shares").is_empty());
    assert!(!trial.server(1).log().contains("panicked"));
    trial.share_both();
    trial.collect("").prints(PRODUCT);
}

#[test]
fn a_digest_stands_for_a_description_until_the_server_restarts() {
    let mut trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.share_both();
    let description = Caller::new(&trial, "carol").description;
    let status = |trial: &Trial, member| {
        let digest = Digest::of(description.as_bytes()).0.to_vec().into();
        let kind = Some(job_call::Kind::Lane(lane_call(Party::Master, Body::Status)));
        Caller::connect(trial, member).call(call::Kind::Job(JobCall {
            digest,
            kind,
            ..JobCall::default()
        }))
    };
    status(&trial, "carol").unwrap();
    refused(status(&trial, "alice"), "is not the master");

    let carol = Caller::connect(&trial, "carol");
    let job = JobChannel::new(carol.network.peers(), description.clone(), 2);
    let is_served = || {
        let (sender, reply) = channel();
        let request = Request { job: job.job(), lane: 0, from: Party::Master, body: Body::Status };
        job.send(0, request, Box::new(move |outcome| sender.send(outcome).unwrap()));
        let outcome = reply.recv_timeout(Duration::from_secs(60)).unwrap();
        assert!(!matches!(outcome, Err(Failure::Refused { .. })), "{outcome:?}");
        outcome.is_ok()
    };
    assert!(is_served());
    trial.start([1], "");
    refused(status(&trial, "carol"), UNKNOWN_JOB);
    super::trial::wait_until("the channel describes the job again", is_served);
}
