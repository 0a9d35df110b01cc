use std::sync::{Arc, Mutex};

use crossalign::{Dealers, ErrorKind, Job, JobBuilder, Phase, Product, Scheme, Warning};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{integers, plain};

fn run(builder: JobBuilder, batch: usize) -> Product {
    let (a, b) = (integers(&[batch, 12, 12], 99, 1), integers(&[batch, 12, 12], 99, 2));
    let product = builder.build().unwrap().multiply(&a, &b).unwrap();
    assert_eq!(product.array(), &plain(&a, &b));
    product
}

#[test]
fn the_default_is_three_servers_and_one_curious() {
    let product = run(Job::builder(), 1);
    let (plan, report) = (product.plan(), product.report());
    assert_eq!((plan.servers(), plan.colluding(), plan.dealers()), (3, 1, Dealers::Servers));
    assert_eq!((report.lanes, report.lane_bits), (2, 14));
    assert_eq!(report.elements.upload, [3 * 288, 3 * 288]);
    assert_eq!((report.elements.between_servers, report.elements.download), (4 * 288, 3 * 288));
}

#[test]
fn the_planner_spends_servers_and_keeps_stragglers_spare() {
    let single = run(Job::builder().servers(11).stragglers(2), 1);
    assert_eq!(single.plan().partition().iter().product::<usize>(), 4);
    assert_eq!(single.plan().stragglers(), 2);
    assert_eq!(run(Job::builder().servers(17), 8).plan().group_size(), 8);
}

#[test]
fn no_colluding_servers_gives_a_warning() {
    assert_eq!(run(Job::builder().colluding(0), 1).warnings(), [Warning::NoSecrecy]);
}

#[test]
fn impossible_options_are_refused_before_any_data() {
    let job = Job::builder;
    for (builder, words) in [
        (job().servers(7).partition([2, 1, 2]), "use --servers 9 or --partition 1,1,1"),
        (job().servers(2), "3 servers are needed"),
        (job().servers(4).stragglers(2), "--stragglers 0"),
        (job().partition([1, 0, 1]), "at least 1"),
        (job().servers(4).byzantine(1), "use --servers 5 or --byzantine 0"),
        (job().scheme(Scheme::StrassenNa).servers(9), "use --servers 15 or --scheme gcsa-na"),
        (job().scheme(Scheme::StrassenNa).levels(usize::MAX), "limit is 1024"),
        (
            job().levels(1),
            "--levels does not apply to gcsa-na; leave it out, or use --scheme strassen-na",
        ),
        (job().scheme(Scheme::Ps).stragglers(1), "--stragglers does not apply to ps"),
        (job().scheme(Scheme::Ps).byzantine(1), "--byzantine does not apply to ps"),
        (job().scheme(Scheme::EpNa).group_size(2), "--group-size does not apply to ep-na"),
        (job().scheme(Scheme::NCsaNa).partition([2, 1, 1]), "--partition does not apply"),
        (job().threads(0), "at least 1"),
        (job().servers(1025), "limit is 1024"),
        (job().colluding(usize::MAX).partition([usize::MAX; 3]), "limit is 1024"),
    ] {
        let error = builder.build().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Options);
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_job_can_be_followed_and_stopped() {
    let phases = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&phases);
    run(Job::builder().on_progress(move |progress| seen.lock().unwrap().push(progress.phase)), 1);
    for phase in [Phase::Sharing(0), Phase::Sharing(1), Phase::Collecting] {
        assert!(phases.lock().unwrap().contains(&phase));
    }
    let (job, a) = (Job::builder().stop_when(|| true).build().unwrap(), integers(&[2, 2], 9, 1));
    assert_eq!(job.multiply(&a, &a).unwrap_err().kind(), ErrorKind::Interrupted);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn any_plan_survives_its_stragglers(
        [batch, rows, inner, cols] in [1..9usize, 1..9, 1..9, 1..9],
        (colluding, extra) in (0..3usize, 0..20usize),
        down in proptest::collection::btree_set(1..=3usize, 0..3),
        dealers in proptest::sample::select(Dealers::ALL),
        bits in 1..30,
    ) {
        let a = integers(&[batch, rows, inner], 1i64 << bits, 1);
        let b = integers(&[batch, inner, cols], 1i64 << bits, 2);
        let job = Job::builder().servers(2 * colluding + 3 + extra).colluding(colluding);
        let job = job.stragglers(2).dealers(dealers).simulate_down(down.clone());
        let product = job.build()?.multiply(&a, &b)?;
        prop_assert_eq!(product.array(), &plain(&a, &b));
        prop_assert!(product.report().responders.iter().all(|server| !down.contains(server)));
    }
}
