//! Dead, dying, frozen and slow servers.

use std::sync::Arc;
use std::time::Duration;

use crossalign_protocol::drivers::LocalServers;
use crossalign_protocol::{Dealing, ProtocolError};
use crossalign_transport::{Body, Callback, Corruption, Failure, Fault, Party, Request, Transport};

use crate::job::{DEALINGS, Job, R, as_words, builder, dies_after, faults, named, seeded};
use crate::spy::{Spy, Tap};

const S: usize = R + 2;

fn subsets(size: u32) -> impl Iterator<Item = Vec<usize>> {
    let sets = (0u32..1 << S).filter(move |set| set.count_ones() == size);
    sets.map(|set| (0..S).filter(|server| set >> server & 1 == 1).collect())
}

fn down(servers: &[usize]) -> Vec<Fault> {
    faults(servers.iter().map(|&server| (server, Fault::down())))
}

fn frozen(requests: usize, timeout: Duration) -> Fault {
    Fault { timeout, ..dies_after(requests) }
}

fn slow(millis: u64) -> Fault {
    Fault { delay: Duration::from_millis(millis), ..Fault::default() }
}

/// The requests that a server sends and receives in a job without faults.
fn life(job: &Job, server: usize) -> usize {
    let (spy, servers) = Spy::start(job, Vec::new());
    job.run_on(&servers, ()).unwrap();
    spy.seen()
        .iter()
        .filter(|(to, sent)| *to == server || sent.from == Party::Server(server))
        .count()
}

#[test]
fn any_spare_servers_may_be_down() {
    for dealers in DEALINGS {
        for dead in (0..=2).flat_map(subsets) {
            let collected = Job::new(S, dealers).run(down(&dead)).unwrap();
            assert_eq!(named(&collected.absent), dead);
            assert!(collected.responders.iter().all(|server| !dead.contains(server)));
        }
    }
}

#[test]
fn one_more_down_is_an_error_that_names_them() {
    for dealers in DEALINGS {
        for dead in subsets(3) {
            let error = Job::new(S, dealers).run(down(&dead)).unwrap_err();
            let text = error.to_string();
            assert!(dead.iter().all(|s| text.contains(&format!("server {}:", s + 1))), "{text}");
            assert!(matches!(error, ProtocolError::TooFewAnswers { needed: R, servers: S, absent }
                if named(&absent) == dead));
        }
    }
}

#[test]
fn an_error_names_the_servers_whose_failures_come_late_too() {
    let late = || Fault { timeout: Duration::from_millis(250), ..Fault::down() };
    for (dealers, entries) in DEALINGS.into_iter().flat_map(|it| [(it, 4), (it, usize::MAX)]) {
        let job = Job::of(builder(R).dealers(dealers).panels(entries, 2));
        let error = job.run(faults([(0, Fault::down()), (1, late()), (3, late())])).unwrap_err();
        assert!(
            matches!(&error, ProtocolError::TooFewAnswers { absent, .. }
            if named(absent) == [0, 1, 3]),
            "{dealers:?}, {entries}: {error}"
        );
    }
}

#[test]
fn a_server_may_die_after_any_request() {
    for dealers in DEALINGS {
        let job = Job::new(R + 1, dealers);
        for server in [0, R - 1] {
            for requests in 0..=life(&job, server) {
                let result = job.run(faults([(server, dies_after(requests))]));
                assert!(result.is_ok(), "{dealers:?}, {server} after {requests}: {result:?}");
            }
        }
    }
}

#[test]
fn a_death_with_none_to_spare_is_named_whenever_it_comes() {
    for dealers in DEALINGS {
        let job = Job::new(R, dealers);
        for server in [0, R - 1] {
            let life = life(&job, server);
            for requests in 0..=life {
                match job.run(faults([(server, dies_after(requests))])) {
                    Err(ProtocolError::TooFewAnswers { absent, .. }) => {
                        assert_eq!(named(&absent), [server]);
                    }
                    // The number of probes varies a little from run to run.
                    Ok(_) => assert!(requests > life / 2),
                    Err(other) => panic!("{dealers:?}, {server} after {requests}: {other}"),
                }
            }
        }
    }
}

