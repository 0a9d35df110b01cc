//! The edges of lanes and of int64.

use crossalign_numeric::*;
use num_bigint::BigInt;

use crate::reference::*;

#[test]
fn lanes_follow_the_norms() {
    for (bits, lanes) in [(49, 1), (50, 2), (100, 2), (101, 3), (151, 3), (152, 4), (202, 4)] {
        let inputs = [matrix(&[[BigInt::from(-1) << bits]]), matrix(&[[true]])];
        assert_eq!(checked(&inputs).1, lanes, "{bits}");
    }
    // The largest entries alone would call for two lanes.
    let mut sparse = vec![1_i64; 1000];
    sparse[7] = 1 << 24;
    let sparse = Array::from_vec(&[1000], sparse).unwrap();
    assert_eq!(checked(&[sparse.clone(), sparse]).1, 1);
}

#[test]
fn only_entries_beyond_int64_give_big_integers() {
    let edges = matrix(&[[i64::MIN, i64::MAX]]);
    assert_eq!(checked(&[matrix(&[[1_i8]]), edges.clone()]).0.array, edges);
    assert_eq!(checked(&[matrix(&[[-1_i8]]), edges]).0.array.dtype(), DType::BigInt);
}

#[test]
fn too_many_bits_are_refused_with_their_number() {
    for bits in [210, 5000] {
        let huge = matrix(&[[BigInt::from(1) << bits]]);
        let refusal =
            multiply(&[huge.clone(), matrix(&[[1_u8]])], of_width(LaneWidth::Wide)).unwrap_err();
        assert!(
            matches!(refusal, NumericError::TooManyBits { needed, available: 203 } if (bits + 2..bits + 4).contains(&needed))
        );
        assert_eq!(checked(&[huge, matrix(&[[0_u8]])]).1, 1);
    }
}
