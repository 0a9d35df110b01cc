use std::fmt::Debug;
use std::sync::Arc;

use crossalign_transport::{
    Body, Failure, Id, InProcess, Outcome, Party, Payload, Reply, Request, Service,
};

use crate::{ID, call, noise, share};

struct Refusing;

impl Service for Refusing {
    fn serve(&self, request: Request) -> Outcome {
        Err(Failure::refused(request.from))
    }
}

#[test]
fn a_server_is_reachable_only_while_attached_and_kept() {
    let (net, server) = (InProcess::new(2), Arc::new(Refusing) as Arc<dyn Service>);
    net.attach(1, &server);
    let ask = |to| call(&net, Party::Source(0), to, Body::Status);
    assert_eq!(ask(1), Err(Failure::refused("source 1")));
    let absent = Err(Failure::unreachable("not running"));
    assert_eq!((&ask(0), &ask(2)), (&absent, &absent));
    drop(server);
    assert_eq!(ask(1), absent);
}

#[test]
fn debug_hides_payloads() {
    fn hides<T: Debug>(wrap: impl Fn(Payload) -> T) -> bool {
        let show = |word| format!("{:#?}", wrap(Payload::of_words(&[word; 4], 2)));
        show(1) == show(2)
    }
    for body in [share, noise] {
        assert!(hides(|p| Request { job: ID, lane: 0, from: Party::Source(0), body: body(p) }));
    }
    assert!(hides(|payload| Reply::Answer { basis: ID, payload }));
    assert!(!hides(|payload| payload.words()));
}

#[test]
fn ids_combine_and_show_all_their_digits() {
    let id = |n: u128| Id(n.to_be_bytes());
    assert_eq!((id(0x1f0) ^ id(0xff)).to_string(), "0000000000000000000000000000010f");
}
