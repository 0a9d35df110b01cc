//! The product for shapes with no short side: blocks are packed for the caches, as in BLIS.

use std::ops::Range;

use super::operands::{Input, Output, has_contiguous_rows};
use super::pack::{self, Block, GROUP};
use super::scratch::{LINE, with_scratch};
use super::strassen::{self, Terms};
use crate::MatRef;
use crate::entrywise::{add_signed, update};
use crate::isa::{Isa, MAX_TILE};
use crate::spans::spans;

/// The length of the fewest equal parts of `len` that are whole units and at most `limit`.
fn even_part(len: usize, limit: usize, unit: usize) -> usize {
    len.div_ceil(len.div_ceil(limit)).next_multiple_of(unit)
}

pub(crate) fn multiply<S: Isa>(isa: S, c: &mut Output, a: MatRef<u64>, b: Input, cutoff: usize) {
    let whole = [a.rows(), a.cols(), b.cols()];
    // Scattered entries are summed one by one, so Strassen's method starts to pay later.
    let contiguous = has_contiguous_rows(a) && b.scattered().is_none();
    let levels =
        strassen::levels(whole, if contiguous { cutoff } else { cutoff.saturating_mul(2) });
    if levels > 0 {
        c.prepare_to_add();
    }
    let shape @ [m, k, n] = whole.map(|len| len.div_ceil(1 << levels));
    let height = even_part(m, S::BLOCK_ROWS, S::TILE_ROWS);
    let max_depth = even_part(k, S::BLOCK_DEPTH, 2);
    let width = even_part(n, S::BLOCK_COLS, S::TILE_COLS);
    let left_len = (height * S::left_len(max_depth)).next_multiple_of(LINE);
    let right_len = width / S::TILE_COLS * S::right_len(max_depth);

    with_scratch(left_len + right_len + GROUP * width, |scratch| {
        let (left, scratch) = scratch.split_at_mut(left_len);
        let (right, lines) = scratch.split_at_mut(right_len);
        for [a_terms, b_terms, c_terms] in strassen::products(shape, levels) {
            for (rows, inner) in spans(m, height)
                .flat_map(|rows| spans(k, max_depth).map(move |inner| (rows.clone(), inner)))
            {
                let depth = inner.len().next_multiple_of(2);
                let left =
                    &mut left[..rows.len().next_multiple_of(S::TILE_ROWS) * S::left_len(depth)];
                let terms = a_terms.offset(rows.start, inner.start);
                let block =
                    Block { input: Input::Matrix(a), terms, rows: rows.len(), cols: inner.len() };
                isa.run(
                    #[inline(always)]
                    || pack::left(isa, block, depth, left),
                );

                for cols in spans(n, width) {
                    let right =
                        &mut right[..cols.len().div_ceil(S::TILE_COLS) * S::right_len(depth)];
                    let terms = b_terms.offset(inner.start, cols.start);
                    let block = Block { input: b, terms, rows: inner.len(), cols: cols.len() };
                    isa.run(
                        #[inline(always)]
                        || pack::right(isa, block, depth, right, lines),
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
    /// Visits each row of a tile in each block, with its index in the tile and the block's sign.
    #[inline(always)]
    fn visit(
        &self,
        c: &mut Output,
        rows: &Range<usize>,
        cols: &Range<usize>,
        visitor: impl Fn(&mut [u64], usize, bool),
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
fn multiply_block<S: Isa>(
    isa: S,
    c: &mut Output,
    target: &Target,
    left: &[u64],
    right: &[u64],
    depth: usize,
) {
    let (mut product, accumulate) = ([0; MAX_TILE], target.accumulate);
    for (rows, left) in
        spans(target.rows, S::TILE_ROWS).zip(left.chunks(S::TILE_ROWS * S::left_len(depth)))
    {
        for (cols, right) in spans(target.cols, S::TILE_COLS).zip(right.chunks(S::right_len(depth)))
        {
            target.visit(
                c,
                &rows,
                &cols,
                #[inline(always)]
                |entries, _, _| {
                    for line in 0..S::TILE_COLS.div_ceil(LINE) {
                        isa.prefetch(entries.as_ptr().wrapping_add(line * LINE));
                    }
                    isa.prefetch(entries.as_ptr().wrapping_add(S::TILE_COLS - 1));
                },
            );
            // A function of its own keeps every register for the tile.
            let tile = &mut product;
            isa.run(
                #[inline(always)]
                move || isa.tile(left, right, depth, tile),
            );
            target.visit(
                c,
                &rows,
                &cols,
                #[inline(always)]
                |entries, row, negative| {
                    let product = &product[row * S::TILE_COLS..];
                    // The same call twice: with a known length it needs no loop.
                    if entries.len() == S::TILE_COLS {
                        deliver(isa, &mut entries[..S::TILE_COLS], product, accumulate, negative);
                    } else {
                        deliver(isa, entries, product, accumulate, negative);
                    }
                },
            );
        }
    }
}

#[inline(always)]
fn deliver<S: Isa>(isa: S, entries: &mut [u64], product: &[u64], accumulate: bool, negative: bool) {
    update(
        isa,
        entries,
        product,
        #[inline(always)]
        move |sum, x| {
            if accumulate { add_signed(isa, sum, x, negative) } else { x }
        },
    );
}
