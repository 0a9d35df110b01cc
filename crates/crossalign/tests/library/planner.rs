use crossalign::{DType, Dealers, Declared, Job, JobBuilder, LaneWidth, Scheme};

use crate::array;

const SQUARES: &[&[usize]] = &[&[4096, 4096], &[4096, 4096]];

#[test]
fn plans_cover_every_scheme_that_fits_and_start_with_the_least_work() {
    let plans = Job::builder().servers(15).plans(SQUARES).unwrap();
    assert!(Scheme::ALL.iter().all(|&scheme| plans.iter().any(|plan| plan.scheme() == scheme)));
    assert_eq!(plans[0].to_string(), "inner-na --partition 1,13,1");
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
    let shapes = [[3, 11, 7], [3, 7, 13]];
    // Entries at the bound take the lanes that the declarations do.
    let [a, b] = shapes.map(|shape| array(vec![99_i64; shape.iter().product()], &shape));
    let declared = shapes.map(|shape| Declared::new(&shape, DType::I64, 99.into()));
    let encodings: [fn(JobBuilder) -> JobBuilder; 3] =
        [|job| job, JobBuilder::no_seeds, |job| job.lanes(LaneWidth::Wide)];
    let mut checked = 0;
    for (&dealers, encoding) in
        Dealers::ALL.iter().flat_map(|it| encodings.map(|encoding| (it, encoding)))
    {
        for &scheme in Scheme::ALL {
            let builder =
                encoding(Job::builder().scheme(scheme).servers(17).colluding(2).dealers(dealers));
            let Ok(job) = builder.clone().build() else { continue };
            let product = job.multiply(&a, &b).unwrap();
            let (plan, estimate) = builder.estimates(&declared).unwrap().swap_remove(0);
            let (metered, lanes) = (&product.report().bytes, product.report().lanes);
            assert_eq!((&plan, estimate.lanes), (product.plan(), lanes));
            assert_eq!(estimate.upload_bytes, metered.upload, "{plan} {dealers}");
            assert_eq!(estimate.between_servers_bytes, metered.between_servers, "{plan} {dealers}");
            assert!(metered.download <= estimate.download_bytes);

            let cost = plan.cost();
            let planned = [cost.upload_bytes, cost.between_servers_bytes, cost.download_bytes];
            let metered = [metered.upload.iter().sum(), metered.between_servers, metered.download];
            for (planned, metered) in planned.into_iter().zip(metered) {
                let seeds = metered - planned as u64 * lanes as u64;
                assert!(
                    seeds.is_multiple_of(32) && seeds <= if plan.seeds() { 32 * 17 * 3 } else { 0 },
                    "{plan}"
                );
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 48);
}

#[test]
fn an_estimate_says_what_would_save_much_or_give_more_digits() {
    let advice = |dtype, bound: u64| {
        let input = Declared::new(&[100, 100], dtype, bound.into());
        Job::builder().estimates(&[input.clone(), input]).unwrap()[0].1.advice.join("; ")
    };
    assert_eq!(advice(DType::I8, 2), "");
    assert!(advice(DType::I64, 1 << 30).contains("times as tight would save 40%"));
    assert!(advice(DType::F64, 1).starts_with("--precision single would save 50%"));
    assert!(advice(DType::F32, 1000).contains("--precision double would make it"));
    assert!(advice(DType::F64, 1 << 40).contains("as tight as the data allows"));
}
