//! The product for shapes with no short side: blocks are packed for the caches, as in BLIS.

use std::ops::Range;

use zerocopy::{FromBytes, IntoBytes};

use super::block::Block;
use super::operands::{Input, Output, has_contiguous_rows};
use super::scratch::with_scratch;
use super::strassen::{self, Terms};
use super::tuning::Tuning;
use crate::MatRef;
use crate::spans::spans;

const LINE_BYTES: usize = 64;
/// Tiles side by side that are delivered together, so that rows of the result are met in long runs.
const TILES_IN_RUN: usize = 8;

/// The sizes that suit one micro-kernel.
pub(crate) struct Blocking {
    /// The rows and columns that are held in registers.
    pub tile: [usize; 2],
    /// The rows, inner length and columns that are packed at once. The left block is for the last
    /// cache level, and the right one for the second.
    pub block: [usize; 3],
    /// A level of Strassen's method pays if every side is this long.
    pub strassen_cutoff: usize,
    /// The rows of room that packing the right operand takes.
    pub spare_lines: usize,
}

/// A micro-kernel and the layout of its operands. `depth`, the inner length, is always even.
pub(crate) trait Tiles: Copy {
    type Word: Copy + Default + FromBytes + IntoBytes;
    /// Room for one tile, in row order.
    type Tile: AsRef<[Self::Word]>;
    const EMPTY: Self::Tile;
    const BLOCKING: Blocking;

    /// Calls `work` from a function that is compiled for this instruction set.
    fn run<T>(self, work: impl FnOnce() -> T) -> T;
    /// Asks for a cache line. The address need not be valid.
    fn prefetch(self, address: *const Self::Word);
    /// The words that a packed row of the left operand takes.
    fn left_len(depth: usize) -> usize;
    /// The words that a panel of the right operand takes, which is as wide as a tile.
    fn right_len(depth: usize) -> usize;
    fn pack_left(self, block: Block<Self::Word>, depth: usize, packed: &mut [Self::Word]);
    fn pack_right(
        self,
        block: Block<Self::Word>,
        depth: usize,
        packed: &mut [Self::Word],
        lines: &mut [Self::Word],
    );
    /// The reduced product of a tile's packed rows and a panel.
    fn tile(
        self,
        left: &[Self::Word],
        right: &[Self::Word],
        depth: usize,
        product: &mut Self::Tile,
    );
    /// Adds or subtracts a row of a tile, or else copies it.
    fn deliver(
        self,
        entries: &mut [Self::Word],
        product: &[Self::Word],
        accumulate: bool,
        negative: bool,
    );
}

/// The length of the fewest equal parts of `len` that are whole units and at most `limit`.
fn even_part(len: usize, limit: usize, unit: usize) -> usize {
    len.div_ceil(len.div_ceil(limit)).next_multiple_of(unit)
}

pub(crate) fn multiply<S: Tiles>(
    isa: S,
    c: &mut Output<S::Word>,
    a: MatRef<S::Word>,
    b: Input<S::Word>,
    tuning: Tuning,
) {
    let cutoff = tuning.strassen_cutoff.unwrap_or(S::BLOCKING.strassen_cutoff);
    let whole = [a.rows(), a.cols(), b.cols()];
    // Scattered entries are summed one by one, so Strassen's method starts to pay later.
    let contiguous = has_contiguous_rows(a) && b.scattered().is_none();
    let levels =
        strassen::levels(whole, if contiguous { cutoff } else { cutoff.saturating_mul(2) });
    if levels > 0 {
        c.prepare_to_add();
    }
    let shape @ [m, k, n] = whole.map(|len| len.div_ceil(1 << levels));
    let height = even_part(m, S::BLOCKING.block[0], S::BLOCKING.tile[0]);
    let max_depth = even_part(k, S::BLOCKING.block[1], 2);
    let width = even_part(n, S::BLOCKING.block[2], S::BLOCKING.tile[1]);
    let left_len =
        (height * S::left_len(max_depth)).next_multiple_of(LINE_BYTES / size_of::<S::Word>());
    let right_len = width / S::BLOCKING.tile[1] * S::right_len(max_depth);

    with_scratch(left_len + right_len + S::BLOCKING.spare_lines * width, |scratch| {
        let (left, scratch) = scratch.split_at_mut(left_len);
        let (right, lines) = scratch.split_at_mut(right_len);
        for [a_terms, b_terms, c_terms] in strassen::products(shape, levels) {
            for (rows, inner) in spans(m, height)
                .flat_map(|rows| spans(k, max_depth).map(move |inner| (rows.clone(), inner)))
            {
                let depth = inner.len().next_multiple_of(2);
                let left = &mut left
                    [..rows.len().next_multiple_of(S::BLOCKING.tile[0]) * S::left_len(depth)];
                let terms = a_terms.offset(rows.start, inner.start);
                let block =
                    Block { input: Input::Matrix(a), terms, rows: rows.len(), cols: inner.len() };
                isa.run(
                    #[inline(always)]
                    || isa.pack_left(block, depth, left),
                );

                for cols in spans(n, width) {
                    let right = &mut right
                        [..cols.len().div_ceil(S::BLOCKING.tile[1]) * S::right_len(depth)];
                    let terms = b_terms.offset(inner.start, cols.start);
                    let block = Block { input: b, terms, rows: inner.len(), cols: cols.len() };
                    isa.run(
                        #[inline(always)]
                        || isa.pack_right(block, depth, right, lines),
                    );

                    let target = Target {
                        terms: c_terms.offset(rows.start, cols.start),
                        rows: rows.len(),
                        cols: cols.len(),
                        total_rows: a.rows(),
                        accumulate: levels > 0 || c.accumulates(inner.start),
                    };
                    isa.run(
                        #[inline(always)]
                        || multiply_block(isa, c, &target, left, right, depth),
                    );
                }
            }
        }
    });
}

