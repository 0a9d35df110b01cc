//! A few rows times a matrix that is read in place, by Winograd's paired inner product.
//!
//! Inner index j of a slab is paired with the one half a slab on:
//! `a₀b₀ + a₁b₁ = (a₀ + b₁)(a₁ + b₀) - a₀a₁ - b₀b₁`. The last term is shared by all the rows.

use std::ops::Range;

use crate::MatRef;
use crate::product::operands::{Input, Output};
use crate::product::scratch::LINE;
use crate::spans::spans;
use crate::wide::isa::Arithmetic;

/// With fewer rows, the shared term costs more than pairing saves.
pub(super) const ROWS: std::ops::RangeInclusive<usize> = 6..=16;
/// The inner indices in a slab.
pub(super) const DEPTH: usize = 64;
const HALF: usize = DEPTH / 2;

struct Slab<'a> {
    /// The slab's part of each row of the left operand, and what cancels that row's own term.
    left: [([u64; DEPTH], u64); *ROWS.end()],
    rows: usize,
    b: Input<'a>,
    start: usize,
    /// The distance from an entry of `b` to the one to prefetch.
    ahead: usize,
}

/// Multiplies over the whole slabs of the inner length. The rows of `a` and `b` are contiguous.
pub(super) fn multiply<S: Arithmetic>(isa: S, c: &mut Output, a: MatRef<u64>, b: Input) {
    c.prepare_to_add();
    let (n, width) = (b.cols(), 2 * S::LANES);
    let ahead = if n <= 16 * LINE { b.row_stride() * DEPTH } else { 2 * width };
    let mut slab = Slab { left: [([0; DEPTH], 0); _], rows: a.rows(), b, start: 0, ahead };
    isa.run(
        #[inline(always)]
        move || {
            let mut right = [[isa.splat(0); 2]; DEPTH];
            for start in (0..a.cols() / DEPTH).map(|index| index * DEPTH) {
                slab.start = start;
                for (row, (entries, correction)) in slab.left[..a.rows()].iter_mut().enumerate() {
                    let line = &a.data()[row * a.strides().0 + start..][..DEPTH];
                    let mut sum = isa.empty_sum();
                    for index in 0..HALF / S::LANES {
                        let later = index + HALF / S::LANES;
                        let (x, y) = (isa.load_nth(line, index), isa.load_nth(line, later));
                        isa.store_nth(entries, index, x);
                        isa.store_nth(entries, later, y);
                        sum = isa.mul_add(sum, isa.factor(x), isa.factor(y));
                    }
                    *correction = isa.add_lanes(negate(isa, sum));
                    for at in 0..DEPTH / LINE {
                        isa.prefetch(line.as_ptr().wrapping_add(DEPTH + at * LINE));
                    }
                }
                for cols in spans(n, width) {
                    if cols.len() == width {
                        columns(isa, c, &slab, &mut right, cols.start..cols.start + width);
                    } else {
                        columns(isa, c, &slab, &mut right, cols);
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn negate<S: Arithmetic>(isa: S, sum: S::Sum) -> S::Vector {
    isa.sub(isa.splat(isa.modulus().value), isa.reduce(sum, isa.splat(0)))
}

/// Adds the slab's part of up to two vectors of columns.
#[inline(always)]
fn columns<S: Arithmetic>(
    isa: S,
    c: &mut Output,
    slab: &Slab,
    right: &mut [[S::Vector; 2]; DEPTH],
    cols: Range<usize>,
) {
    // Copied together, since lines that are a row apart would evict each other from the cache.
    for (inner, vectors) in right.iter_mut().enumerate() {
        let entries = slab.b.segment(slab.start + inner, cols.start, cols.len());
        *vectors = [isa.load(entries), isa.load(entries.get(S::LANES..).unwrap_or(&[]))];
    }
    let mut own = [isa.empty_sum(); 2];
    for inner in 0..HALF {
        for j in 0..2 {
            own[j] = isa.mul_add(
                own[j],
                isa.factor(right[inner][j]),
                isa.factor(right[HALF + inner][j]),
            );
        }
    }
    let corrections = [negate(isa, own[0]), negate(isa, own[1])];
    let next = slab.b.segment(slab.start, cols.start, 1).as_ptr().wrapping_add(slab.ahead);
    // The tiles share the prefetching, so that memory is never idle.
    let share = DEPTH.div_ceil(slab.rows.div_ceil(4));
    for (tile, rows) in spans(slab.rows, 4).enumerate() {
        let left = &slab.left[rows.start..][..4];
        let mut sums = [[isa.empty_sum(); 2]; 4];
        for inner in 0..HALF {
            if inner < share {
                let line = next.wrapping_add((tile * share + inner) * slab.b.row_stride());
                isa.prefetch(line);
                isa.prefetch(line.wrapping_add(LINE));
            }
            for i in 0..4 {
                let (a0, a1) = (isa.splat(left[i].0[inner]), isa.splat(left[i].0[HALF + inner]));
                for j in 0..2 {
                    let (x, y) =
                        (isa.add(a0, right[HALF + inner][j]), isa.add(a1, right[inner][j]));
                    sums[i][j] = isa.mul_add(sums[i][j], isa.factor(x), isa.factor(y));
                }
            }
        }
        // Spelled out, since sums that a loop indexes would be kept in memory.
        macro_rules! finish {
            ($(($i:literal, $j:literal))*) => {$(
                if $i < rows.len() && $j * S::LANES < cols.len() {
                    let entries = &mut c.row(rows.start + $i)[cols.clone()][$j * S::LANES..];
                    let correction = isa.add(corrections[$j], isa.splat(left[$i].1));
                    let sum = isa.reduce(sums[$i][$j], isa.add(isa.load(entries), correction));
                    isa.store(entries, sum);
                }
            )*};
        }
        finish!((0, 0)(0, 1)(1, 0)(1, 1)(2, 0)(2, 1)(3, 0)(3, 1));
    }
}
