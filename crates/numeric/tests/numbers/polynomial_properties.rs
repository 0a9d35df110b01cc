//! Random polynomials over all types, shapes, layouts and scales.

use crossalign_numeric::*;
use num_bigint::BigInt;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::properties::{INTEGERS, MOSTLY_FLOATS, array};
use crate::reference::*;

/// A shape that broadcasts to `full`.
fn part_of(full: &[usize], random: &mut Random) -> Vec<usize> {
    let skipped = if random.below(2) == 0 { 0 } else { random.below(full.len() + 1) };
    full[skipped..].iter().map(|&length| random.pick(&[1, length, length, length])).collect()
}

/// Shapes whose chain product broadcasts to `full`.
fn chain_shapes(full: &[usize], random: &mut Random) -> Vec<Vec<usize>> {
    let mut stack = part_of(full, random);
    let cols = if random.below(4) == 0 { None } else { stack.pop() };
    let rows = if random.below(4) == 0 { None } else { stack.pop() };
    let inner: Vec<_> = (0..random.pick(&[1, 1, 2, 3]))
        .map(|_| random.pick(&[0, 1, 2, 2, 2, 3, 3, 3, 3, 17]))
        .collect();
    let end = |outer: Option<usize>, inner: usize, first: bool, random: &mut Random| match outer {
        Some(outer) => {
            [part_of(&stack, random), if first { vec![outer, inner] } else { vec![inner, outer] }]
                .concat()
        }
        None => vec![inner],
    };
    let mut shapes = vec![end(rows, inner[0], true, random)];
    // After a vector, a stack's axes have moved one place to the right.
    let stacked = if rows.is_some() { &stack[..] } else { &[] };
    shapes.extend(inner.windows(2).map(|pair| [&part_of(stacked, random), pair].concat()));
    shapes.push(end(cols, inner[inner.len() - 1], false, random));
    shapes
}

fn polynomial(names: &[&str], random: &mut Random) -> (Expression, Vec<Array<'static>>) {
    let full: Vec<_> = (0..random.below(5))
        .map(|_| if random.below(50) == 0 { 0 } else { random.pick(&[1, 2, 3, 5]) })
        .collect();
    let (mut text, mut inputs) = (String::new(), Vec::<Array<'_>>::new());
    for _ in 0..=random.below(4) {
        let (joint, shapes) = match random.below(2) {
            0 => ("@", chain_shapes(&full, random)),
            _ => ("*", (0..=random.below(4)).map(|_| part_of(&full, random)).collect()),
        };
        let letters = shapes.iter().map(|shape| {
            let reused = inputs
                .iter()
                .position(|input| input.shape() == shape)
                .filter(|_| random.below(2) == 0);
            let input = reused.unwrap_or_else(|| {
                let fresh = array(shape, random.pick(names).parse().unwrap(), random);
                inputs.push(if random.below(8) == 0 { fresh.rounded_from_text() } else { fresh });
                inputs.len() - 1
            });
            char::from(b'A' + input as u8).to_string()
        });
        let product = letters.collect::<Vec<_>>().join(joint);
        text += &format!(
            "{:+}*{product}",
            random.pick(&[1, 1, 1, -1, -1, 2, -15, 0, 1_000_003, i64::MAX, i64::MIN])
        );
    }
    (text.parse().unwrap(), inputs)
}

/// Checks the outcome, or that the refusal is warranted.
fn judge(expression: &Expression, inputs: &[Array<'_>], options: Options) {
    let bits = |&input: &usize| {
        let exact = Exact::of(&inputs[input]);
        exact.entries.iter().map(BigInt::bits).max().unwrap_or(0) as i64 - exact.point as i64 + 5
    };
    let term_bits = |term: &Term| {
        term.factors.iter().map(bits).sum::<i64>() + BigInt::from(term.coefficient).bits() as i64
    };
    let most_bits = expression.terms().unwrap().iter().map(term_bits).max().unwrap();
    match evaluate(expression, inputs, options) {
        Ok((outcome, _)) => {
            let exact = Exact::polynomial(expression, inputs);
            assert!(
                exact.is_within(&outcome.array, outcome.error_bound),
                "{expression} {inputs:?}"
            );
            if exact.point == 0 {
                assert_eq!((outcome.error_bound, outcome.array.dtype().is_float()), (0.0, false));
            } else {
                let fair = ((most_bits - 20) as f64).exp2().max(1e-44);
                assert!(
                    outcome.error_bound <= fair || inputs.iter().any(bits_vanish),
                    "{expression} {inputs:?}"
                );
            }
        }
        Err(NumericError::TooManyBits { needed, .. }) => assert!(needed > 203 && most_bits > 200),
        Err(NumericError::Overflow { dtype }) => {
            assert!(most_bits > if dtype == DType::F32 { 127 } else { 1023 })
        }
        Err(error) => panic!("{expression} {inputs:?}: {error}"),
    }
}

/// Whether all entries are below the normal range, where text has few correct digits.
fn bits_vanish(array: &Array<'_>) -> bool {
    array.to_vec::<f64>().is_some_and(|all| all.iter().all(|x| !x.is_normal()))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn integers_are_exact(seed: u64, fold: bool) {
        let random = &mut Random(seed);
let (expression, inputs) = polynomial(&INTEGERS, random);
        judge(&expression, &inputs, options(None, fold, random.pick(LaneWidth::ALL)));
    }

    #[test]
    fn floats_are_within_their_bound(seed: u64, fold: bool) {
        let random = &mut Random(seed);
        let names = random.pick(&[&MOSTLY_FLOATS[..], &["float64"], &["float16", "int8"]]);
        let (expression, inputs) = polynomial(names, random);
        let precision = random.pick(&[None, Some(Precision::Single), Some(Precision::Double)]);
        judge(&expression, &inputs, options(precision, fold, random.pick(LaneWidth::ALL)));
    }
}

#[test]
fn shapes_beyond_one_tile_and_odd_chains() {
    let cases: [(&str, &[&[usize]]); 8] = [
        ("A@B + C", &[&[2100, 2], &[2, 3], &[3]]),
        ("A@B - C*C", &[&[2, 2], &[2, 2100], &[2, 1]]),
        ("A*B + A", &[&[3, 41, 37], &[41, 1]]),
        ("A*A", &[&[2500]]),
        ("A@B + C", &[&[1500, 2], &[2], &[1500]]),
        ("B@A + A@B", &[&[3, 3], &[3]]),
        ("A@B@C + D", &[&[3, 4], &[4], &[3, 5], &[2, 5]]),
        ("A@B@C + D", &[&[2, 3, 4], &[4], &[6, 3, 5], &[2, 1]]),
    ];
    let random = &mut Random(2);
    for (text, shapes) in cases {
        for (dtype, fold) in
            [DType::I64, DType::F16].into_iter().flat_map(|t| [(t, false), (t, true)])
        {
            let inputs: Vec<_> = shapes.iter().map(|shape| array(shape, dtype, random)).collect();
            judge(
                &text.parse().unwrap(),
                &inputs,
                options(None, fold, random.pick(LaneWidth::ALL)),
            );
        }
    }
}