/// The blocks of the result that one product of packed blocks goes to.
struct Target {
    terms: Terms,
    rows: usize,
    cols: usize,
    total_rows: usize,
    accumulate: bool,
}

impl Target {
    /// Visits each row of some tiles in each block, with its index in a tile and the block's sign.
    #[inline(always)]
    fn visit<W: Copy + Default>(
        &self,
        c: &mut Output<W>,
        rows: &Range<usize>,
        cols: &Range<usize>,
        visitor: impl Fn(&mut [W], usize, bool),
    ) {
        for term in self.terms.as_slice() {
            let first = term.row + rows.start;
            for row in first..self.total_rows.min(term.row + rows.end) {
                let entries = c.row(row);
                let end = entries.len().min(term.col + cols.end);
                if let Some(entries @ [_, ..]) = entries.get_mut(term.col + cols.start..end) {
                    visitor(entries, row - first, term.negative);
                }
            }
        }
    }
}

#[inline(always)]
fn multiply_block<S: Tiles>(
    isa: S,
    c: &mut Output<S::Word>,
    target: &Target,
    left: &[S::Word],
    right: &[S::Word],
    depth: usize,
) {
    let ([height, width], accumulate) = (S::BLOCKING.tile, target.accumulate);
    let mut products = [S::EMPTY; TILES_IN_RUN];
    for (rows, left) in spans(target.rows, height).zip(left.chunks(height * S::left_len(depth))) {
        let runs = right.chunks(TILES_IN_RUN * S::right_len(depth));
        for (cols, right) in spans(target.cols, TILES_IN_RUN * width).zip(runs) {
            target.visit(
                c,
                &rows,
                &cols,
                #[inline(always)]
                |entries, _, _| {
                    for line in entries.chunks(LINE_BYTES / size_of::<S::Word>()) {
                        isa.prefetch(line.as_ptr());
                    }
                    isa.prefetch(entries.as_ptr().wrapping_add(entries.len() - 1));
                },
            );
            for (right, tile) in right.chunks(S::right_len(depth)).zip(&mut products) {
                // A function of its own keeps every register for the tile.
                isa.run(
                    #[inline(always)]
                    move || isa.tile(left, right, depth, tile),
                );
            }
            target.visit(
                c,
                &rows,
                &cols,
                #[inline(always)]
                |entries, row, negative| {
                    let product = |tile: usize| &products[tile].as_ref()[row * width..];
                    let whole = entries.len() / width;
                    let (entries, rest) = entries.split_at_mut(whole * width);
                    // The same call twice: with a known length it needs no loop.
                    for (tile, entries) in entries.chunks_exact_mut(width).enumerate() {
                        isa.deliver(entries, product(tile), accumulate, negative);
                    }
                    if !rest.is_empty() {
                        isa.deliver(rest, product(whole), accumulate, negative);
                    }
                },
            );
        }
    }
}
