//! Sources and a master who come one at a time, in any order, while servers die.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_field::Seed;
use crossalign_protocol::drivers::{self, LocalServers, Reach};
use crossalign_protocol::roles::SourceRole;
use crossalign_protocol::{Dealing, Refusal};
use crossalign_transport::{Body, Callback, Failure, Fault, Party, Request, Transport};

use crate::job::{DEALINGS, Job, R, as_words, builder, dies_after, faults, named, seeded};
use crate::spy::{Spy, Tap};

fn share(job: &Job, transport: &dyn Transport, source: usize, holders: &[usize]) -> Vec<usize> {
    let (seed, mut absent) = (Seed::restore([source as u8; 32]), Vec::new());
    let source = SourceRole::new(&job.protocol, source, &job.inputs[source], &seed);
    drivers::share(&source, transport, holders, &mut absent, &()).unwrap();
    named(&absent)
}

fn collect(job: &Job, transport: &dyn Transport) {
    let mut product = Job::blank();
    drivers::collect(&job.protocol, transport, &mut product, &mut (), &()).unwrap();
    assert_eq!(product, job.product());
}

#[test]
fn prepared_noise_is_dealt_once_and_before_the_data() {
    let job = Job::new(R + 2, Dealing::Servers(2));
    let (spy, servers) = Spy::start(&job, faults([(0, Fault::down())]));
    let prepare = || {
        drivers::prepare(&job.protocol, servers.transport(), Party::Source(1), Reach::Everyone, &())
            .unwrap()
    };
    let between =
        || spy.seen().iter().filter(|(_, sent)| matches!(sent.body, Body::Noise { .. })).count();
    assert_eq!(named(&prepare()), [0]);
    let dealt = between();
    prepare();
    for source in 0..2 {
        assert_eq!(share(&job, servers.transport(), source, &[]), [0]);
    }
    collect(&job, servers.transport());
    assert!(dealt > 0 && between() == dealt);
}

#[test]
fn a_request_that_another_run_cancelled_is_sent_again() {
    let (job, cancellations) =
        (Job::new(R, Dealing::Servers(2)), [(); 2].map(|()| AtomicBool::new(true)));
    let cancellations = Arc::new(cancellations);
    let servers = LocalServers::start(&job.protocol, |network| {
        Tap(move |to, request: Request, done: Callback| {
            let kind = [
                matches!(request.body, Body::Deal(_)),
                matches!(request.body, Body::Answer { .. }),
            ];
            match kind
                .iter()
                .zip(&*cancellations)
                .any(|(&is, due)| is && due.swap(false, Ordering::Relaxed))
            {
                true => done(Err(Failure::refused(Refusal::Cancelled))),
                false => network.send(to, request, done),
            }
        })
    });
    assert_eq!(job.run_on(&Arc::new(servers), ()).unwrap().absent, []);
}

#[test]
fn holders_are_sent_nothing() {
    let job = Job::new(R + 1, Dealing::Sources);
    let (spy, servers) = Spy::start(&job, Vec::new());
    share(&job, servers.transport(), 0, &[0, 1, 2, 4, 5]);
    assert!(!spy.seen().is_empty() && spy.seen().iter().all(|(to, _)| *to == 3));
}

#[test]
fn random_orders_and_deaths_leave_the_product_right() {
    for seed in 0..120 {
        let mut words = as_words(seeded(seed, 1, 32)).into_iter();
        let mut below = |bound: usize| words.next().unwrap() as usize % bound;
        let spare = 1 + below(3);
        let job = Job::of(builder(R + spare).dealers(DEALINGS[below(4)]).seeds(seed % 2 == 0));
        let servers =
            job.start(faults((0..spare).map(|_| (below(R + spare), dies_after(below(250))))));
        let mut steps = vec![0, 1, 2, 2];
        while !steps.is_empty() {
            match steps.swap_remove(below(steps.len())) {
                2 => {
                    _ = drivers::prepare(
                        &job.protocol,
                        servers.transport(),
                        Party::Master,
                        [Reach::Everyone, Reach::Enough][below(2)],
                        &(),
                    )
                    .unwrap()
                }
                source => _ = share(&job, servers.transport(), source, &[]),
            }
        }
        collect(&job, servers.transport());
    }
}
