//! What a server will not do, and that it goes on serving.

use std::sync::Arc;

use crossalign_field::{Ark, WIDE_PRIMES};
use crossalign_protocol::drivers::LocalServers;
use crossalign_protocol::{Builder, Dealing, ProtocolError, Refusal};
use crossalign_transport::Party::{Master, Server, Source};
use crossalign_transport::{
    Body, Callback, Deal, Failure, Id, Outcome, Party, Payload, Reply, Request,
};

use crate::job::{BATCH, DEALINGS, F, Job, R, SHAPES, builder, call};
use crate::spy::Tap;

const DEAL: Id = Id([7; 16]);
const RUN: Id = Id([8; 16]);

/// A job whose requests are sent by hand, to server 0 unless said otherwise.
struct Bench {
    job: Job,
    servers: Arc<LocalServers>,
}

impl Bench {
    fn new(job: Job) -> Self {
        Self { servers: job.start(Vec::new()), job }
    }

    fn send(&self, from: Party, body: Body) -> Outcome {
        call(self.servers.transport(), 0, self.job.protocol.request(from, body))
    }

    #[track_caller]
    fn refuses(&self, from: Party, body: Body, why: Refusal) {
        assert_eq!(self.send(from, body), Err(Failure::refused(why)));
    }

    fn share(&self, source: usize) {
        self.job.share(self.servers.transport(), source, source as u8, &[0]);
    }

    fn deal(&self, dealer: usize) -> Outcome {
        call(self.servers.transport(), dealer, self.job.order(Body::Deal(pair())))
    }

    /// With no server to spare, a whole job needs the one that refused.
    fn still_serves(&self) {
        assert_eq!(self.job.run_on(&self.servers, ()).unwrap().responders.len(), R);
    }
}

fn bench() -> Bench {
    Bench::new(Job::new(R, Dealing::Servers(2)))
}

fn deal(dealers: &[Party]) -> Deal {
    Deal { id: DEAL, dealers: dealers.into() }
}

fn pair() -> Deal {
    deal(&[Server(0), Server(1)])
}

fn payload() -> Payload {
    Payload::of_words(&[1; 4], 1)
}

fn share(panel: usize, payload: Payload) -> Body {
    Body::Share { run: RUN, panel, payload }
}

fn noise(deal: Deal, panel: usize, payload: Payload) -> Body {
    Body::Noise { deal, run: RUN, panel, payload }
}

fn answer(panel: usize, settled: usize) -> Body {
    Body::Answer { deal: DEAL, panel, settled }
}

#[test]
fn wrong_roles_jobs_and_lanes() {
    let bench = bench();
    for (parties, body) in [
        (&[Master, Server(1), Source(2), Source(usize::MAX)][..], share(0, payload())),
        (&[Master, Server(2), Source(0)], noise(pair(), 0, payload())),
        (&[Server(1)], Body::Deal(pair())),
        (&[Server(1), Source(0)], answer(0, 0)),
        (&[Server(1), Source(0)], Body::Cancel),
    ] {
        for &party in parties {
            bench.refuses(party, body.clone(), Refusal::WrongRole { party });
        }
    }
    let status = bench.job.order(Body::Status);
    for request in [Request { job: RUN, ..status.clone() }, Request { lane: 1, ..status }] {
        let outcome = call(bench.servers.transport(), 0, request);
        assert_eq!(outcome, Err(Failure::refused(Refusal::WrongJob)));
    }
    bench.still_serves();
}

#[test]
fn deals_without_the_required_dealers() {
    let wrong = || Refusal::WrongDealers { deal: DEAL };
    for dealers in [Dealing::Servers(2), Dealing::Sources, Dealing::Nobody] {
        let bench = Bench::new(Job::new(R, dealers));
        bench.refuses(Master, Body::Deal(deal(&[])), wrong());
        bench.refuses(Master, Body::Deal(deal(&[Server(1), Server(2)])), wrong());
        for parties in [
            &[Server(0)][..],
            &[Server(0), Server(0)],
            &[Server(1), Server(0)],
            &[Server(0), Server(R)],
            &[Server(0), Master],
            &[Source(0), Source(1)],
            &[Server(0), Server(1), Server(2)],
        ] {
            bench.refuses(Master, Body::Deal(deal(parties)), wrong());
            bench.refuses(parties[0], noise(deal(parties), 0, payload()), wrong());
        }
        bench.still_serves();
    }
    let bench = bench();
    bench.deal(0).unwrap();
    bench.refuses(Master, Body::Deal(deal(&[Server(0), Server(2)])), wrong());
}

