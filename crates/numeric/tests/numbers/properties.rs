//! Random chains over all types, shapes, layouts and scales.

use crossalign_numeric::*;
use half::{bf16, f16};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::reference::*;

pub const INTEGERS: [&str; 10] =
    ["bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "bigint"];
pub const MOSTLY_FLOATS: [&str; 10] = [
    "float16", "bfloat16", "float32", "float32", "float64", "float64", "float64", "int8", "uint64",
    "bigint",
];

fn shapes(random: &mut Random) -> Vec<Vec<usize>> {
    let count = random.pick(&[2, 2, 2, 3, 3, 5]);
    let sizes: &[usize] = if count == 2 { &[1, 2, 3, 5, 17, 23] } else { &[1, 2, 3, 4] };
    let size = |random: &mut Random| if random.below(40) == 0 { 0 } else { random.pick(sizes) };
    let stack = [random.pick(&[0, 2, 2, 2, 2, 2, 2, 2]), random.pick(&[1, 3])];
    let mut rows = size(random);
    let mut after_vector = false;
    (0..count)
        .map(|index| {
            let cols = size(random);
            // After a vector, the first stack's axes have moved one place to the right.
            let axes = &stack[if after_vector && index > 1 { 2 } else { random.below(3) }..];
            let mut shape: Vec<_> = axes.iter().map(|&length| random.pick(&[1, length])).collect();
            shape.extend([rows, cols]);
            if random.below(5) == 0 && (index == 0 || index == count - 1) {
                shape = vec![if index == 0 { cols } else { rows }];
            }
            after_vector |= shape.len() == 1;
            rows = cols;
            shape
        })
        .collect()
}

/// An array with its axes in a random order in memory, some reversed, spread out or repeated.
fn scattered<T: Element>(
    shape: &[usize],
    random: &mut Random,
    mut entry: impl FnMut(&mut Random) -> T,
) -> Array<'static> {
    let mut axes: Vec<_> = (0..shape.len()).rev().collect();
    if !shape.is_empty() {
        axes.swap(0, random.below(shape.len()));
    }
    let (mut strides, mut offset, mut size) = (vec![0; shape.len()], 0, 1);
    for axis in axes {
        let step: isize = random.pick(&[1, 1, 1, 1, 1, -1, 2, 0]);
        strides[axis] = step * size as isize;
        offset += if step < 0 { shape[axis].saturating_sub(1) * size } else { 0 };
        size *= (shape[axis] * step.unsigned_abs()).max(1);
    }
    let values: Vec<_> = (0..size).map(|_| entry(random)).collect();
    Array::from_strided(shape, &strides, offset, values.leak()).unwrap()
}

pub fn array(shape: &[usize], dtype: DType, random: &mut Random) -> Array<'static> {
    let unused = random.pick(&[0, 20, 40, 60]);
    let integer = |random: &mut Random| random.bits() as i64 >> unused;
    let (centre, spread) =
        random.pick(&[(0.0, 0.0), (0.0, 0.0), (0.0, 0.1), (0.0, 0.5), (0.9, 0.05), (-1.0, 0.05)]);
    let zeros = random.pick(&[2, 1000]);
    let float = |random: &mut Random, range: f64| {
        let exponent = range * (centre + spread * random.normal().clamp(-1.0, 1.0));
        if random.below(zeros) == 0 { 0.0 } else { random.normal() * exponent.exp2() }
    };
    match dtype {
        DType::Bool => scattered(shape, random, |r| r.below(2) == 0),
        DType::I8 => scattered(shape, random, |r| integer(r) as i8),
        DType::I16 => scattered(shape, random, |r| integer(r) as i16),
        DType::I32 => scattered(shape, random, |r| integer(r) as i32),
        DType::I64 => scattered(shape, random, integer),
        DType::U8 => scattered(shape, random, |r| integer(r) as u8),
        DType::U16 => scattered(shape, random, |r| integer(r) as u16),
        DType::U32 => scattered(shape, random, |r| integer(r) as u32),
        DType::U64 => scattered(shape, random, |r| integer(r) as u64),
        DType::F16 => scattered(shape, random, |r| f16::from_f64(float(r, 13.0))),
        DType::BF16 => scattered(shape, random, |r| bf16::from_f64(float(r, 130.0))),
        DType::F32 => scattered(shape, random, |r| float(r, 130.0) as f32),
        DType::F64 => scattered(shape, random, |r| float(r, 1060.0)),
        _ => scattered(shape, random, |r| BigInt::from(integer(r)) * integer(r)),
    }
}

