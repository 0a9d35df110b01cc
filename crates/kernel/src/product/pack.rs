//! Copies sums of blocks into the layout of the micro-kernel, padded with zeros to whole tiles.

use super::operands::Input;
use super::scratch::LINE;
use super::strassen::{Term, Terms};
use crate::MatRef;
use crate::entrywise::add_signed;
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
    /// The part of a term's row that lies inside the block and the matrix.
    #[inline(always)]
    fn segment(&self, term: Term, row: usize) -> &'a [u64] {
        let (inside, row, input) = (row < self.rows, term.row + row, self.input);
        if !inside || row >= input.rows() || term.col >= input.cols() {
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
        match *self.terms.as_slice() {
            [a] => self.gather_terms(isa, [a], first, lines, stride, width),
            [a, b] => self.gather_terms(isa, [a, b], first, lines, stride, width),
            [a, b, c, d] => self.gather_terms(isa, [a, b, c, d], first, lines, stride, width),
            _ => unreachable!("each of two levels at most doubles the terms"),
        }
    }

    #[inline(always)]
    fn gather_terms<S: Isa, const N: usize>(
        &self,
        isa: S,
        terms: [Term; N],
        first: usize,
        lines: &mut [u64],
        stride: usize,
        width: usize,
    ) {
        let ahead = self.input.row_stride().wrapping_mul((LOOKAHEAD / self.cols).clamp(1, GROUP));
        for (row, line) in (first..).zip(lines.chunks_mut(stride)) {
            let (mut segments, mut shortest) = ([&[][..]; N], width);
            for i in 0..N {
                segments[i] = self.segment(terms[i], row);
                shortest = shortest.min(segments[i].len());
            }
            let whole = shortest - shortest % S::LANES;
            for (index, entries) in line[..whole].chunks_exact_mut(S::LANES).enumerate() {
                let mut sum = isa.splat(0);
                for i in 0..N {
                    isa.prefetch(
                        segments[i].as_ptr().wrapping_add(ahead).wrapping_add(index * S::LANES),
                    );
                    let x = isa.load_nth(segments[i], index);
                    sum = if i == 0 { x } else { add_signed(isa, sum, x, terms[i].negative) };
                }
                isa.store(entries, sum);
            }
            for (index, entries) in line[whole..width].chunks_mut(S::LANES).enumerate() {
                let mut sum = isa.splat(0);
                for i in 0..N {
                    if let Some(rest @ [_, ..]) = segments[i].get(whole + index * S::LANES..) {
                        sum = add_signed(isa, sum, isa.load(rest), terms[i].negative);
                    }
                }
                isa.store(entries, sum);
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
        lines.chunks_mut(stride).for_each(|line| line[..width].fill(0));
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
                    column.as_ptr().wrapping_add(across.wrapping_mul(16)).wrapping_add(LINE - 1),
                );
                for row in 0..rows {
                    let (sum, x) = (&mut lines[row * stride + col], column[row * down]);
                    let signed = if term.negative { modulus.value.wrapping_sub(x) } else { x };
                    *sum = if index == 0 { x } else { modulus.correct(sum.wrapping_add(signed)) };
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