#[test]
fn frozen_and_very_slow_servers_are_not_waited_for() {
    let hour = Duration::from_secs(3600);
    std::thread::scope(|scope| {
        for dealers in DEALINGS {
            for requests in [0, 25] {
                scope.spawn(move || {
                    let stuck = [(0, slow(3_600_000)), (3, frozen(requests, hour))];
                    let collected = Job::new(S, dealers).run(faults(stuck)).unwrap();
                    assert!(!collected.responders.contains(&0));
                });
            }
        }
    });
}

#[test]
fn a_dealer_that_freezes_is_replaced_before_it_times_out() {
    let stuck = frozen(40, Duration::from_secs(3600));
    let collected = Job::new(S, Dealing::Servers(2)).run(faults([(0, stuck)])).unwrap();
    assert!(!collected.responders.contains(&0));
}

#[test]
fn a_slow_dealer_is_replaced_only_if_a_server_is_spare() {
    for (servers, deals) in [(R, 1), (R + 1, 2)] {
        let (job, spy) = (Job::new(servers, Dealing::Servers(1)), Spy::default());
        let servers = LocalServers::start(&job.protocol, |network| {
            spy.wrap(Tap(move |to, request: Request, done| {
                if to == 0 && matches!(request.body, Body::Deal(_)) {
                    std::thread::sleep(Duration::from_secs(3));
                }
                network.send(to, request, done)
            }))
        });
        job.run_on(&Arc::new(servers), ()).unwrap();
        let orders = spy.seen().into_iter().filter(|(_, sent)| matches!(sent.body, Body::Deal(_)));
        assert_eq!(orders.count().min(2), deals);
    }
}

#[test]
fn too_many_frozen_servers_are_named_once_they_time_out() {
    for dealers in DEALINGS {
        let stuck = [1, 2, 6].map(|server| (server, frozen(20, Duration::from_millis(30))));
        let error = Job::new(S, dealers).run(faults(stuck)).unwrap_err();
        assert!(
            matches!(&error, ProtocolError::TooFewAnswers { absent, .. }
            if named(absent) == [1, 2, 6]),
            "{error}"
        );
    }
}

#[test]
fn slow_servers_are_waited_for_when_they_are_needed() {
    for dealers in DEALINGS {
        let listed = [(0, slow(10)), (2, Fault::down()), (4, slow(3)), (5, Fault::down())];
        let collected = Job::new(S, dealers).run(faults(listed)).unwrap();
        assert_eq!(collected.responders, [0, 1, 3, 4, 6]);
    }
}

#[test]
fn cut_links_between_servers_stop_only_the_servers_from_dealing() {
    let run = |dealers| {
        let job = Job::new(S, dealers);
        let servers = LocalServers::start(&job.protocol, |network| {
            Tap(move |to, request: Request, done: Callback| match (request.from, &request.body) {
                (Party::Server(_), Body::Noise { .. }) => done(Err(Failure::unreachable("cut"))),
                _ => network.send(to, request, done),
            })
        });
        job.run_on(&Arc::new(servers), ())
    };
    assert!(matches!(run(Dealing::Servers(2)), Err(ProtocolError::NoNoise { needed: R, .. })));
    run(Dealing::Sources).unwrap();
}

fn random_schedule(seed: u8) {
    let mut words = as_words(seeded(seed, 0, 64)).into_iter();
    let mut below = |bound: usize| words.next().unwrap() as usize % bound;
    let (dealers, byzantine, spare) = (DEALINGS[below(4)], below(2), 1 + below(3));
    let servers = R + 2 * byzantine + spare;
    let builder = builder(servers).panels(2 + below(6), 1 + below(3));
    let job = Job::of(builder.dealers(dealers).byzantine(byzantine));
    let mut schedule: Vec<Fault> = (0..servers).map(|_| slow(below(4) as u64 / 2)).collect();
    for _ in 0..spare {
        let fault = &mut schedule[below(servers)];
        fault.dies_after = Some(below(200));
        fault.timeout = Duration::from_millis(10 * below(3) as u64);
    }
    let liar = (byzantine == 1).then(|| below(servers));
    if let Some(liar) = liar {
        schedule[liar].corruption = Some([Corruption::OneEntry, Corruption::EveryEntry][below(2)]);
    }
    let collected = job.run(schedule).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    assert!(collected.corrupt.iter().all(|&server| Some(server) == liar), "seed {seed}");
}

#[test]
fn random_faults_within_the_plan_leave_the_product_right() {
    std::thread::scope(|scope| {
        for first in 0..6 {
            scope.spawn(move || (first..120).step_by(6).for_each(random_schedule));
        }
    });
}
