//! Narrow lanes take what the data needs, and lose nothing against wide ones.

use crossalign_numeric::*;

use crate::reference::*;

fn narrow(inputs: &[Array<'_>]) -> (Outcome, usize) {
    checked_with(inputs, Options::default())
}

fn random<T: Element>(shape: [usize; 2], mut entry: impl FnMut() -> T) -> Array<'static> {
    Array::from_vec(&shape, (0..shape[0] * shape[1]).map(|_| entry()).collect()).unwrap()
}

const ROWS: [usize; 2] = [6, 2048];
const COLUMNS: [usize; 2] = [2048, 6];

#[test]
fn integers_take_the_lanes_of_their_size() {
    let source = &mut Random(1);
    for (values, lanes) in [(0..3, 1), (-128..128, 2), (-1000..1001, 3)] {
        let mut entry = || values.start + source.below(values.len()) as i32;
        assert_eq!(narrow(&[random(ROWS, &mut entry), random(COLUMNS, &mut entry)]).1, lanes);
    }
}

#[test]
fn floats_have_the_documented_errors_and_beat_wide_lanes() {
    let source = &mut Random(2);
    let singles = [ROWS, COLUMNS].map(|shape| random(shape, || source.normal() as f32));
    let doubles = [ROWS, COLUMNS].map(|shape| random(shape, || source.normal()));
    for (inputs, lanes, error, bound) in [(singles, 4, 5e-5, 7e-4), (doubles, 8, 2e-13, 3e-12)] {
        let (outcome, used) = narrow(&inputs);
        assert!(used == lanes && Exact::product(&inputs).is_within(&outcome.array, error));
        assert!(
            outcome.error_bound < f64::min(bound, checked(&inputs).0.error_bound),
            "{}",
            outcome.error_bound
        );
    }
}

#[test]
fn integers_beside_floats_take_only_their_own_bits() {
    let source = &mut Random(3);
    let inputs = [random(ROWS, || source.below(3) as i8), random(COLUMNS, || source.normal())];
    let ((outcome, lanes), wide) = (narrow(&inputs), checked(&inputs).0);
    assert!(lanes == 5 && outcome.error_bound < wide.error_bound);

    let declare = |shape: [usize; 2], dtype, bound: u64| Declared::new(&shape, dtype, bound.into());
    let job = [declare(ROWS, DType::I8, 2), declare(COLUMNS, DType::F64, 8)];
    let (outcome, lanes) = multiply_apart(&job, &inputs, Options::default()).unwrap();
    assert!(lanes == 5 && Exact::product(&inputs).is_within(&outcome.array, outcome.error_bound));

    let middle = [
        random([2, 3], || source.normal()),
        random([3, 3], || source.below(9) as i64),
        random([3, 2], || source.normal()),
    ];
    assert_eq!(narrow(&middle).1, 8);
}

#[test]
fn integers_of_uneven_size_cost_floats_no_accuracy() {
    let inputs = [matrix(&[[1_i64 << 40, 1]]), matrix(&[[1.1e-12], [1.3]])];
    assert!(narrow(&inputs).0.error_bound < 1e-14);
}

#[test]
fn long_chains_use_the_wider_range() {
    let turn = matrix(&[[0.6, -0.8], [0.8, 0.6]]);
    for (count, lanes, bound) in [(8, 29, 1e-12), (17, 61, 1e-11), (20, 64, 1e-9)] {
        let (outcome, used) = narrow(&vec![turn.clone(); count]);
        assert!(
            used == lanes && outcome.error_bound < bound,
            "{count}: {used}, {}",
            outcome.error_bound
        );
    }
}

#[test]
fn a_fixed_range_hides_the_size_of_the_data() {
    let fixed = |bits| {
        let mut options = Options::default();
        options.range_bits = Some(bits);
        options
    };
    for value in [0_i64, 3, 1 << 19] {
        assert_eq!(checked_with(&[matrix(&[[value]]), matrix(&[[value]])], fixed(40)).1, 3);
        assert_eq!(checked_with(&[matrix(&[[value]]), matrix(&[[0.3]])], fixed(100)).1, 8);
        let sum = evaluate(&"A+A".parse().unwrap(), &[matrix(&[[value]])], fixed(40));
        assert_eq!(sum.unwrap().1, 3);
    }
    let large = [matrix(&[[1_i64 << 30]]), matrix(&[[1_i64 << 30]])];
    let Err(NumericError::PastRange { given: 40, needed }) = multiply(&large, fixed(40)) else {
        panic!("it fits")
    };
    assert_eq!(checked_with(&large, fixed(needed)).1, 5);
    assert!(matches!(multiply(&large, fixed(usize::MAX)), Err(NumericError::RangeTooWide { .. })));
}
