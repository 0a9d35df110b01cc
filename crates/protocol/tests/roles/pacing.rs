//! Cancellation, progress and interruption.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossalign_protocol::drivers::{self, LocalServers, Stage, WaitFor, Watcher};
use crossalign_protocol::{Dealing, ProtocolError};
use crossalign_transport::{Body, Corruption, Fault, Transport};

use crate::job::{DEALINGS, Job, R, builder, faults, named};
use crate::spy::{Spy, Tap};

#[derive(Clone, Default)]
struct Recorder {
    reports: Arc<Mutex<Vec<(Stage, usize, usize)>>>,
    stop_at: Option<Stage>,
}

impl Watcher for Recorder {
    fn progress(&self, stage: Stage, done: usize, total: usize) {
        self.reports.lock().unwrap().push((stage, done, total));
    }

    fn interrupted(&self) -> bool {
        self.reports.lock().unwrap().iter().any(|report| Some(report.0) == self.stop_at)
    }
}

fn ends_by_cancelling(spy: &Spy, servers: usize) -> bool {
    let seen = spy.seen();
    let after = seen.iter().skip_while(|(_, request)| request.body != Body::Cancel);
    after.map(|(to, request)| (*to, &request.body)).eq((0..servers).map(|to| (to, &Body::Cancel)))
}

#[test]
fn the_master_takes_r_answers_and_cancels_everyone() {
    for dealers in DEALINGS {
        let job = Job::new(R + 2, dealers);
        let (spy, servers) = Spy::start(&job, Vec::new());
        job.run_on(&servers, ()).unwrap();
        let asked =
            spy.seen().into_iter().filter(|(_, sent)| matches!(sent.body, Body::Answer { .. }));
        assert_eq!(asked.count(), R * job.protocol.schedule().answer_panels().count());
        assert!(ends_by_cancelling(&spy, R + 2));
    }
}

#[test]
fn a_master_that_waits_for_all_hears_a_slow_liar_and_goes_on_without_the_dead() {
    struct All;

    impl Watcher for All {
        fn waits_for(&self) -> WaitFor {
            WaitFor::All
        }
    }

    // Longer than a spare server is otherwise given.
    let delay = Duration::from_millis(300);
    let liar = Fault { delay, corruption: Some(Corruption::OneEntry), ..Fault::default() };
    for dealers in [Dealing::Servers(2), Dealing::Sources] {
        let job = Job::of(builder(R + 4).dealers(dealers).panels(usize::MAX, usize::MAX));
        let servers = job.start(faults([(0, Fault::down()), (R + 3, liar)]));
        let collected = job.run_on(&servers, All).unwrap();
        assert_eq!((named(&collected.absent), collected.corrupt), (vec![0, R + 3], vec![R + 3]));
    }
}

#[test]
fn progress_reaches_the_end_of_each_stage() {
    let (job, recorder) = (Job::new(R, Dealing::Servers(2)), Recorder::default());
    job.run_on(&job.start(Vec::new()), recorder.clone()).unwrap();
    let reports = recorder.reports.lock().unwrap();
    for stage in [Stage::Sharing(0), Stage::Sharing(1), Stage::Collecting] {
        let &(_, done, total) = reports.iter().rfind(|report| report.0 == stage).unwrap();
        assert_eq!(done, total, "{stage:?}");
    }
}

#[test]
fn a_watcher_stops_the_job_at_any_stage() {
    for dealers in DEALINGS {
        for stage in [Stage::Sharing(0), Stage::Sharing(1), Stage::Waiting, Stage::Collecting] {
            let job = Job::new(R + 1, dealers);
            let (spy, servers) = Spy::start(&job, Vec::new());
            let result =
                job.run_on(&servers, Recorder { stop_at: Some(stage), ..Recorder::default() });
            assert!(matches!(result, Err(ProtocolError::Interrupted)), "{stage:?}: {result:?}");
            assert!(spy.seen().iter().all(|(_, sent)| !matches!(sent.body, Body::Answer { .. })));
            assert_eq!(ends_by_cancelling(&spy, R + 1), !matches!(stage, Stage::Sharing(_)));
        }
    }
}

#[test]
fn panels_of_any_size_give_the_product() {
    for entries in [0, 1, 7, 35, 36, usize::MAX] {
        for in_strip in [0, 3, usize::MAX] {
            let collected = Job::of(builder(R).panels(entries, in_strip)).run(Vec::new());
            assert_eq!(collected.unwrap().responders.len(), R);
        }
    }
}

#[test]
fn dealers_keep_to_the_size_of_the_callers_pool() {
    let (job, mut sink) = (Job::new(R, Dealing::Servers(2)), Job::blank());
    let threads = rayon::current_num_threads() + 1;
    let servers = LocalServers::start(&job.protocol, |network| {
        Tap(move |to, request, done| {
            assert_eq!(rayon::current_num_threads(), threads);
            network.send(to, request, done);
        })
    });
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let [a, b] = &job.inputs;
    pool.install(|| drivers::compute(&job.protocol, servers.transport(), &[a, b], &mut sink, &()))
        .unwrap();
    assert_eq!(sink, job.product());
}