fn chain(names: &[&str], random: &mut Random) -> Vec<Array<'static>> {
    shapes(random)
        .iter()
        .map(|shape| array(shape, random.pick(names).parse().unwrap(), random))
        .collect()
}

/// Declares the largest entry itself as the bound.
fn declare(array: &Array<'_>) -> Declared {
    let exact = Exact::of(array);
    let largest = exact.entries.iter().map(BigInt::abs).max().unwrap_or_default();
    let text = format!("{}e-{}", &largest * BigInt::from(5).pow(exact.point as u32), exact.point);
    Declared::new(&exact.shape, array.dtype(), text.parse().unwrap())
}

/// Checks the outcome, or that the refusal is warranted.
fn judge(inputs: &[Array<'_>], outcome: Result<(Outcome, usize), NumericError>) {
    let bits = |array| {
        let exact = Exact::of(array);
        let largest = exact.entries.iter().map(BigInt::bits).max().unwrap_or(0);
        largest as i64 - exact.point as i64 + 5
    };
    let most_bits: i64 = inputs.iter().map(bits).sum();
    match outcome {
        Ok((outcome, _)) => {
            let exact = Exact::product(inputs);
            assert!(exact.is_within(&outcome.array, outcome.error_bound));
            if exact.point == 0 {
                let fits = exact.entries.iter().all(|x| x.to_i64().is_some());
                assert_eq!(outcome.array.dtype(), if fits { DType::I64 } else { DType::BigInt });
                assert_eq!((outcome.error_bound, outcome.swamped), (0.0, false));
            }
        }
        Err(NumericError::TooManyBits { needed, .. }) => assert!(needed > 203 && most_bits > 200),
        Err(NumericError::Overflow { dtype }) => {
            assert!(most_bits > if dtype == DType::F32 { 127 } else { 1023 })
        }
        Err(error) => panic!("{error}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn integers_are_exact(seed: u64, fold: bool) {
        let random = &mut Random(seed);
let inputs = chain(&INTEGERS, random);
        let declared: Vec<_> = inputs.iter().map(declare).collect();
        judge(&inputs, multiply(&inputs, options(None, fold, random.pick(LaneWidth::ALL))));
        judge(&inputs, multiply_apart(&declared, &inputs, options(None, fold, random.pick(LaneWidth::ALL))));
    }

    #[test]
    fn floats_are_within_their_bound(seed: u64, fold: bool) {
        let random = &mut Random(seed);
        let inputs = chain(&MOSTLY_FLOATS, random);
        let declared: Vec<_> = inputs.iter().map(declare).collect();
        let options = options(random.pick(&[None, Some(Precision::Single), Some(Precision::Double)]), fold, random.pick(LaneWidth::ALL));
        judge(&inputs, multiply(&inputs, options));
        judge(&inputs, multiply_apart(&declared, &inputs, options));
    }
}

#[test]
fn shapes_beyond_one_tile_and_odd_chains() {
    let cases: [&[&[usize]]; 9] = [
        &[&[2100, 2], &[2, 3]],
        &[&[2, 2], &[2, 2100]],
        &[&[2, 20_000], &[20_000]],
        &[&[3000, 1], &[1]],
        &[&[5000, 2, 2], &[2, 1]],
        &[&[3, 4], &[4], &[3, 5]],
        &[&[2, 3, 4], &[4], &[3]],
        &[&[2, 3, 4], &[4], &[6, 3, 5]],
        &[&[4], &[2, 4, 3], &[5, 3, 2]],
    ];
    let random = &mut Random(2);
    for (shapes, fold) in cases.iter().flat_map(|shapes| [(shapes, false), (shapes, true)]) {
        for dtype in [DType::I64, DType::F64] {
            let inputs: Vec<_> = shapes.iter().map(|shape| array(shape, dtype, random)).collect();
            judge(&inputs, multiply(&inputs, options(None, fold, random.pick(LaneWidth::ALL))));
        }
    }
}

#[test]
fn folding_makes_one_product_of_a_stack_times_a_matrix() {
    let sizes = |shapes: &[&[usize]], fold| {
        let geometry = Geometry::chain(shapes, fold).unwrap();
        (geometry.batch(), geometry.output())
    };
    assert_eq!(sizes(&[&[7, 2, 3], &[3, 4]], false), (7, (2, 4)));
    assert_eq!(sizes(&[&[7, 2, 3], &[3, 4]], true), (1, (14, 4)));
    assert_eq!(sizes(&[&[5, 7, 1, 2, 3], &[5, 1, 6, 3, 4]], true), (5, (14, 24)));
}
