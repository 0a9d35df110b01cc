use crossalign::{Dealers, Job, Scheme};

use crate::integers;

const SQUARES: &[&[usize]] = &[&[4096, 4096], &[4096, 4096]];

#[test]
fn plans_cover_every_scheme_that_fits_and_start_with_the_least_work() {
    let plans = Job::builder().servers(15).plans(SQUARES).unwrap();
    assert!(Scheme::ALL.iter().all(|&scheme| plans.iter().any(|plan| plan.scheme() == scheme)));
    assert_eq!(plans[0].to_string(), "ep-na --partition 3,1,3");
    let plans = Job::builder().servers(15).stragglers(1).plans(SQUARES).unwrap();
    assert!(plans.iter().all(|plan| plan.threshold() <= 14 && plan.scheme() != Scheme::Ps));
}

#[test]
fn when_nothing_fits_it_says_what_would() {
    let error = Job::builder().servers(7).partition([2, 1, 2]).plans(SQUARES).unwrap_err();
    assert!(error.to_string().contains("nearest is ep-na: 8 servers are needed"), "{error}");
}

#[test]
fn planned_costs_equal_metered_costs() {
    let (a, b) = (integers(&[3, 11, 7], 99, 1), integers(&[3, 7, 13], 99, 2));
    let mut checked = 0;
    for &dealers in Dealers::ALL {
        for &scheme in Scheme::ALL {
            let job = Job::builder().scheme(scheme).servers(17).colluding(2).dealers(dealers);
            let Ok(job) = job.build() else { continue };
            let product = job.multiply(&a, &b).unwrap();
            let (cost, metered) = (product.plan().cost(), &product.report().elements);
            let metered = [metered.upload.iter().sum(), metered.between_servers, metered.download];
            let planned = [cost.upload_bytes, cost.between_servers_bytes, cost.download_bytes];
            let planned = planned.map(|bytes| bytes * product.report().lanes as u128);
            assert_eq!(planned, metered.map(|count| 2 * u128::from(count)), "{}", product.plan());
            checked += 1;
        }
    }
    assert_eq!(checked, 13);
}
