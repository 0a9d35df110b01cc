//! Building and viewing arrays.

use crossalign_numeric::*;

use crate::reference::matrix;

#[test]
fn views_equal_their_copies() {
    let values = [1_u8, 2, 3, 4, 5, 6];
    let fortran = Array::from_slice(&[3, 2], &values).unwrap().reverse_axes();
    assert_eq!(fortran, matrix(&[[1_u8, 3, 5], [2, 4, 6]]));
    assert_ne!(fortran, matrix(&[[1_i8, 3, 5], [2, 4, 6]]));
    assert!(fortran.values().is_none() && fortran.to_vec::<i8>().is_none());
    let backwards = Array::from_strided(&[2, 3], &[0, -2], 5, &values).unwrap();
    assert_eq!(backwards, matrix(&[[6_u8, 4, 2], [6, 4, 2]]));
    assert_eq!(format!("{backwards:?}"), "Array { dtype: U8, shape: [2, 3], .. }");
}

#[test]
fn a_sole_owner_gets_its_vector_back() {
    let values = vec![1.0, 2.0];
    let address = values.as_ptr();
    let array = Array::from_vec(&[2], values).unwrap();
    assert_eq!(array.clone().into_vec(), Some(vec![1.0, 2.0]));
    let returned = array.into_vec::<f64>().unwrap();
    assert_eq!(returned.as_ptr(), address);
}

#[test]
fn malformed_arrays_are_refused() {
    use NumericError::{BadStrides, RaggedRows, TooLarge, WrongCount};
    assert!(matches!(Array::from_slice(&[3], &[true]), Err(WrongCount { .. })));
    assert!(matches!(Array::from_slice(&[usize::MAX, 2], &[true]), Err(TooLarge { .. })));
    assert!(matches!(Array::from_rows(&[vec![true], vec![]]), Err(RaggedRows { row: 1, .. })));
    for strides in [&[-1][..], &[2], &[isize::MIN], &[]] {
        assert!(matches!(
            Array::from_strided(&[2], strides, 0, &[true; 2]),
            Err(BadStrides { .. })
        ));
    }
}

#[test]
fn a_watcher_follows_views_and_copies() {
    let plain = matrix(&[[1_u8, 2], [3, 4]]);
    assert!(plain.is_unchanged() && plain.clone().watched_by(|| true).is_unchanged());
    let turned = plain.watched_by(|| false).transpose();
    let derived =
        [turned.to_contiguous(), turned.reshape(&[4]).unwrap(), turned.clone().watched_by(|| true)];
    assert!(!turned.is_unchanged() && !derived.iter().any(Array::is_unchanged));
}
