//! Expressions that run in steps.

use std::sync::{Arc, Mutex};

use crossalign::extend::{Callback, Request, Transport};
use crossalign::{
    Array, DType, Dealers, Declared, ErrorKind, Job, JobBuilder, LaneWidth, Product, Scheme,
};
use crossalign_transport::{Body, Fault, Faulty, Party};
use num_rational::BigRational;

use crate::exact::{Exact, Generator};
use crate::{array, entries, integers, plain};

fn evaluate(
    builder: JobBuilder,
    text: &str,
    inputs: &[Array],
) -> Result<Product, crossalign::Error> {
    let expression = text.parse().unwrap();
    builder.build_for(&expression)?.evaluate(&expression, inputs)
}

fn reals(shape: &[usize], salt: u64) -> Array<'static> {
    array(
        entries(shape.iter().product(), 1 << 40, salt)
            .iter()
            .map(|&it| it as f64 / 1.1e12)
            .collect(),
        shape,
    )
}

#[track_caller]
fn assert_within_bound(product: &Product, exact: &Exact, what: &str) {
    let (found, bound) =
        (Exact::of(product.array()), BigRational::from_float(product.error_bound()).unwrap());
    assert_eq!([found.0.len(), found.0[0].len()], [exact.0.len(), exact.0[0].len()], "{what}");
    for (found, exact) in found.0.concat().iter().zip(exact.0.concat()) {
        assert!(found - &exact <= bound && exact - found <= bound, "{what}");
    }
}

#[test]
fn random_programs_are_within_their_bounds_of_exact_arithmetic() {
    let cases = std::env::var("PROPTEST_CASES").map_or(300, |it| it.parse().unwrap());
    let (mut refused, mut in_steps) = (0, 0);
    for seed in 0..cases {
        let mut random = Generator::new(seed);
        let (shape, depth) = ([1 + random.below(3), 1 + random.below(3)], 1 + random.below(4));
        let (text, exact) = random.expression(shape, depth);
        let builder = match random.below(6) {
            0 => Job::builder().colluding(2),
            1 => Job::builder().dealers(Dealers::Sources),
            2 => Job::builder().servers(5).stragglers(1).simulate_down([1]),
            3 => Job::builder().no_seeds(),
            _ => Job::builder(),
        };
        match evaluate(builder, &text, &random.inputs) {
            Ok(product) => {
                assert_within_bound(&product, &exact, &format!("case {seed}: {text}"));
                in_steps += u64::from(product.report().steps > 1);
            }
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Input, "case {seed}: {text}: {error}");
                refused += 1;
            }
        }
    }
    assert!(refused < cases / 20 && in_steps > cases / 4, "{refused} refused, {in_steps} in steps");
}

#[test]
fn a_long_chain_of_floats_keeps_its_digits_on_three_servers() {
    let (sin, cos) = 0.3_f64.sin_cos();
    let rotation = Array::from_rows(&[[cos, -sin], [sin, cos]]).unwrap();
    for count in [20, 60] {
        let product =
            Job::builder().build().unwrap().multiply_chain(&vec![rotation.clone(); count]).unwrap();
        let exact =
            (1..count).fold(Exact::of(&rotation), |power, _| power.times(&Exact::of(&rotation)));
        assert_within_bound(&product, &exact, "rotations");
        assert!(product.error_bound() < 1e-12 && product.plan().servers() == 3, "{product:?}");
    }
}

#[test]
fn one_step_is_kept_where_it_is_as_good_or_was_asked_for() {
    let (small, turns) = (
        Vec::from_iter((0..4).map(|salt| integers(&[2, 2], 9, salt))),
        vec![reals(&[1, 1], 1); 20],
    );
    let shape = |builder, text, inputs: &[Array]| {
        let product = evaluate(builder, text, inputs).unwrap();
        (product.plan().servers(), product.report().steps)
    };
    assert_eq!(shape(Job::builder(), "A@B@C + D", &small), (4, 1));
    assert_eq!(shape(Job::builder().servers(3), "A@B@C + D", &small), (3, 2));
    assert_eq!(shape(Job::builder(), "(A@B + C)@D", &small), (3, 2));
    assert_eq!(shape(Job::builder().servers(4), "(A@B + C)@D", &small), (4, 1));
    assert_eq!(shape(Job::builder().servers(4).stragglers(1), "(A@B + C)@D", &small), (4, 2));
    assert_eq!(
        shape(Job::builder().byzantine(1).simulate_corrupt([2]), "(A@B + C)@D", &small),
        (6, 1)
    );
    assert_eq!(shape(Job::builder().lanes(LaneWidth::Wide), "(A@B + C)@D", &small), (4, 1));
    assert_eq!(shape(Job::builder().servers(2), "A.T + 2*(B - C) + D", &small), (2, 1));
    for builder in [
        Job::builder().byzantine(1),
        Job::builder().dealers(Dealers::Servers),
        Job::builder().scheme(Scheme::NCsaNa),
        Job::builder().lanes(LaneWidth::Wide),
    ] {
        assert_eq!(builder.build().unwrap().multiply_chain(&turns).unwrap().report().steps, 1);
    }
}

