//! Where a source reads its input, and where the master puts the result.

use crossalign_codec::Window;
use crossalign_field::{Field, Matrix};

/// A batch of equal-sized matrices, read a rectangle at a time.
pub trait Operand<F>: Sync {
    /// Puts entry (r, c) of the window of batch item `item` at `out[r * stride + c]`, which
    /// starts as zero.
    fn read(&self, item: usize, window: &Window, out: &mut [F], stride: usize);
}

/// Takes a batch of results, each entry exactly once, in no fixed order.
pub trait Sink<F> {
    /// Entry (r, c) of the window of batch item `item` is `values[r * stride + c]`.
    fn write(&mut self, item: usize, window: &Window, values: &[F], stride: usize);
}

impl<F: Field> Operand<F> for Vec<Matrix<F>> {
    fn read(&self, item: usize, window: &Window, out: &mut [F], stride: usize) {
        for (row, out) in window.rows.clone().zip(out.chunks_mut(stride)) {
            out[..window.cols.len()].copy_from_slice(&self[item].row(row)[window.cols.clone()]);
        }
    }
}

impl<F: Field> Sink<F> for Vec<Matrix<F>> {
    fn write(&mut self, item: usize, window: &Window, values: &[F], stride: usize) {
        for (row, values) in window.rows.clone().zip(values.chunks(stride)) {
            self[item].row_mut(row)[window.cols.clone()]
                .copy_from_slice(&values[..window.cols.len()]);
        }
    }
}
