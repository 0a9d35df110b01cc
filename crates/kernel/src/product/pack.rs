//! Copies sums of blocks into the layout of the micro-kernel, padded with zeros to whole tiles.

use super::operands::Input;
use super::scratch::LINE;
use super::strassen::{Term, Terms};
use crate::MatRef;
use crate::entrywise::{self, update};
use crate::isa::Isa;

/// Rows gathered together, so that a transposed operand is read in whole cache lines.
pub(crate) const GROUP: usize = LINE;

/// How far ahead to prefetch, in entries of a block.
const LOOKAHEAD: usize = 512;

/// A signed sum of equal blocks of one matrix.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub input: Input<'a>,
    pub terms: Terms,
    pub rows: usize,
    pub cols: usize,
}

impl<'a> Block<'a> {
    /// The part of a term's row that lies inside the matrix, whose rows must be contiguous.
    #[inline(always)]
    fn segment(&self, term: Term, row: usize) -> &'a [u64] {
        let (row, input) = (term.row + row, self.input);
        if row >= input.rows() || term.col >= input.cols() {
            return &[];
        }
        input.segment(row, term.col, self.cols.min(input.cols() - term.col))
    }

    /// Writes the rows from `first` on to `lines`, `stride` apart and padded to `width`.
    #[inline(always)]
    fn gather<S: Isa>(&self, isa: S, first: usize, lines: &mut [u64], stride: usize, width: usize) {
        if let Some(matrix) = self.input.scattered() {
            return self.gather_scattered(isa, matrix, first, lines, stride, width);
        }
        let ahead = (LOOKAHEAD / self.cols).clamp(1, GROUP);
        for (row, line) in (first..).zip(lines.chunks_mut(stride)) {
            let mut filled = 0;
            for (index, &term) in self
                .terms
                .as_slice()
                .iter()
                .enumerate()
                .filter(|_| row < self.rows)
            {
                for later in self.segment(term, row + ahead).chunks(LINE) {
                    isa.prefetch(later.as_ptr());
                }
                let entries = self.segment(term, row);
                if index == 0 {
                    filled = entries.len();
                    update(
                        isa,
                        &mut line[..filled],
                        entries,
                        #[inline(always)]
                        |_, x| x,
                    );
                    continue;
                }
                if entries.len() > filled {
                    line[filled..entries.len()].fill(0);
                    filled = entries.len();
                }
                if term.negative {
                    entrywise::sub(isa, &mut line[..entries.len()], entries);
                } else {
                    entrywise::add(isa, &mut line[..entries.len()], entries);
                }
            }
            if filled < width {
                line[filled..width].fill(0);
            }
        }
    }

    #[inline(always)]
    fn gather_scattered<S: Isa>(
        &self,
        isa: S,
        matrix: MatRef<u64>,
        first: usize,
        lines: &mut [u64],
        stride: usize,
        width: usize,
    ) {
        let (modulus, (down, across)) = (*isa.modulus(), matrix.strides());
        let wanted = (lines.len() / stride).min(self.rows.saturating_sub(first));
        lines
            .chunks_mut(stride)
            .for_each(|line| line[..width].fill(0));
        for (index, term) in self.terms.as_slice().iter().enumerate() {
            let rows = wanted.min(matrix.rows().saturating_sub(term.row + first));
            let cols = self.cols.min(matrix.cols().saturating_sub(term.col));
            if rows == 0 {
                continue;
            }
            for col in 0..cols {
                let column =
                    &matrix.data()[(term.row + first) * down + (term.col + col) * across..];
                isa.prefetch(
                    column
                        .as_ptr()
                        .wrapping_add(across.wrapping_mul(16))
                        .wrapping_add(LINE - 1),
                );
                for row in 0..rows {
                    let (sum, x) = (&mut lines[row * stride + col], column[row * down]);
                    let signed = if term.negative {
                        modulus.value.wrapping_sub(x)
                    } else {
                        x
                    };
                    *sum = if index == 0 {
                        x
                    } else {
                        modulus.correct(sum.wrapping_add(signed))
                    };
                }
            }
        }
    }
}

/// Packs rows of the left operand until `packed` is full.
#[inline(always)]
pub(crate) fn left<S: Isa>(isa: S, block: Block, depth: usize, packed: &mut [u64]) {
    let stride = S::left_len(depth);
    for (group, lines) in packed.chunks_mut(GROUP * stride).enumerate() {
        block.gather(isa, group * GROUP, lines, stride, depth);
        for row in lines.chunks_exact_mut(stride) {
            isa.pack_left(row, depth);
        }
    }
}

/// Packs panels of the right operand until `packed` is full. `lines` has room for [`GROUP`] rows.
#[inline(always)]
pub(crate) fn right<S: Isa>(
    isa: S,
    block: Block,
    depth: usize,
    packed: &mut [u64],
    lines: &mut [u64],
) {
    let width = block.cols.next_multiple_of(S::TILE_COLS);
    for first in (0..depth).step_by(GROUP) {
        let rows = GROUP.min(depth - first);
        block.gather(isa, first, &mut lines[..rows * width], width, width);
        for (index, panel) in packed.chunks_mut(S::right_len(depth)).enumerate() {
            for row in 0..rows {
                isa.pack_right(
                    panel,
                    depth,
                    first + row,
                    &lines[row * width + index * S::TILE_COLS..],
                );
            }
        }
    }
    for panel in packed.chunks_mut(S::right_len(depth)) {
        isa.finish_right(panel, depth);
    }
}