#[test]
fn what_steps_cannot_do_is_refused_with_the_reason() {
    let inputs = [reals(&[5, 2], 1), reals(&[5], 2)];
    for (builder, cause) in [
        (Job::builder().byzantine(1), "nothing would show if it lied"),
        (Job::builder().dealers(Dealers::OneServer), "would know every pad"),
        (Job::builder().lanes(LaneWidth::Wide), "narrow lanes"),
        (Job::builder().scheme(Scheme::GcsaNa), "n-csa-na"),
    ] {
        let error = evaluate(builder, "ridge(A, B, 1)", &inputs).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let error = evaluate(Job::builder(), "A.T @ (A @ B)", &inputs).unwrap_err().to_string();
    assert!(error.contains("10") && error.contains("2 columns meet 5 rows"), "{error}");
}

#[test]
fn an_input_that_occurs_twice_is_uploaded_once_and_the_estimate_is_the_traffic() {
    let a = array(vec![100_i64; 40 * 40], &[40, 40]);
    for text in ["A.T@A", "A@A", "(A@A + A)@A.T@A"] {
        let product = evaluate(Job::builder(), text, std::slice::from_ref(&a)).unwrap();
        let declared = [Declared::new(&[40, 40], DType::I64, 100.into())];
        let (plan, estimate) =
            &Job::builder().estimates_for(&text.parse().unwrap(), &declared).unwrap()[0];
        let bytes = &product.report().bytes;
        assert!(bytes.upload[0] <= 32 + 2 * 2 * 1600 * product.report().lanes as u64, "{text}");
        assert_eq!(
            (&bytes.upload, bytes.between_servers),
            (&estimate.upload_bytes, estimate.between_servers_bytes),
            "{text}"
        );
        assert_eq!(plan.steps(), product.report().steps);
    }
}

#[test]
fn any_one_server_may_die_at_any_moment() {
    let [a, b] = [1, 2].map(|salt| integers(&[3, 3], 1000, salt));
    let expected = plain(&plain(&plain(&a, &b), &a), &b);
    // The first two servers deal, and the first opens.
    for (server, life) in
        (0..4).flat_map(|server| (0..48).step_by(1 + server).map(move |life| (server, life)))
    {
        let mut faults = vec![Fault::default(); 4];
        faults[server].dies_after = Some(life);
        let builder = Job::builder()
            .servers(4)
            .stragglers(1)
            .transport(move |network| Faulty::new(network, faults.clone()));
        let product = evaluate(builder, "A@B@A@B", &[a.clone(), b.clone()])
            .unwrap_or_else(|error| panic!("server {server} after {life}: {error}"));
        assert_eq!((product.array(), product.report().steps), (&expected, 3));
    }
    let error =
        evaluate(Job::builder().servers(4).stragglers(1).simulate_down([1, 3]), "A@B@A@B", &[a, b])
            .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unavailable);
}

/// Keeps what the opener tells server 2.
struct Tap(Arc<dyn Transport>, Arc<Mutex<Vec<Vec<u8>>>>);

impl Transport for Tap {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if let (1, Party::Server(_), Body::Opened { payload, .. }) =
            (to, request.from, request.body.inner())
        {
            self.1.lock().unwrap().push(payload.bytes.to_vec());
        }
        self.0.send(to, request, done);
    }
}

#[test]
fn zero_rows_show_neither_in_the_openings_nor_as_rows_of_a_later_factor() {
    let mut left = reals(&[400, 3], 1).to_vec::<f64>().unwrap();
    left[3..].fill(0.0);
    let (opened, factor) =
        (Arc::<Mutex<Vec<_>>>::default(), Array::from_rows(&[[1.0, 0.0, 1e-6]; 3]).unwrap());
    let log = Arc::clone(&opened);
    let builder =
        Job::builder().servers(3).transport(move |network| Tap(network, Arc::clone(&log)));
    let inputs = [array(left, &[400, 3]), reals(&[3, 3], 2), factor];
    let product = evaluate(builder, "A@B@B@B@B@B@B@B@B@C", &inputs).unwrap();
    let zeros = &product.array().to_vec::<f64>().unwrap()[3..];
    // Only the carry of the last opening's two pads is left, alike in every column.
    let unit = zeros.iter().copied().fold(0.0, f64::max);
    assert!(unit > 0.0 && zeros.iter().all(|&it| it == 0.0 || it == unit));
    for column in 0..3 {
        assert!(
            (130..270)
                .contains(&zeros[column..].iter().step_by(3).filter(|&&it| it == unit).count())
        );
    }
    for bytes in opened.lock().unwrap().iter().filter(|bytes| bytes.len() > 2000) {
        let distinct = std::collections::HashSet::<&[u8]>::from_iter(bytes.chunks(2).take(1000));
        assert!(distinct.len() > 900, "padded zeros look random");
    }
    assert!(opened.lock().unwrap().len() + 1 >= product.report().steps);
}

