//! Where a source reads its input, and where the master puts the result.

use std::num::Wrapping;

use crossalign_codec::Window;
use crossalign_field::{Field, Matrix};

/// A batch of equal-sized matrices, read a rectangle at a time.
pub trait Operand<F>: Sync {
    /// Puts entry (r, c) of the window of batch item `item` at `out[r * stride + c]`, which
    /// starts as zero. It gives a checksum of what it read, or zero if that cannot change.
    fn read(&self, item: usize, window: &Window, out: &mut [F], stride: usize) -> Wrapping<u64>;

    /// The sum of those checksums, over all entries as they are meant to be.
    fn checksum(&self) -> Wrapping<u64> {
        Wrapping(0)
    }
}

/// A rectangle of one result. Its entry (r, c) is `values[r * stride + c]`.
pub struct Decoded<'a, F> {
    /// The batch item.
    pub item: usize,
    /// Where it lies in that item.
    pub window: Window,
    /// The entries.
    pub values: &'a [F],
    /// The distance between two rows.
    pub stride: usize,
}

/// What is known of a result, such as its bound, says this of some entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Plausibility {
    /// They cannot be right.
    Impossible,
    /// They may be right.
    Unknown,
    /// They pass a test that garbage would hardly ever pass.
    Confirmed,
}

/// Takes a batch of results, each entry exactly once, in no fixed order.
pub trait Sink<F> {
    /// Judges all that one panel decodes to, before any of it is written.
    fn check(&mut self, _panel: &[Decoded<F>]) -> Plausibility {
        Plausibility::Unknown
    }

    /// Takes a rectangle.
    fn write(&mut self, decoded: &Decoded<F>);
}

impl<F: Field> Operand<F> for Vec<Matrix<F>> {
    fn read(&self, item: usize, window: &Window, out: &mut [F], stride: usize) -> Wrapping<u64> {
        for (row, out) in window.rows.clone().zip(out.chunks_mut(stride)) {
            out[..window.cols.len()].copy_from_slice(&self[item].row(row)[window.cols.clone()]);
        }
        Wrapping(0)
    }
}

impl<F: Field> Sink<F> for Vec<Matrix<F>> {
    fn write(&mut self, Decoded { item, window, values, stride }: &Decoded<F>) {
        for (row, values) in window.rows.clone().zip(values.chunks(*stride)) {
            self[*item].row_mut(row)[window.cols.clone()]
                .copy_from_slice(&values[..window.cols.len()]);
        }
    }
}
