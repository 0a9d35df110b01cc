//! What is packed at once.

use super::operands::Input;
use super::strassen::{Term, Terms};

/// A signed sum of equal blocks of one matrix.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a, W = u64> {
    pub input: Input<'a, W>,
    pub terms: Terms,
    pub rows: usize,
    pub cols: usize,
}

impl<'a, W: Copy> Block<'a, W> {
    /// The part of a term's row that lies inside the block and the matrix. Rows must be contiguous.
    #[inline(always)]
    pub fn segment(&self, term: Term, row: usize) -> &'a [W] {
        let (inside, row, input) = (row < self.rows, term.row + row, self.input);
        if !inside || row >= input.rows() || term.col >= input.cols() {
            return &[];
        }
        input.segment(row, term.col, self.cols.min(input.cols() - term.col))
    }
}
