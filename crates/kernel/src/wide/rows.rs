//! The product as combinations of the right operand's rows, which are read in place.
//! It suits few rows, a short inner length, and tiny products.

use std::ops::Range;

use super::paired_rows;
use crate::product::operands::{Input, Output, Region, has_contiguous_rows};
use crate::product::scratch::{LINE, with_scratch};
use crate::spans::spans;
use crate::wide::isa::{Arithmetic, MAX_TERMS};
use crate::{MatMut, MatRef};

/// As many rows as the memory system streams well side by side.
const STREAMS: usize = 32;
/// Entries that stay in the first and in the second cache level.
const FIRST_LEVEL: usize = 2048;
const SECOND_LEVEL: usize = 32768;

/// Multiplies by a `b` whose rows are contiguous.
pub(crate) fn multiply<S: Arithmetic>(isa: S, c: &mut Output, a: MatRef<u64>, b: Input) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    if k * n <= FIRST_LEVEL {
        return multiply_slab(isa, c, Slab { a, b, inner: 0..k, ahead: 0 }, 0..n);
    }
    if S::TAKES_SUMS
        && paired_rows::ROWS.contains(&m)
        && k >= paired_rows::DEPTH
        && has_contiguous_rows(a)
    {
        paired_rows::multiply(isa, c, a, b);
        let rest = k - k % paired_rows::DEPTH..k;
        return spans(n, FIRST_LEVEL / paired_rows::DEPTH).filter(|_| !rest.is_empty()).for_each(
            |cols| {
                multiply_slab(isa, c, Slab { a, b, inner: rest.clone(), ahead: 0 }, cols);
            },
        );
    }
    let depth = if k * n <= SECOND_LEVEL {
        MAX_TERMS
    } else {
        // One row is bound by memory, which likes few streams; more are bound by their reductions.
        (2 * FIRST_LEVEL / n).clamp(if m == 1 { STREAMS / 2 } else { STREAMS }, MAX_TERMS)
    }
    .min(k);
    let cached = if m > STREAMS { SECOND_LEVEL / 2 } else { 2 * FIRST_LEVEL };
    let width = (cached / depth).max(1).next_multiple_of(4 * LINE);
    let next_slab = b.row_stride().wrapping_mul(depth);
    for inner in spans(k, depth) {
        for cols in spans(n, width) {
            let ahead = if cols.end < n { width } else { next_slab.wrapping_sub(cols.start) };
            multiply_slab(isa, c, Slab { a, b, inner: inner.clone(), ahead }, cols);
        }
    }
}

/// Multiplies an `a` whose columns are contiguous by a few columns, as `(bᵀaᵀ)ᵀ`.
pub(crate) fn multiply_transposed<S: Arithmetic>(
    isa: S,
    c: &mut Output,
    a: MatRef<u64>,
    b: MatRef<u64>,
) {
    let (k, n) = (a.cols(), b.cols());
    c.prepare_to_add();
    for rows in spans(a.rows(), SECOND_LEVEL / n) {
        with_scratch::<u64>(n * rows.len(), |product| {
            product.fill(0);
            let mut output = Output::AddTo(Region::new(MatMut::new(product, n, rows.len())));
            multiply(
                isa,
                &mut output,
                b.transpose(),
                Input::Matrix(a.window(rows.clone(), 0..k).transpose()),
            );
            for (index, row) in rows.clone().enumerate() {
                for (col, sum) in c.row(row).iter_mut().enumerate() {
                    *sum =
                        isa.modulus().correct(sum.wrapping_add(product[col * rows.len() + index]));
                }
            }
        });
    }
}

/// A range of at most [`MAX_TERMS`] inner indices.
struct Slab<'a> {
    a: MatRef<'a, u64>,
    b: Input<'a>,
    inner: Range<usize>,
    /// The distance from an entry of `b` to the one to prefetch.
    ahead: usize,
}

fn multiply_slab<S: Arithmetic>(isa: S, c: &mut Output, slab: Slab, cols: Range<usize>) {
    for rows in spans(slab.a.rows(), if S::MANY_REGISTERS { 4 } else { 3 }) {
        let strip = match (S::MANY_REGISTERS, rows.len()) {
            (true, 1) => strip::<S, 1, 4>,
            (true, 2) => strip::<S, 2, 2>,
            (true, 3) => strip::<S, 3, 2>,
            (true, _) => strip::<S, 4, 2>,
            (false, 1) => strip::<S, 1, 2>,
            (false, 2) => strip::<S, 2, 1>,
            (false, _) => strip::<S, 3, 1>,
        };
        strip(isa, c, &slab, rows.start, cols.clone());
    }
}

/// Computes `R` rows, `W` vectors at a time.
fn strip<S: Arithmetic, const R: usize, const W: usize>(
    isa: S,
    c: &mut Output,
    slab: &Slab,
    row: usize,
    cols: Range<usize>,
) {
    isa.run(
        #[inline(always)]
        move || {
            let mut col = cols.start;
            while cols.end - col >= W * S::LANES {
                tile::<S, R, W>(isa, c, slab, row, col, W * S::LANES);
                col += W * S::LANES;
            }
            while col < cols.end {
                tile::<S, R, 1>(isa, c, slab, row, col, S::LANES.min(cols.end - col));
                col += S::LANES;
            }
        },
    );
}

/// Entries are residues, and a sum takes one product for each inner index of the slab.
#[inline(always)]
fn tile<S: Arithmetic, const R: usize, const W: usize>(
    isa: S,
    c: &mut Output,
    slab: &Slab,
    row: usize,
    col: usize,
    len: usize,
) {
    let Slab { a, b, ahead, .. } = *slab;
    let (down, across) = a.strides();
    assert!(row < a.rows() && R <= a.rows() - row && slab.inner.end <= a.cols());
    let mut sums = [[isa.empty_sum(); W]; R];
    for inner in slab.inner.clone() {
        let entries = b.segment(inner, col, len);
        let mut factors = [isa.factor(isa.splat(0)); W];
        for j in 0..W {
            if j * S::LANES % LINE == 0 {
                isa.prefetch(entries.as_ptr().wrapping_add(ahead).wrapping_add(j * S::LANES));
            }
            factors[j] = isa.factor(isa.load(&entries[j * S::LANES..]));
        }
        for i in 0..R {
            // SAFETY: the entry is inside `a` by the assertion, and a view's data holds them all.
            let weight = unsafe { *a.data().get_unchecked((row + i) * down + inner * across) };
            let weight = isa.factor(isa.splat(weight));
            for j in 0..W {
                sums[i][j] = isa.mul_add(sums[i][j], weight, factors[j]);
            }
        }
    }
    let accumulate = c.accumulates(slab.inner.start);
    // Spelled out, since sums that a loop indexes would be kept in memory.
    macro_rules! finish_rows {
        ($($i:literal)*) => {$(
            if let Some(&sums) = sums.get($i) {
                finish(isa, &mut c.row(row + $i)[col..][..len], sums, accumulate);
            }
        )*};
    }
    const { assert!(R <= 4) };
    finish_rows!(0 1 2 3);
}

#[inline(always)]
fn finish<S: Arithmetic, const W: usize>(
    isa: S,
    entries: &mut [u64],
    sums: [S::Sum; W],
    accumulate: bool,
) {
    for j in 0..W {
        let entries = &mut entries[j * S::LANES..];
        let addend = if accumulate { isa.load(entries) } else { isa.splat(0) };
        isa.store(entries, isa.reduce(sums[j], addend));
    }
}
