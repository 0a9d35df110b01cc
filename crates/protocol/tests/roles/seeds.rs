//! Who gets a seed, and what a server does with one.

use std::collections::HashSet;

use crossalign_protocol::Dealing;
use crossalign_transport::{Body, Failure, Id, Party, Reply, SeedBytes};

use crate::job::{DEALINGS, Job, R, builder, call};
use crate::spy::Spy;

fn seeded(servers: usize, dealers: Dealing) -> Job {
    Job::of(builder(servers).dealers(dealers).seeds(true))
}

#[test]
fn on_the_fewest_servers_nothing_but_seeds_passes_between_them() {
    let job = seeded(R, Dealing::Servers(2));
    let (spy, servers) = Spy::start(&job, Vec::new());
    job.run_on(&servers, ()).unwrap();
    let between = spy.seen().into_iter().filter(|(_, sent)| matches!(sent.from, Party::Server(_)));
    let is_seed = between.map(|(_, sent)| matches!(sent.body, Body::Seed { .. }));
    assert_eq!(Vec::from_iter(is_seed), [true; 2 * (R - 1)]);
}

#[test]
fn no_seed_goes_to_two_servers_or_serves_two_streams_or_runs() {
    let mut seeds = HashSet::new();
    for (dealers, parts) in DEALINGS.into_iter().zip([2, 1, 2, 0]) {
        let (job, before) = (seeded(R + 2, dealers), seeds.len());
        for _ in 0..2 {
            let (spy, servers) = Spy::start(&job, Vec::new());
            job.run_on(&servers, ()).unwrap();
            for (_, sent) in spy.seen() {
                if let Body::Seed { seed, .. } = sent.body {
                    assert!(seeds.insert(seed.0));
                }
            }
        }
        assert_eq!(seeds.len() - before, 2 * (2 + parts * (R - 1)));
    }
}

#[test]
fn a_seed_is_kept_once_and_only_in_its_place() {
    let send = |job: &Job, bodies: &[(Party, u8, u64)]| {
        let servers = job.start(Vec::new());
        let outcome = |&(from, run, elements): &(Party, u8, u64)| {
            let body =
                Body::Seed { deal: None, run: Id([run; 16]), seed: SeedBytes([run; 32]), elements };
            call(servers.transport(), 0, job.protocol.request(from, body))
        };
        Vec::from_iter(bodies.iter().map(outcome)).pop().unwrap()
    };
    let refused = |outcome, words| matches!(outcome, Err(Failure::Refused { reason }) if reason.contains(words));
    let (job, first) = (seeded(R, Dealing::Nobody), (Party::Source(0), 1, 20));
    assert_eq!(send(&job, &[first, first]), Ok(Reply::Stored { complete: true }));
    assert!(refused(send(&job, &[first, (Party::Source(0), 2, 20)]), "other data"));
    assert!(refused(send(&job, &[(Party::Source(0), 1, 21)]), "no seed"));
    assert!(refused(send(&job, &[(Party::Source(2), 1, 20)]), "may not"));
    assert!(refused(send(&job, &[(Party::Master, 1, 20)]), "may not"));
    assert!(refused(send(&Job::new(R, Dealing::Nobody), &[first]), "no seed"));
}
