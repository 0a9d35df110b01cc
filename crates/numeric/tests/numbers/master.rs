//! The whole numbers that a master decodes, for inputs that have the same result.
//!
//! Two runs get the same pads. If their whole numbers are then equal, but for a tiny chance, no master
//! can tell the two inputs apart.

use std::borrow::Cow;
use std::convert::Infallible;

use crossalign_codec::Leaf;
use crossalign_field::{NARROW_PRIMES, Narrow};
use crossalign_numeric::*;
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::reference::Random;

const LIMITS: StepLimits = StepLimits { degree: 2, dealers: 2, may_open: true };

fn agree(text: &str, inputs: &[Array], limits: StepLimits, rounds_constants: bool) -> Agreement {
    let declare = |it: &Array| Declared::new(it.shape(), it.dtype(), 128.into());
    let mut options = Options::default();
    options.rounds_constants = rounds_constants;
    let declared = Vec::from_iter(inputs.iter().map(declare));
    Agreement::program(&text.parse().unwrap(), &declared, options, limits).unwrap()
}

/// The integers of least size that have these residues in the first lanes.
fn joined(lanes: &[Vec<u16>]) -> Vec<BigInt> {
    let (mut all, mut range) = (vec![BigInt::ZERO; lanes[0].len()], BigInt::from(1));
    for (residues, prime) in lanes.iter().zip(NARROW_PRIMES.map(BigInt::from)) {
        let inverse = range.modinv(&prime).unwrap();
        for (whole, &residue) in all.iter_mut().zip(residues) {
            *whole += ((residue - &*whole) * &inverse).mod_floor(&prime) * &range;
        }
        range *= prime;
    }
    all.into_iter().map(|it| if &it * 2 > range { it - &range } else { it }).collect()
}

fn decoded(agreement: &Agreement, inputs: &[Array], mut pads: Random) -> Vec<BigInt> {
    let (circuit, mut results) =
        (agreement.compiled().unwrap().circuit(), Vec::<Vec<BigInt>>::new());
    for (index, step) in circuit.steps().iter().enumerate() {
        let in_lane = |lane: usize| {
            let leaf = |leaf| match leaf {
                Leaf::Input(input) => {
                    let (shape, array) = (circuit.inputs()[input], inputs[input].clone());
                    let area = Rectangle { item: 0, rows: 0..shape.rows, cols: 0..shape.cols };
                    let (mut words, strides) =
                        (vec![0; shape.area()], Strides { row: shape.cols, lane: 0 });
                    agreement.operand(input, array).unwrap().read(
                        lane..lane + 1,
                        &area,
                        &mut words,
                        strides,
                    );
                    Ok::<_, Infallible>(Cow::Owned(words))
                }
                Leaf::Result(step) => {
                    let residue =
                        |it: &BigInt| it.mod_floor(&NARROW_PRIMES[lane].into()).to_u16().unwrap();
                    Ok(results[step].iter().map(residue).collect())
                }
            };
            circuit.evaluate(index, &Narrow::new(lane), leaf, &|| false).unwrap().unwrap()
        };
        let mut values = joined(&Vec::from_iter((0..step.lanes).map(in_lane)));
        for (value, drop) in values.iter_mut().filter_map(|it| Some((it, step.opening?.drop))) {
            // The pads' high bits are taken off again.
            for _ in 0..LIMITS.dealers {
                let bits =
                    (0..drop.div_ceil(64)).fold(BigInt::ZERO, |all, _| (all << 64) + pads.bits());
                *value += bits % (BigInt::from(1) << drop);
            }
            *value >>= drop;
        }
        results.push(values);
    }
    results.pop().unwrap()
}

