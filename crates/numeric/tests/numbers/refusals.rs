//! Products that are refused, and what the refusal says.

use crossalign_numeric::*;

use crate::reference::*;

fn refusal(inputs: &[Array<'_>]) -> NumericError {
    multiply(inputs, of_width(LaneWidth::Wide)).unwrap_err()
}

#[test]
fn nan_and_infinity_are_located() {
    for bad in [f32::NAN, f32::NEG_INFINITY] {
        let input = matrix(&[[0.0, 0.0, bad], [0.0, 0.0, 0.0]]).transpose();
        for rows in [0, 4] {
            let expected = NumericError::NotFinite { input: 1, position: vec![2, 0] };
            assert_eq!(refusal(&[filled(&[rows, 3], 0_u8), input.clone()]), expected);
        }
    }
}

#[test]
fn overflow_is_never_infinity() {
    let overflow = |dtype| NumericError::Overflow { dtype };
    assert_eq!(refusal(&[matrix(&[[3e38_f32]]), matrix(&[[2_f32]])]), overflow(DType::F32));
    assert_eq!(refusal(&[matrix(&[[1e308]]), matrix(&[[-2.0]])]), overflow(DType::F64));
    assert_eq!(refusal(&[matrix(&[[1e308]]), matrix(&[[1e308]])]), overflow(DType::F64));
}

#[test]
fn shape_errors_name_the_way_out() {
    let message = |shapes: &[&[usize]]| Geometry::chain(shapes, false).unwrap_err().to_string();
    assert_eq!(
        message(&[&[5, 3], &[5, 4]]),
        "the second input does not fit: (5, 3) times (5, 4) is undefined, \
         because 3 columns meet 5 rows; transposing the first input would fit"
    );
    assert!(!message(&[&[2, 3], &[4, 5]]).contains("transposing"));
    assert!(message(&[&[2, 1, 1], &[3, 1, 1]]).contains("stacks differ"));
    assert!(message(&[&[2], &[2], &[2]]).contains("single number"));
    assert!(message(&[&[2], &[]]).contains("second input is a single number"));
    assert!(message(&[&[2]]).contains("at least two"));
    assert!(message(&[&[2], &[3, 2, 2], &[2], &[3]]).contains("third input is a vector"));
}

#[test]
fn a_result_beyond_memory_is_refused() {
    let long = Array::from_strided(&[1 << 30, 1], &[0, 0], 0, &[1_u8]).unwrap();
    assert!(matches!(refusal(&[long.clone(), long.transpose()]), NumericError::TooLarge { .. }));
}

#[test]
fn missing_residues_are_noticed() {
    let conversion =
        Conversion::chain(&[matrix(&[[1_u8]]), matrix(&[[1_u8]])], of_width(LaneWidth::Wide));
    let refusal = conversion.unwrap().assembler().finish().unwrap_err();
    assert_eq!(refusal, NumericError::Incomplete { lane: 0, expected: 1, found: 0 });
}
