//! Declared bounds, and what a party's own check refuses.

use crossalign_numeric::*;
use num_bigint::BigInt;

use crate::reference::*;

fn declared(shape: &[usize], dtype: DType, bound: &str) -> Declared {
    Declared::new(shape, dtype, bound.parse().unwrap())
}

fn offer(dtype: DType, bound: &str, array: Array<'_>) -> Result<(), NumericError> {
    let inputs = [declared(&[1, 1], DType::I8, "1"), declared(&[1, 2], dtype, bound)];
    Agreement::chain(&inputs, of_width(LaneWidth::Wide))?.operand(1, array).map(drop)
}

#[test]
fn lanes_are_used_to_their_last_integer() {
    LaneWidth::ALL.iter().copied().for_each(use_to_the_last_integer);
}

fn use_to_the_last_integer(width: LaneWidth) {
    let mut product = BigInt::from(1);
    for (lane, &modulus) in width.primes().iter().enumerate() {
        product *= modulus;
        let half: BigInt = &product / 2;
        let job = |bound: &BigInt| {
            [
                declared(&[1, 1], DType::Bool, "1"),
                declared(&[1, 2], DType::BigInt, &bound.to_string()),
            ]
        };
        let inputs = [matrix(&[[true]]), matrix(&[[half.clone(), -&half]])];
        let (outcome, lanes) = multiply_apart(&job(&half), &inputs, of_width(width)).unwrap();
        assert!(lanes == lane + 1 && Exact::product(&inputs).is_within(&outcome.array, 0.0));
        let beyond = Agreement::chain(&job(&(half + 1)), of_width(width));
        assert_eq!(
            beyond.map(|agreement| agreement.lanes()).ok(),
            (lane + 1 < width.primes().len()).then_some(lane + 2)
        );
    }
}

#[test]
fn entries_are_held_to_the_declaration() {
    let (input, position) = (1, vec![0, 1]);
    let past = |bound: &str| {
        Err(NumericError::PastBound { input, position: position.clone(), bound: bound.into() })
    };
    assert_eq!(offer(DType::I64, "5", matrix(&[[5_i64, -6]])), past("5"));
    assert_eq!(
        offer(DType::I64, "1e18", matrix(&[[0, 1,].map(|x| 10_i64.pow(18) + x)])),
        past("1e18")
    );
    assert_eq!(offer(DType::F64, "0.5", matrix(&[[-0.5, 0.5_f64.next_up()]])), past("0.5"));
    assert_eq!(offer(DType::F32, "0.1", matrix(&[[0.1_f32, -0.1]])), Ok(()));
    let fraction =
        Err(NumericError::NotInteger { input, position: position.clone(), declared: DType::I64 });
    assert_eq!(offer(DType::I64, "5", matrix(&[[1.0, 1.5]])), fraction);
    assert_eq!(offer(DType::I64, "1e18", matrix(&[[1.0, 1e17]]).rounded_from_text()), fraction);
    for dtype in [DType::I64, DType::F64] {
        let refusal = Err(NumericError::NotFinite { input, position: position.clone() });
        assert_eq!(offer(dtype, "5", matrix(&[[1.0, f64::NAN]])), refusal);
    }
    let turned = offer(DType::I64, "5", matrix(&[[1_i64], [2]])).unwrap_err();
    assert!(turned.input() == Some(1) && turned.to_string().contains("transposing"));
}

#[test]
fn whole_floats_pass_for_integers() {
    let job = [declared(&[1, 2], DType::I64, "9"), declared(&[2, 1], DType::BigInt, "1e30")];
    let inputs = [matrix(&[[2.0, -3.0]]), matrix(&[[1e29], [7.0]])];
    let (outcome, _) = multiply_apart(&job, &inputs, of_width(LaneWidth::Wide)).unwrap();
    assert!(Exact::product(&inputs).is_within(&outcome.array, 0.0));
}

#[test]
fn a_bound_far_above_the_data_swamps_it() {
    let inputs = [filled(&[3], 0.1_f32), filled(&[3], 0.2_f32)];
    for (bound, swamped) in [("1", false), ("1e6", true)] {
        let job = vec![declared(&[3], DType::F32, bound); 2];
        assert_eq!(
            multiply_apart(&job, &inputs, of_width(LaneWidth::Wide)).unwrap().0.swamped,
            swamped
        );
    }
}

#[test]
fn bounds_parse_exactly_and_print_as_written() {
    let parse = |text: &str| text.parse::<Bound>();
    assert_eq!(parse("1e23"), parse("100000000000000000000000"));
    assert_ne!(parse("1e23"), Bound::try_from(1e23));
    assert_eq!(parse("2.50").unwrap().to_string(), "2.50");
    assert_eq!(parse("7"), Ok(Bound::from(7)));
    for text in ["", "-1", "nan", "inf", "1e999", "ten", "1e99999999999"] {
        assert_eq!(parse(text), Err(NumericError::BadBound { text: text.into() }));
    }
}