#[test]
fn malformed_and_out_of_range_panels() {
    let bench = bench();
    for (words, width) in [
        (vec![], 1),
        (vec![1; 3], 1),
        (vec![1; 5], 1),
        (vec![1; 4], 0),
        (vec![WIDE_PRIMES[0]; 4], 1),
    ] {
        let (bad, why) =
            (Payload::of_words(&words, width), || Refusal::MalformedPanel { expected: 4 });
        bench.refuses(Source(0), share(0, bad.clone()), why());
        bench.refuses(Server(1), noise(pair(), 0, bad), why());
    }
    let schedule = bench.job.protocol.schedule();
    let (shares, panels) = (schedule.share_panels(0).count(), schedule.answer_panels().count());
    for panel in [shares, usize::MAX] {
        bench.refuses(
            Source(0),
            share(panel, payload()),
            Refusal::NoSuchPanel { panel, panels: shares },
        );
    }
    for panel in [panels, usize::MAX] {
        let why = || Refusal::NoSuchPanel { panel, panels };
        bench.refuses(Server(1), noise(pair(), panel, payload()), why());
        bench.refuses(Master, answer(panel, 0), why());
    }
    bench.still_serves();
}

#[test]
fn an_answer_needs_all_shares_and_a_complete_deal_of_one_run() {
    let bench = bench();
    for input in 0..2 {
        bench.refuses(Master, answer(0, 0), Refusal::SharesMissing { input });
        bench.share(input);
    }
    for dealer in 0..2 {
        bench.refuses(Master, answer(0, 0), Refusal::NoSuchDeal { deal: DEAL });
        bench.deal(dealer).unwrap();
    }
    let first = bench.send(Master, answer(0, 0)).unwrap();
    bench.refuses(Source(0), share(0, payload()), Refusal::OtherRun { party: Source(0) });
    bench.refuses(Server(1), noise(pair(), 0, payload()), Refusal::OtherRun { party: Server(1) });
    assert_eq!(bench.send(Master, answer(0, 0)), Ok(first));
}

#[test]
fn every_request_but_an_order_to_deal_may_be_sent_twice() {
    for dealers in DEALINGS {
        let job = Job::new(R, dealers);
        let servers = LocalServers::start(&job.protocol, |network| {
            Tap(move |to, request: Request, done: Callback| {
                let first = call(&network, to, request.clone());
                let second = call(&network, to, request.clone());
                if let Body::Deal(Deal { id: deal, .. }) = request.body {
                    assert_eq!(second, Err(Failure::refused(Refusal::AlreadyDealt { deal })));
                    return done(first);
                }
                assert!(first.is_ok() && second.is_ok(), "{first:?}, then {second:?}");
                if matches!(first, Ok(Reply::Answer { .. })) {
                    assert_eq!(first, second);
                }
                done(second);
            })
        });
        job.run_on(&Arc::new(servers), ()).unwrap();
    }
}

#[test]
fn a_second_run_on_the_same_servers_is_refused() {
    let job = Job::new(R, Dealing::Servers(2));
    let servers = job.start(Vec::new());
    job.run_on(&servers, ()).unwrap();
    let error = job.run_on(&servers, ()).unwrap_err();
    assert!(error.to_string().contains("start a new job"), "{error}");
}

#[test]
fn late_requests_do_not_push_out_a_strip_in_use() {
    let bench = Bench::new(Job::of(builder(R).panels(1, 2)));
    for party in 0..2 {
        bench.share(party);
        bench.deal(party).unwrap();
    }
    bench.send(Master, answer(40, 40)).unwrap();
    for strip in 0..12 {
        bench.send(Master, answer(2 * strip, 0)).unwrap();
    }
    assert!(matches!(bench.send(Master, answer(41, 40)), Ok(Reply::Answer { .. })));
}

#[test]
fn impossible_jobs_are_not_built() {
    let error = |builder: Builder<_>| builder.build(&[Ark::<F>::default()], BATCH, &SHAPES).err();
    for builder in [
        builder(R).dealers(Dealing::Servers(0)),
        builder(R).dealers(Dealing::Servers(R + 1)),
        builder(R + 1).byzantine(1),
        builder(R).byzantine(usize::MAX),
    ] {
        assert!(matches!(error(builder), Some(ProtocolError::Code(_))));
    }
    assert!(error(builder(R).address(RUN, 32766)).is_none());
    assert!(matches!(
        error(builder(R).address(RUN, 32767)),
        Some(ProtocolError::NoSuchLane { .. })
    ));
    assert!(matches!(
        builder(R).build(&[Ark::<F>::default()], usize::MAX, &SHAPES),
        Err(ProtocolError::TooLarge)
    ));
    assert!(matches!(
        builder(R).build(&[Ark::<F>::default()], 1, &SHAPES[..1]),
        Err(ProtocolError::Inputs { .. })
    ));
}