/// A random expression on 2×2 values, and two sets of inputs for which it has the same result.
struct Case {
    random: Random,
    inputs: [Vec<Array<'static>>; 2],
    is_single: bool,
}

impl Case {
    fn draw(seed: u64) -> (String, [Vec<Array<'static>>; 2]) {
        let mut case = Self {
            random: Random(seed),
            inputs: Default::default(),
            is_single: seed.is_multiple_of(4),
        };
        let depth = case.random.below(4);
        (case.expression(depth), case.inputs)
    }

    /// An input of so many rows, whose second version is moved by `shift`.
    fn input(&mut self, rows: usize, shift: f64) -> char {
        let entries =
            Vec::from_iter((0..2 * rows).map(|_| self.random.below(1 << 14) as f64 / 256.0 - 32.0));
        for (inputs, shift) in self.inputs.iter_mut().zip([0.0, shift]) {
            let moved = entries.iter().map(|it| it + shift);
            inputs.push(match self.is_single {
                true => Array::from_vec(&[rows, 2], moved.map(|it| it as f32).collect()).unwrap(),
                false => Array::from_vec(&[rows, 2], moved.collect()).unwrap(),
            });
        }
        char::from(b'@' + self.inputs[0].len() as u8)
    }

    /// A term that does not change though its inputs do, or only far below its last digit.
    fn steady(&mut self) -> String {
        let k = (1 + self.random.below(200)) as f64 / 256.0;
        match self.random.below(6) {
            0 => format!("(0.3*{} + 0.7*{})", self.input(2, 7.0 * k), self.input(2, -3.0 * k)),
            1 => format!("({}/3 - {}/7)", self.input(2, 3.0 * k), self.input(2, 7.0 * k)),
            2 => format!(
                "(mean({}) - mean({}) + {})",
                self.input(17, k),
                self.input(19, k),
                self.input(2, 0.0)
            ),
            3 => format!("({0} - mean({0}, axis=0))[:2]", self.input(5, k)),
            4 => format!("({} + 1e-30*{})", self.input(2, 0.0), self.input(2, k)),
            _ => format!(
                "vstack({}, 1e-70*{}).T @ {}",
                self.input(1, 0.0),
                self.input(1, k),
                self.input(2, 0.0)
            ),
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return format!("({})", self.steady()) };
        let (a, constant) =
            (self.expression(depth), self.random.pick(&["0.1", "3", "2.5e3", "0.123456789"]));
        match self.random.below(9) {
            choice @ 0..4 => {
                format!("({a} {} {})", ["+", "-", "*", "@"][choice], self.expression(depth))
            }
            choice @ 4..7 => format!("({a} {} {constant})", ["+", "*", "/"][choice - 4]),
            7 => format!("({a}.T * 0.7 - {} / 9)", self.expression(depth)),
            _ if depth == 0 => format!("ridge({a}, {}, 0.3)", self.expression(0)),
            _ => format!("({a} ** 2)"),
        }
    }
}

/// Whether the master can tell the two inputs apart, and whether their sources are warned of that.
fn verdicts(seed: u64, limits: StepLimits, rounds_constants: bool) -> (String, bool, bool) {
    let (text, inputs) = Case::draw(seed);
    let agreement = agree(&text, &inputs[0], limits, rounds_constants);
    let [first, second] = inputs.map(|inputs| decoded(&agreement, &inputs, Random(seed)));
    assert!(!first.iter().all(Zero::is_zero), "{text}");
    (text, first != second, agreement.compiled().unwrap().separates_inputs())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(23),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn equal_results_give_whole_numbers_that_cannot_be_told_apart(seed: u64) {
        let limits = StepLimits { degree: 2 + seed as usize % 3, ..LIMITS };
        let (text, are_apart, is_warned) = verdicts(seed, limits, false);
        prop_assert!(!are_apart && !is_warned, "{text}");
    }
}

#[test]
fn the_twins_that_round_constants_or_cannot_settle_are_caught_and_warned_of() {
    let one_step = StepLimits { degree: 64, may_open: false, ..LIMITS };
    for (limits, rounds_constants) in [(one_step, true), (one_step, false)] {
        let mut caught = 0;
        for seed in 0..100 {
            let (text, inputs) = Case::draw(seed);
            if agree(&text, &inputs[0], limits, rounds_constants)
                .compiled()
                .unwrap()
                .circuit()
                .last()
                == 0
            {
                let (text, are_apart, is_warned) = verdicts(seed, limits, rounds_constants);
                assert!(is_warned || !are_apart, "{text}");
                caught += usize::from(are_apart);
            }
        }
        assert!(caught > 10, "{caught}");
    }
}

#[test]
fn only_unequal_weights_cost_a_step_or_a_warning() {
    let square = || Array::from_vec(&[40, 40], vec![1.0; 1600]).unwrap();
    for (text, steps, was_leaking) in [
        ("0.3*A + 0.7*B", 1, true),
        ("mean(A[:17]) - mean(B[:19])", 1, true),
        ("(A - mean(A, axis=0)).T @ B / 40", 1, true),
        ("0.3*A + 0.3*B + 1e-30", 1, false),
        ("x = vstack(A, B); x.T @ x / 79", 1, false),
        ("x = hstack(A, 1e-9*B); x.T @ x", 1, false),
        ("x = hstack(A, 1e-9*B); x @ x.T", 2, true),
        ("x = hstack(A, 1e-9*B); x[:, 0] + x[:, 40]", 2, true),
        ("x = hstack(A, 1e-9*B); x[:, 0] + x[:, 39]", 1, false),
        ("x = hstack(A, 1e-9*B); x[:, ::-40] @ x[0, :2]", 2, true),
        ("x = hstack(A, 1e-9*B); x - mean(x, axis=0)", 1, true),
        ("(A + 1) * B", 1, false),
        ("(A + 1e-30) * B", 2, true),
        ("A + 1e-30*B", 2, true),
        ("A@B + A", 2, true),
    ] {
        let [new, old] =
            [false, true].map(|rounds| agree(text, &[square(), square()], LIMITS, rounds));
        let [new, old] = [&new, &old].map(|it| it.compiled().unwrap());
        assert_eq!((new.circuit().steps().len(), new.separates_inputs()), (steps, false), "{text}");
        assert_eq!(old.separates_inputs(), was_leaking, "{text}");
    }
}

#[test]
fn a_small_part_of_the_result_does_not_show_the_terms_of_a_large_one() {
    let one = |entry: f64| Array::from_vec(&[1, 1], vec![entry]).unwrap();
    for text in [
        "hstack(A + 1e-30*B, 1e-30*A)",
        "x = hstack(A + 1e-30*B, 1e-30*A, A, A, A, A, A, A, A); x.T @ x",
        "sum(ridge(A*0 + 1, hstack(A + 1e-30*B, 1e-30*B), 1))",
        "ridge(hstack(A*0 + 1, 1e-30*A), A + 1e-30*B, 1)",
    ] {
        let inputs = [0.25, 77.7].map(|secret| [one(100.0), one(secret)]);
        let agreement = agree(text, &inputs[0], LIMITS, false);
        let [first, second] = inputs.map(|inputs| decoded(&agreement, &inputs, Random(1)));
        assert!(first == second && !agreement.compiled().unwrap().separates_inputs(), "{text}");
    }
}
