use crossalign::{Array, DType, ErrorKind, Job, Precision, Product, Warning};

use crate::{array, entries, integers, plain};

fn multiply(a: &Array, b: &Array) -> Product {
    Job::builder().servers(9).stragglers(1).build().unwrap().multiply(a, b).unwrap()
}

#[test]
fn shapes_follow_numpy() {
    let cases: [(&[usize], &[usize], &[usize]); 8] = [
        (&[4], &[4], &[]),
        (&[3, 4], &[4], &[3]),
        (&[4], &[4, 5], &[5]),
        (&[6, 3, 4], &[4, 5], &[6, 3, 5]),
        (&[3, 4], &[6, 4, 5], &[6, 3, 5]),
        (&[2, 1, 3, 4], &[5, 4, 2], &[2, 5, 3, 2]),
        (&[3, 0], &[0, 2], &[3, 2]),
        (&[0, 3, 4], &[0, 4, 2], &[0, 3, 2]),
    ];
    let ones = |shape: &[usize]| array(vec![1u8; shape.iter().product()], shape);
    for (a, b, result) in cases {
        let inner = a[a.len() - 1] as i64;
        let expected = array(vec![inner; result.iter().product()], result);
        assert_eq!(multiply(&ones(a), &ones(b)).into_array(), expected, "{a:?} {b:?}");
    }
}

#[test]
fn a_job_of_many_panels_and_strips_is_exact() {
    let (a, b) = (integers(&[2100, 3], 999, 1), integers(&[3, 600], 999, 2));
    let job = Job::builder().build().unwrap();
    assert_eq!(job.multiply(&a, &b).unwrap().into_array(), plain(&a, &b));
}

#[test]
fn a_long_batch_runs_in_rounds() {
    let (a, b) = (integers(&[13, 5, 7], 99, 1), integers(&[13, 7, 3], 99, 2));
    let job = Job::builder().groups(2).group_size(2).partition([2, 1, 1]).build().unwrap();
    let product = job.multiply(&a, &b).unwrap();
    assert_eq!(product.plan().rounds(), 4);
    assert_eq!(product.into_array(), plain(&a, &b));
}

#[test]
fn integers_take_the_lanes_they_need() {
    for (entry, lanes, dtype) in
        [(9, 1, DType::I64), (1 << 30, 5, DType::I64), (i64::MIN, 10, DType::BigInt)]
    {
        let a = array(vec![entry, entry], &[2]);
        let product = multiply(&a, &a);
        assert_eq!((product.report().lanes, product.array().dtype()), (lanes, dtype));
        assert_eq!(product.error_bound(), 0.0);
        if let Some(square) = entry.checked_mul(entry) {
            assert_eq!(product.array().to_vec(), Some(vec![2 * square]));
        }
    }
}

#[test]
fn floats_are_within_their_bound() {
    // Thirds of small integers: the exact product of the stored values fits an i128.
    let thirds =
        |salt| entries(40 * 40, 1000, salt).into_iter().map(|n| (n as f32) / 3.0).collect();
    let (x, y): (Vec<f32>, Vec<f32>) = (thirds(1), thirds(2));
    let scaled = |v: f32| (f64::from(v) * 2f64.powi(30)) as i128;
    let exact = |at: usize| {
        let sum: i128 =
            (0..40).map(|k| scaled(x[at / 40 * 40 + k]) * scaled(y[k * 40 + at % 40])).sum();
        sum as f64 / 2f64.powi(60)
    };
    let (a, b) = (array(x.clone(), &[40, 40]), array(y.clone(), &[40, 40]));
    for (precision, lanes) in [(Precision::Single, 4), (Precision::Double, 8)] {
        let product =
            Job::builder().precision(precision).build().unwrap().multiply(&a, &b).unwrap();
        assert_eq!(product.report().lanes, lanes);
        assert!(product.error_bound() < 2.0 && product.warnings().is_empty());
        for (at, value) in product.array().to_vec::<f32>().unwrap().into_iter().enumerate() {
            assert!((f64::from(value) - exact(at)).abs() <= product.error_bound());
        }
    }
}

#[test]
fn rounding_up_to_the_limit_does_not_wrap() {
    let a = array(vec![1.0 - 2f32.powi(-21); 4096], &[4096]);
    let value = multiply(&a, &a).array().to_vec::<f32>().unwrap()[0];
    assert!((value - 4096.0).abs() < 0.01, "{value}");
}

#[test]
fn a_swamped_result_is_flagged() {
    let (a, b) = (array(vec![1e30f32, 1.0, 1e30], &[3]), array(vec![0.3f32, 1.0, -0.3], &[3]));
    assert_eq!(multiply(&a, &b).warnings(), [Warning::Swamped]);
}

#[test]
fn bad_data_names_its_input() {
    let (job, good) = (Job::builder().build().unwrap(), array(vec![1.0, 2.0], &[2]));
    for bad in [vec![1.0, f64::NAN], vec![f64::INFINITY, 1.0], vec![1.0; 3]] {
        let shape = [bad.len()];
        let error = job.multiply(&good, &array(bad, &shape)).unwrap_err();
        assert_eq!((error.kind(), error.input()), (ErrorKind::Input, Some(1)), "{error}");
    }
}
