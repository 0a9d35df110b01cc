//! The wire and the listener, with a handler that only greets.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::{Duration, SystemTime};

use crossalign_grpc::wire::{self, Call, JobCall, Nothing, Reply, call, job_call, reply};
use crossalign_grpc::{Credentials, Handler, Listener, MemberKey, Members, Network, Refused};
use crossalign_transport::{self as transport, Body, Deal, Failure, Id, Party, Payload, Request};
use prost::Message;

const HOUR: Duration = Duration::from_secs(3600);

/// Takes this long over each call.
struct Slow(Duration);

impl Handler for Slow {
    fn handle(&self, _: &crossalign_grpc::Member, _: call::Kind) -> Result<reply::Kind, Refused> {
        std::thread::sleep(self.0);
        Ok(reply::Kind::Done(Nothing {}))
    }
}

/// One call from a party to a server, whose certificates end at these times.
fn greet(
    server_expires: SystemTime,
    party_expires: SystemTime,
    work: Duration,
) -> Result<reply::Kind, Failure> {
    let folder = tempfile::tempdir().unwrap();
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let identities = [("north", Some(&*address), server_expires), ("alice", None, party_expires)]
        .map(|(name, address, expires)| {
            MemberKey::generate(name, address, expires, &folder.path().join(name)).unwrap()
        });
    let cluster = Arc::new(
        Members::new(identities.iter().map(|it| it.member().clone()).collect(), None).unwrap(),
    );
    let [server, party] = identities
        .map(|it| Network::new(Credentials::new(cluster.clone(), it.into()).unwrap()).unwrap());
    let _listener = Listener::start(server.peers(), &address, Arc::new(Slow(work))).unwrap();
    let (sender, outcome) = channel();
    party.peers().call(0, call::Kind::Hello(Nothing {}), move |reply| sender.send(reply).unwrap());
    outcome.recv_timeout(Duration::from_secs(60)).unwrap()
}

#[test]
fn a_busy_server_is_not_taken_for_a_frozen_one() {
    let later = SystemTime::now() + HOUR;
    greet(later, later, Duration::from_secs(4)).unwrap();
}

#[test]
fn each_side_refuses_an_expired_certificate() {
    let (earlier, later) = (SystemTime::now() - HOUR, SystemTime::now() + HOUR);
    for (server, party, words) in [
        (earlier, later, "its certificate expired at"),
        (later, earlier, "refused our certificate as expired"),
    ] {
        let cause = greet(server, party, Duration::ZERO).unwrap_err().to_string();
        assert!(cause.starts_with("north at") && cause.contains(words), "{cause}");
    }
}

#[test]
fn version_1_of_the_wire_is_read_and_written() {
    let payload = Payload::of_words(&[5, 1 << 50], 1);
    let deal = Deal { id: Id([1; 16]), dealers: [Party::Server(0), Party::Server(2)].into() };
    let body = Body::Noise { deal, run: Id([2; 16]), panel: 3, payload: payload.clone() };
    let request = Request { job: Id::default(), lane: 1, from: Party::Server(2), body };
    let lane_call = wire::encode_request(request.clone());
    let kind = Some(job_call::Kind::Lane(lane_call.clone()));
    let call = Call {
        kind: Some(call::Kind::Job(JobCall {
            description: "{}".into(),
            sponsor: "alice".into(),
            kind,
            ..JobCall::default()
        })),
        nonce: None,
    };
    let answer = transport::Reply::Answer { basis: Id([4; 16]), payload };
    let reply = Reply { kind: Some(wire::encode_reply(answer.clone())) };

    let sample = include_str!("wire-v1.txt");
    assert_eq!(
        format!("{}\n{}\n", hex::encode(call.encode_to_vec()), hex::encode(reply.encode_to_vec())),
        sample
    );
    let lines: Vec<Vec<u8>> = sample.lines().map(|line| hex::decode(line).unwrap()).collect();
    assert_eq!(Call::decode(&lines[0][..]).unwrap(), call);
    assert_eq!(wire::decode_request(Id::default(), lane_call).unwrap(), request);
    assert_eq!(
        wire::decode_reply(Reply::decode(&lines[1][..]).unwrap().kind.unwrap()).unwrap(),
        answer
    );
    assert!(format!("{call:?}").contains("Payload(16 bytes)"), "noise stays out of Debug");
}

#[test]
fn version_2_of_the_wire_is_read_and_written() {
    let deal = Some(Deal { id: Id([1; 16]), dealers: [Party::Server(2)].into() });
    let seed =
        Body::Seed { deal, run: Id([2; 16]), seed: transport::SeedBytes([77; 32]), elements: 9 };
    let payload = Payload { bytes: vec![5, 0, 252, 63, 1, 0].into(), element_size: 2 };
    let share = Body::Share { run: Id([2; 16]), panel: 3, payload };
    let sample = include_str!("wire-v2.txt").lines();
    assert_eq!(sample.clone().count(), 2);
    for (body, line) in [seed, share].into_iter().zip(sample) {
        let request = Request { job: Id::default(), lane: 0, from: Party::Server(2), body };
        let lane_call = wire::encode_request(request.clone());
        let kind = Some(job_call::Kind::Lane(lane_call.clone()));
        let job = JobCall { digest: vec![3; 32].into(), kind, ..JobCall::default() };
        let call = Call::from(call::Kind::Job(job));
        assert_eq!(hex::encode(call.encode_to_vec()), line);
        assert_eq!(Call::decode(&hex::decode(line).unwrap()[..]).unwrap(), call);
        assert_eq!(wire::decode_request(Id::default(), lane_call).unwrap(), request);
        assert!(!format!("{call:?}").contains("MMMM"), "a seed stays out of Debug");
    }
}

#[test]
fn version_3_of_the_wire_is_read_and_written() {
    let hello = |nonce: &[u8]| Call {
        kind: Some(call::Kind::Hello(Nothing {})),
        nonce: Some(nonce.to_vec().into()),
    };
    let reply = Reply { kind: Some(reply::Kind::Nonce(vec![9; 16].into())) };
    let sample =
        Vec::from_iter(include_str!("wire-v3.txt").lines().map(|it| hex::decode(it).unwrap()));
    assert_eq!(
        sample,
        [hello(&[]).encode_to_vec(), reply.encode_to_vec(), hello(&[9; 16]).encode_to_vec()]
    );
    // An empty nonce must not pass for none, which is what an older release sends.
    assert_eq!(Call::decode(&sample[0][..]).unwrap(), hello(&[]));
    assert_eq!(Reply::decode(&sample[1][..]).unwrap(), reply);
}

/// Field numbers are the wire, so none that was released may change or go.
#[test]
fn every_released_field_of_the_wire_is_still_there() {
    let mut message = "";
    let fields = Vec::from_iter(
        include_str!("../proto/crossalign/v1/server.proto").lines().filter_map(|line| {
            message = line
                .strip_prefix("message ")
                .map_or(message, |rest| rest.split(' ').next().unwrap());
            let is_field = line.starts_with(' ') && line.contains(" = ") && !line.contains("//");
            is_field.then(|| format!("{message}: {}", line.trim()))
        }),
    );
    let mut sample = [include_str!("wire-v2-fields.txt"), include_str!("wire-v3-fields.txt")]
        .into_iter()
        .flat_map(str::lines)
        .peekable();
    assert!(sample.peek().is_some());
    assert_eq!(Vec::from_iter(sample.filter(|line| !fields.iter().any(|it| it == line))), [""; 0]);
}
