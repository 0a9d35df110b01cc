//! Accuracy, range and result types of products with floats.

use crossalign_numeric::*;
use half::f16;

use crate::reference::*;

#[test]
fn normal_rows_have_the_documented_errors() {
    let random = &mut Random(3);
    let doubles: Vec<_> = (0..2 * 24 * 2048).map(|_| random.normal()).collect();
    let singles: Vec<_> = doubles.iter().map(|&x| x as f32).collect();
    fn pair<T: Element>(all: &[T]) -> [Array<'_>; 2] {
        let (a, b) = all.split_at(all.len() / 2);
        [Array::from_slice(&[24, 2048], a).unwrap(), Array::from_slice(&[2048, 24], b).unwrap()]
    }
    for (inputs, lanes, error, bound) in
        [(pair(&singles), 1, 1.5e-4, 2.5e-3), (pair(&doubles), 2, 4e-12, 8e-11)]
    {
        let (outcome, used) = multiply(&inputs, of_width(LaneWidth::Wide)).unwrap();
        let exact = Exact::product(&inputs);
        assert_eq!(used, lanes);
        assert!(exact.is_within(&outcome.array, error));
        assert!(!exact.is_within(&outcome.array, error / 10.0));
        assert!((error..bound).contains(&outcome.error_bound), "{}", outcome.error_bound);
    }
}

#[test]
fn rounding_up_does_not_wrap() {
    let vector = filled(&[4096], 1.0 - 2_f32.powi(-21));
    let (outcome, lanes) = checked(&[vector.clone(), vector]);
    assert_eq!(lanes, 1);
    assert!((outcome.array.to_vec::<f32>().unwrap()[0] - 4096.0).abs() < 0.01);
}

#[test]
fn extreme_sizes_keep_their_relative_accuracy() {
    for (a, b) in [(1.7e308, 1e-320), (1e-320, 1e300), (1.7e308, 0.25), (1e-160, 1e-150)] {
        let (outcome, _) = checked(&[matrix(&[[a, a]]), matrix(&[[b], [b]])]);
        assert!(outcome.error_bound <= a * b * 1e-13 && !outcome.swamped, "{a} {b}");
    }
}

#[test]
fn balancing_and_row_scales_keep_small_entries() {
    let a = matrix(&[[1.1e200, 1.3e-200], [1.1e100, 1.3e-300]]);
    let (outcome, _) = checked(&[a, matrix(&[[1e-200], [1e200]])]);
    let result = outcome.array.into_vec::<f64>().unwrap();
    assert!(outcome.error_bound < 1e-13 && (result[1] / 2.4e-100 - 1.0).abs() < 1e-13);
}

#[test]
fn what_meets_only_zeros_costs_no_accuracy() {
    let (outcome, _) =
        checked(&[matrix(&[[1e30_f32, 3.0], [0.0, 0.0]]), matrix(&[[0.0_f32], [0.5]])]);
    assert_eq!((outcome.array, outcome.error_bound), (matrix(&[[1.5_f32], [0.0]]), 0.0));
}

#[test]
fn the_bound_covers_rounding_from_text() {
    // Both texts parse to 1, and their difference is 10⁻¹⁶.
    let parsed = ["1.0000000000000001", "1"].map(|text| text.parse::<f64>().unwrap());
    let signs = matrix(&[[1_i8], [-1]]);
    assert_eq!(checked(&[matrix(&[parsed]), signs.clone()]).0.error_bound, 0.0);
    let (outcome, _) = checked(&[matrix(&[parsed]).rounded_from_text(), signs]);
    assert!((1e-16..1e-15).contains(&outcome.error_bound) && outcome.swamped);

    let vanished = matrix(&[["2e-324".parse::<f64>().unwrap()]]).rounded_from_text();
    assert!(checked(&[vanished.clone(), matrix(&[[1e308]])]).0.error_bound >= 2e-16);
    assert!(!checked(&[vanished, matrix(&[[3.0]])]).0.swamped);
}

#[test]
fn the_bound_covers_long_integers() {
    let (outcome, _) =
        checked(&[matrix(&[[(1_i64 << 60) + 1, 1 << 60]]), matrix(&[[1.0], [-1.0]])]);
    assert!(outcome.error_bound >= 1.0 && outcome.swamped);
}

#[test]
fn types_promote_as_in_numpy() {
    let result = |inputs: &[Array<'_>]| {
        let (outcome, lanes) = checked(inputs);
        (outcome.array.dtype(), lanes)
    };
    let (single, short, unsigned) = (matrix(&[[1_f32]]), matrix(&[[1_i16]]), matrix(&[[1_u16]]));
    assert_eq!(result(&[matrix(&[[f16::ONE]]), short.clone()]), (DType::F32, 1));
    assert_eq!(result(&[single.clone(), matrix(&[[1_i32]])]), (DType::F64, 2));
    assert_eq!(result(&[single.clone(), short.clone(), unsigned.clone()]), (DType::F32, 2));
    assert_eq!(result(&[short, unsigned, single]), (DType::F64, 3));
}

#[test]
fn long_chains_share_four_lanes() {
    let turn = matrix(&[[0.6, -0.8], [0.8, 0.6]]);
    for (count, lanes, bound) in [(3, 3, 1e-14), (4, 4, 1e-13), (8, 4, 1e-5)] {
        let (outcome, used) = checked(&vec![turn.clone(); count]);
        assert!(used == lanes && outcome.error_bound < bound, "{count}: {}", outcome.error_bound);
    }
    assert!(checked(&vec![turn.clone(); 60]).0.swamped);
    let refusal = multiply(&vec![turn; 102], of_width(LaneWidth::Wide)).unwrap_err();
    assert_eq!(refusal, NumericError::ChainTooLong { found: 102, most: 101 });
}
