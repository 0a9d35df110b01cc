//! The library as its users call it.

mod exact;
mod numbers;
mod options;
mod planner;
mod programs;
#[cfg(feature = "pir")]
mod retrieval;
mod schemes;

use crossalign::{Array, Element};

/// Entries that look random, from −`largest` to `largest`.
fn entries(len: usize, largest: i64, salt: u64) -> Vec<i64> {
    let mix = |i: u64| (i + salt * 7919 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let entry = |i| (i128::from(mix(mix(i))) % (2 * i128::from(largest) + 1)) as i64;
    (0..len as u64).map(|i| entry(i).wrapping_sub(largest)).collect()
}

fn array<T: Element>(values: Vec<T>, shape: &[usize]) -> Array<'static> {
    Array::from_vec(shape, values).unwrap()
}

fn integers(shape: &[usize], largest: i64, salt: u64) -> Array<'static> {
    array(entries(shape.iter().product(), largest, salt), shape)
}

/// The product of two matrices, or of two stacks of equal length.
fn plain(a: &Array, b: &Array) -> Array<'static> {
    let (&[ref stack @ .., rows, inner], &[.., cols]) = (a.shape(), b.shape()) else { panic!() };
    let (x, y) = (a.to_vec::<i64>().unwrap(), b.to_vec::<i64>().unwrap());
    let entry = |at: usize| {
        let (row, item, col) = (at / cols, at / cols / rows, at % cols);
        (0..inner).map(|k| x[row * inner + k] * y[(item * inner + k) * cols + col]).sum::<i64>()
    };
    let shape = [stack, &[rows, cols]].concat();
    array((0..shape.iter().product()).map(entry).collect(), &shape)
}
