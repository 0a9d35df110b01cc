//! Masks and noise are never used twice, and answers of two deals or runs never meet.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use crossalign_field::Seed;
use crossalign_protocol::drivers::{self, LocalServers};
use crossalign_protocol::{Dealing, ProtocolError};
use crossalign_transport::{Body, Callback, Failure, Faulty, Id, Party, Reply, Request, Transport};

use crate::job::{DEALINGS, Job, R, dies_after, faults, named};
use crate::spy::{Spy, Tap, change, tampered};

fn words(spy: &Spy, wanted: impl Fn(&Body) -> bool) -> HashSet<u64> {
    let bodies = spy.seen().into_iter().map(|(_, request)| request.body).filter(wanted);
    let words: HashSet<u64> =
        bodies.filter_map(|body| Some(body.payload()?.words())).flatten().collect();
    assert!(!words.is_empty());
    words
}

fn deals(spy: &Spy) -> Vec<Id> {
    let mut deals = Vec::new();
    for (_, request) in spy.seen() {
        match request.body {
            Body::Deal(deal) if !deals.contains(&deal.id) => deals.push(deal.id),
            _ => {}
        }
    }
    deals
}

/// Whether two runs have no element of any share or part in common.
fn runs_differ(job: &Job, run: impl Fn(&Arc<LocalServers>)) -> bool {
    let [first, second] = [(); 2].map(|()| {
        let (spy, servers) = Spy::start(job, Vec::new());
        run(&servers);
        words(&spy, |_| true)
    });
    first.is_disjoint(&second)
}

#[test]
fn two_runs_on_one_input_send_nothing_alike() {
    for dealers in DEALINGS {
        let job = Job::new(R + 1, dealers);
        assert!(runs_differ(&job, |servers| _ = job.run_on(servers, ()).unwrap()));
    }
}

#[test]
fn a_source_with_a_fixed_generator_is_caught() {
    let job = Job::new(R, Dealing::Nobody);
    assert!(!runs_differ(&job, |servers| job.share(servers.transport(), 0, 1, &[0])));
}

/// Kills one of two dealers in mid-deal, and says whether the next deal repeats no element.
fn replacement_is_fresh(fixed_generators: bool) -> bool {
    let (job, spy) = (Job::new(R + 1, Dealing::Servers(2)), Spy::default());
    let servers = LocalServers::start_with(
        &job.protocol,
        |network| spy.wrap(Faulty::new(network, faults([(0, dies_after(40))]))),
        |index, server| match fixed_generators {
            true => server
                .with_entropy(Box::new(move || Ok(Box::new(Seed::restore([index as u8; 32]))))),
            false => server,
        },
    );
    job.run_on(&Arc::new(servers), ()).unwrap();
    let deals = deals(&spy);
    let [old, new] = [deals[0], deals[1]].map(|id| {
        let in_deal = move |body: &Body| matches!(body, Body::Noise { deal, .. } if deal.id == id);
        let mut seen = spy.seen().into_iter();
        assert!(seen.any(|(_, sent)| sent.from == Party::Server(1) && in_deal(&sent.body)));
        words(&spy, in_deal)
    });
    old.is_disjoint(&new)
}

#[test]
fn replacing_a_dealer_makes_every_part_afresh() {
    assert!(replacement_is_fresh(false));
}

#[test]
fn a_dealer_that_reuses_its_part_is_caught() {
    assert!(!replacement_is_fresh(true));
}

#[test]
fn a_change_of_deal_in_mid_collection_drops_the_old_answers() {
    let (job, spy) = (Job::new(R + 1, Dealing::Servers(2)), Spy::default());
    let log = spy.clone();
    // Server 0 misses the first deal, and server 4 dies with four answers to panel 5 already in.
    let servers = LocalServers::start(&job.protocol, |network| {
        spy.wrap(Tap(move |to, request: Request, done: Callback| match &request.body {
            Body::Noise { deal, .. } if to == 0 && deal.id == deals(&log)[0] => {
                done(Err(Failure::unreachable("cut")));
            }
            Body::Answer { panel: 5.., .. } if to == 4 => done(Err(Failure::unreachable("dead"))),
            _ => network.send(to, request, done),
        }))
    });
    assert_eq!(named(&job.run_on(&Arc::new(servers), ()).unwrap().absent), [4]);
    let asked = spy.seen().into_iter().filter_map(|(to, request)| match request.body {
        Body::Answer { deal, panel: 5, .. } if to == 1 => Some(deal),
        _ => None,
    });
    assert_eq!(asked.collect::<BTreeSet<_>>().len(), 2);
}

#[test]
fn an_answer_with_another_tag_is_not_decoded() {
    let job = Job::new(R + 1, Dealing::Servers(2));
    let servers = tampered(&job, |server, _, outcome| {
        if let (2, Ok(Reply::Answer { basis, payload })) = (server, outcome) {
            basis.0[0] ^= 1;
            change(payload, |words| words.fill(1));
        }
    });
    assert_eq!(named(&job.run_on(&servers, ()).unwrap().absent), [2]);
}

#[test]
fn shares_of_two_runs_are_not_decoded_together() {
    for dealers in [Dealing::Servers(2), Dealing::Nobody] {
        for (strays, decodable) in [(1, true), (2, false)] {
            let (job, mut sink) = (Job::new(R + 1, dealers), Job::blank());
            let (servers, everyone) = (job.start(Vec::new()), Vec::from_iter(0..=R));
            let transport = servers.transport();
            job.share(transport, 0, 1, &everyone[..strays]);
            job.share(transport, 0, 2, &everyone[strays..]);
            job.share(transport, 1, 3, &everyone);
            let result = drivers::collect(&job.protocol, transport, &mut sink, &mut (), &());
            if decodable {
                assert_eq!(result.unwrap().responders, everyone[1..]);
                assert_eq!(sink, job.product());
            } else {
                assert!(matches!(result, Err(ProtocolError::MixedShares)), "{result:?}");
                assert_eq!(sink, Job::blank());
            }
        }
    }
}

#[test]
fn a_run_never_returns_the_product_of_an_earlier_one() {
    for dealers in [Dealing::Servers(2), Dealing::Nobody] {
        let job = Job::new(2 * R + 1, dealers);
        let earlier = Job { inputs: Job::inputs(9), ..job.clone() };
        let (servers, most) = (job.start(Vec::new()), Vec::from_iter(0..=R));
        earlier.share(servers.transport(), 0, 1, &most);
        earlier.share(servers.transport(), 1, 2, &most);
        assert_eq!(named(&job.run_on(&servers, ()).unwrap().absent), most);
    }
}
