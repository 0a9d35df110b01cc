//! Copies sums of blocks into the layout of the micro-kernel, padded with zeros to whole tiles.

use super::entrywise::{add_signed, update};
use super::isa::{Isa, MAX_TILE};
use crate::MatRef;
use crate::product::block::Block;
use crate::product::packed::{Blocking, Tiles};
use crate::product::scratch::LINE;
use crate::product::strassen::Term;

/// Rows gathered together, so that a transposed operand is read in whole cache lines.
const GROUP: usize = LINE;

/// How far ahead to prefetch, in entries of a block.
const LOOKAHEAD: usize = 512;

impl Block<'_> {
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
fn left<S: Isa>(isa: S, block: Block, depth: usize, packed: &mut [u64]) {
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
fn right<S: Isa>(isa: S, block: Block, depth: usize, packed: &mut [u64], lines: &mut [u64]) {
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

/// The packed product on 64-bit words.
#[derive(Clone, Copy)]
pub(super) struct WideTiles<S>(pub S);

impl<S: Isa> Tiles for WideTiles<S> {
    type Word = u64;
    type Tile = [u64; MAX_TILE];
    const EMPTY: Self::Tile = [0; MAX_TILE];
    const BLOCKING: Blocking = Blocking {
        tile: [S::TILE_ROWS, S::TILE_COLS],
        block: [S::BLOCK_ROWS, S::BLOCK_DEPTH, S::BLOCK_COLS],
        strassen_cutoff: S::STRASSEN_CUTOFF,
        spare_lines: GROUP,
    };

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.run(work)
    }

    #[inline(always)]
    fn prefetch(self, address: *const u64) {
        self.0.prefetch(address);
    }

    #[inline(always)]
    fn left_len(depth: usize) -> usize {
        S::left_len(depth)
    }

    #[inline(always)]
    fn right_len(depth: usize) -> usize {
        S::right_len(depth)
    }

    #[inline(always)]
    fn pack_left(self, block: Block, depth: usize, packed: &mut [u64]) {
        left(self.0, block, depth, packed);
    }

    #[inline(always)]
    fn pack_right(self, block: Block, depth: usize, packed: &mut [u64], lines: &mut [u64]) {
        right(self.0, block, depth, packed, lines);
    }

    #[inline(always)]
    fn tile(self, left: &[u64], right: &[u64], depth: usize, product: &mut Self::Tile) {
        self.0.tile(left, right, depth, product);
    }

    #[inline(always)]
    fn deliver(self, entries: &mut [u64], product: &[u64], accumulate: bool, negative: bool) {
        update(
            self.0,
            entries,
            product,
            #[inline(always)]
            move |sum, x| {
                if accumulate { add_signed(self.0, sum, x, negative) } else { x }
            },
        );
    }
}