#[test]
fn terms_that_cancel_give_zero_and_a_mean_is_the_nearest_float() {
    let vector = |entries: Vec<f64>| Array::from_vec(&[entries.len()], entries).unwrap();
    let multiples = |of: f64| vector(Vec::from_iter((1..=9).map(|k| of * f64::from(k))));
    for builder in [Job::builder(), Job::builder().servers(2), Job::builder().byzantine(1)] {
        let sum =
            evaluate(builder.clone(), "0.3*A + 0.7*B", &[multiples(7.0), multiples(-3.0)]).unwrap();
        assert_eq!((sum.array(), sum.report().steps), (&vector(vec![0.0; 9]), 1));
        let equal = [17, 19].map(|rows| vector(vec![0.1; rows]));
        let means =
            evaluate(builder, "hstack(mean(A) - mean(B), mean(A), mean(B))", &equal).unwrap();
        assert_eq!(means.array(), &vector(vec![0.0, 0.1, 0.1]));
    }
    let whole = evaluate(Job::builder(), "A / 49", &[array(vec![49_i64, -147, 1], &[3])]).unwrap();
    assert_eq!(whole.array(), &vector(vec![1.0, -3.0, 1.0 / 49.0]));
}

#[test]
fn a_term_far_below_the_others_is_left_out_within_the_bound() {
    let one = |entry: f64| array(vec![entry], &[1, 1]);
    for builder in [Job::builder(), Job::builder().byzantine(1)] {
        for (text, entry, expected) in [
            ("A + 1", 1e-308, 1.0),
            ("A + 1", 1e308, 1e308),
            ("A*A + 0.5*A", 1e-300, 5e-301),
            ("A + 1e-300*A.T", 3.0, 3.0),
        ] {
            let sum = evaluate(builder.clone(), text, &[one(entry)]).unwrap();
            assert_eq!(sum.array(), &one(expected), "{text}");
            assert!(sum.error_bound() < 1e-15 * expected, "{text}");
        }
    }
    let refusal =
        evaluate(Job::builder().lanes(LaneWidth::Wide), "A + 1", &[one(1e-308)]).unwrap_err();
    assert!(refusal.to_string().contains("leave out --lanes wide"), "{refusal}");
}

#[test]
fn match_is_advised_only_where_rows_could_be_other_people() {
    let refusal = |text, shapes: &[&[usize]]| {
        let inputs = Vec::from_iter(shapes.iter().map(|shape| reals(shape, 1)));
        evaluate(Job::builder(), text, &inputs).unwrap_err().to_string()
    };
    assert!(refusal("hstack(A, 1)", &[&[3, 2]]).contains("column of ones"));
    for (text, shapes, is_advised) in [
        ("hstack(A, 1)", &[&[3, 2][..]][..], false),
        ("hstack(A, B)", &[&[3, 2], &[3]], false),
        ("hstack(A, B)", &[&[3, 2], &[4, 2]], true),
        ("(A + 1) @ B", &[&[3, 2], &[3, 2]], false),
        ("A.T @ B", &[&[3, 2], &[4, 2]], true),
        ("A*B", &[&[3, 2], &[3, 4]], false),
        ("A*B", &[&[3, 2], &[4, 2]], true),
        ("ridge(A, B, 1)", &[&[3], &[3]], false),
    ] {
        assert_eq!(refusal(text, shapes).contains("match`"), is_advised, "{text} on {shapes:?}");
    }
}

#[test]
fn declared_bounds_that_overflow_the_result_are_refused() {
    let declared =
        |dtype, bound: &str| vec![Declared::new(&[2, 2], dtype, bound.parse().unwrap()); 2];
    for text in ["A@B", "A*B + A"] {
        let estimate =
            |inputs: Vec<_>| Job::builder().estimates_for(&text.parse().unwrap(), &inputs);
        let refusal = estimate(declared(DType::F32, "1e20")).unwrap_err().to_string();
        assert!(
            refusal.contains("too large for float32") && refusal.contains("float64"),
            "{refusal}"
        );
        assert!(estimate(declared(DType::F64, "1e155")).is_err());
        assert!(
            estimate(declared(DType::F32, "1e19")).is_ok()
                && estimate(declared(DType::F64, "1e20")).is_ok()
        );
    }
}
