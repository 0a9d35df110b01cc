use crossalign::{Array, Dealers, ErrorKind, Job, Scheme};

use crate::{array, entries, integers, plain};

fn noise_aligned() -> impl Iterator<Item = Scheme> {
    Scheme::ALL.iter().copied().filter(|&scheme| scheme != Scheme::Ps)
}

fn values(array: &Array) -> Vec<i64> {
    array.to_vec().unwrap()
}

#[test]
fn every_scheme_multiplies_integers_and_floats() {
    let (a, b) = (integers(&[3, 9, 7], 1 << 29, 1), integers(&[3, 7, 5], 1 << 29, 2));
    let scaled =
        |a: &Array| array(values(a).iter().map(|&v| v as f64 / 1024.0).collect(), a.shape());
    let exact = plain(&a, &b);
    for &scheme in Scheme::ALL {
        for colluding in 0..3 {
            let job =
                Job::builder().scheme(scheme).servers(19).colluding(colluding).build().unwrap();
            assert_eq!(job.multiply(&a, &b).unwrap().array(), &exact, "{scheme}");
            let floats = job.multiply(&scaled(&a), &scaled(&b)).unwrap();
            assert!(floats.error_bound() < 1.0);
            for (got, want) in floats.array().to_vec::<f64>().unwrap().iter().zip(values(&exact)) {
                let error = ((got * 1048576.0) as i64 - want).abs() as f64 / 1048576.0;
                assert!(error <= floats.error_bound() + 1e-6, "{scheme}");
            }
        }
    }
}

#[test]
fn a_chain_takes_one_more_server_for_each_input() {
    let inputs = [integers(&[4, 5], 999, 1), integers(&[5, 3], 999, 2), integers(&[3, 6], 999, 3)];
    let product = Job::builder().build().unwrap().multiply_chain(&inputs).unwrap();
    assert_eq!(product.array(), &plain(&plain(&inputs[0], &inputs[1]), &inputs[2]));
    assert_eq!((product.plan().scheme(), product.plan().servers()), (Scheme::NCsaNa, 4));
    let error = Job::builder().scheme(Scheme::EpNa).build().unwrap().multiply_chain(&inputs);
    assert!(error.unwrap_err().to_string().contains("use --scheme n-csa-na"));
}

#[test]
fn polynomials_are_exact_in_batches() {
    let inputs = [1, 2, 3].map(|salt| integers(&[5, 4, 4], 999, salt));
    let [a, b, c] = inputs.each_ref().map(values);
    let ab = values(&plain(&inputs[0], &inputs[1]));
    let cases: [(&str, &dyn Fn(usize) -> i64); 4] = [
        ("A@B + C", &|i| ab[i] + c[i]),
        ("A*B*C", &|i| a[i] * b[i] * c[i]),
        ("A + B - C", &|i| a[i] + b[i] - c[i]),
        ("3*A*A*C - 2*A@B + B", &|i| 3 * a[i] * a[i] * c[i] - 2 * ab[i] + b[i]),
    ];
    for (text, entry) in cases {
        let job = Job::builder().servers(11).stragglers(1).simulate_down([1]).build().unwrap();
        let value = job.evaluate(&text.parse().unwrap(), &inputs).unwrap();
        assert_eq!(values(value.array()), (0..80).map(entry).collect::<Vec<_>>(), "{text}");
        assert_eq!(value.report().elements.upload.len(), 3);
        let audit = value.plan().audit().unwrap();
        assert!(audit.servers && audit.noise_vanishes && audit.master_with_servers, "{text}");
    }
}

#[test]
fn a_polynomial_of_floats_is_within_its_bound() {
    let quarters = |salt| entries(9, 99, salt).iter().map(|&v| v as f64 / 4.0).collect::<Vec<_>>();
    let (a, b) = (quarters(1), quarters(2));
    let inputs = [array(a.clone(), &[3, 3]), array(b.clone(), &[3, 3])];
    let value =
        Job::builder().build().unwrap().evaluate(&"A*B - A".parse().unwrap(), &inputs).unwrap();
    assert!(value.error_bound() < 1e-9);
    for (i, got) in value.array().to_vec::<f64>().unwrap().into_iter().enumerate() {
        assert!((got - (a[i] * b[i] - a[i])).abs() <= value.error_bound());
    }
}

#[test]
fn liars_are_corrected_and_named_up_to_the_bound() {
    let (a, b) = (integers(&[6, 6], 99, 1), integers(&[6, 6], 99, 2));
    for scheme in noise_aligned().filter(|&scheme| scheme != Scheme::InnerNa) {
        let job = |liars: &[usize]| {
            let job = Job::builder().scheme(scheme).byzantine(2).simulate_corrupt(liars.to_vec());
            job.build().unwrap().multiply(&a, &b)
        };
        let product = job(&[1, 4]).unwrap();
        assert_eq!((product.array(), &product.report().corrupt[..]), (&plain(&a, &b), &[1, 4][..]));
        assert_eq!(product.plan().dealers(), Dealers::Sources);
        assert_eq!(job(&[1, 2, 4]).unwrap_err().kind(), ErrorKind::Corrupt);
    }
}

#[test]
fn the_audit_tells_the_ways_of_dealing_apart() {
    for scheme in noise_aligned() {
        for &dealers in Dealers::ALL {
            let job = Job::builder().scheme(scheme).servers(18).colluding(2).dealers(dealers);
            let audit = job.build().unwrap().plan(&[&[9, 9], &[9, 9]]).unwrap().audit().unwrap();
            assert!(audit.servers && audit.noise_vanishes && audit.master, "{scheme} {dealers}");
            assert_eq!(audit.master_with_servers, dealers != Dealers::OneServer);
        }
    }
}

#[test]
fn large_seeded_shares_are_drawn_in_pieces_under_every_map() {
    let inputs =
        [integers(&[40, 9000], 9, 1), integers(&[9000, 30], 9, 2), integers(&[30, 2000], 9, 3)];
    let (job, ab) = (Job::builder().colluding(2).build().unwrap(), plain(&inputs[0], &inputs[1]));
    assert_eq!(job.multiply(&inputs[0], &inputs[1]).unwrap().array(), &ab);
    assert_eq!(job.multiply_chain(&inputs).unwrap().array(), &plain(&ab, &inputs[2]));
    let value = job.evaluate(&"A*A - A".parse().unwrap(), &inputs[..1]).unwrap();
    assert_eq!(values(value.array()), Vec::from_iter(values(&inputs[0]).iter().map(|a| a * a - a)));
}
