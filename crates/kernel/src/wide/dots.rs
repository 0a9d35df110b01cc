//! The product as inner products of many long lines, read in place, with a few others.
//! It suits a tall matrix times a few columns, and a few rows times a transposed matrix.

use crate::MatRef;
use crate::product::operands::{Input, Output};
use crate::product::scratch::{LINE, with_scratch};
use crate::spans::spans;
use crate::wide::isa::{Arithmetic, MAX_TERMS};

/// Entries of a line taken at once. Sixteen such lines stay in the second cache level.
const DEPTH: usize = MAX_TERMS;

/// Computes `many·few`, and adds it to `c` as it is or transposed. `many` has contiguous rows.
pub(crate) fn multiply<S: Arithmetic>(
    isa: S,
    c: &mut Output,
    many: MatRef<u64>,
    few: Input,
    transposed: bool,
) {
    c.prepare_to_add();
    let n = few.cols();
    for inner in spans(many.cols(), DEPTH) {
        let many = many.window(0..many.rows(), inner.clone());
        if let Some(columns) = few.columns() {
            multiply_slab(isa, c, many, columns.window(0..n, inner), transposed);
            continue;
        }
        // An odd number of cache lines, so that the columns fall into different cache sets.
        let stride = (inner.len().div_ceil(LINE) | 1) * LINE;
        with_scratch::<u64>(n * stride, |columns| {
            for (index, row) in inner.clone().enumerate() {
                for col in 0..n {
                    columns[col * stride + index] = few.get(row, col);
                }
            }
            multiply_slab(
                isa,
                c,
                many,
                MatRef::strided(columns, n, inner.len(), stride, 1),
                transposed,
            );
        });
    }
}

/// The lines of one tile, and the part of the next rows that it prefetches.
#[derive(Clone, Copy)]
struct Lines<'a> {
    many: MatRef<'a, u64>,
    few: MatRef<'a, u64>,
    row: usize,
    col: usize,
    /// The distance from the start of a row to the first entry to prefetch.
    ahead: usize,
    /// How many bytes the prefetch moves on with each vector.
    pace: usize,
    transposed: bool,
}

fn multiply_slab<S: Arithmetic>(
    isa: S,
    c: &mut Output,
    many: MatRef<u64>,
    few: MatRef<u64>,
    transposed: bool,
) {
    let (height, width) = if S::MANY_REGISTERS { (3, 4) } else { (1, 3) };
    // The passes over one group of rows share the prefetching of the next, so memory is never idle.
    let passes = few.rows().div_ceil(width);
    let (share, pace) = (many.cols() / passes, (S::LANES * size_of::<u64>()).div_ceil(passes));
    let next = many.strides().0.wrapping_mul(height * (256 / many.cols()).max(1));
    let mut row = 0;
    while row < many.rows() {
        let full = S::MANY_REGISTERS && many.rows() - row >= height;
        for (pass, cols) in spans(few.rows(), width).enumerate() {
            let tile = match (full, cols.len()) {
                (true, 1) => tile::<S, 3, 1>,
                (true, 2) => tile::<S, 3, 2>,
                (true, 3) => tile::<S, 3, 3>,
                (true, _) => tile::<S, 3, 4>,
                (false, 1) => tile::<S, 1, 1>,
                (false, 2) => tile::<S, 1, 2>,
                (false, 3) => tile::<S, 1, 3>,
                (false, _) => tile::<S, 1, 4>,
            };
            let ahead = next.wrapping_add(pass * share);
            tile(isa, c, &Lines { many, few, row, col: cols.start, ahead, pace, transposed });
        }
        row += if full { height } else { 1 };
    }
}

/// Entries are residues, and each lane of a sum takes at most `DEPTH / LANES` products.
fn tile<S: Arithmetic, const R: usize, const C: usize>(isa: S, c: &mut Output, lines: &Lines) {
    isa.run(
        #[inline(always)]
        move || {
            let Lines { many, few, row, col, ahead, pace, transposed } = *lines;
            let depth = many.cols();
            let xs: [_; R] =
                std::array::from_fn(|i| Input::Matrix(many).segment(row + i, 0, depth));
            let ys: [_; C] = std::array::from_fn(|j| Input::Matrix(few).segment(col + j, 0, depth));
            let mut sums = [[isa.empty_sum(); C]; R];
            for step in 0..depth / S::LANES {
                for x in xs {
                    isa.prefetch(x.as_ptr().wrapping_add(ahead).wrapping_byte_add(step * pace));
                }
                // SAFETY: every line has `depth` entries, and `(step + 1)·LANES ≤ depth`.
                unsafe { accumulate(isa, &mut sums, xs, ys, step * S::LANES, S::LANES) };
            }
            let rest = depth % S::LANES;
            if rest > 0 {
                // SAFETY: the range ends at `depth`, the length of every line.
                unsafe { accumulate(isa, &mut sums, xs, ys, depth - rest, rest) };
            }
            // A copy, so that the loops above need not keep their sums in memory.
            let totals = std::hint::black_box(sums);
            for i in 0..R {
                for j in 0..C {
                    let total = isa.add_lanes(isa.reduce(totals[i][j], isa.splat(0)));
                    let entry = if transposed {
                        &mut c.row(col + j)[row + i]
                    } else {
                        &mut c.row(row + i)[col + j]
                    };
                    *entry = isa.modulus().remainder(entry.wrapping_add(total));
                }
            }
        },
    );
}

/// # Safety
/// Every line must have at least `start + len` entries.
#[inline(always)]
unsafe fn accumulate<S: Arithmetic, const R: usize, const C: usize>(
    isa: S,
    sums: &mut [[S::Sum; C]; R],
    xs: [&[u64]; R],
    ys: [&[u64]; C],
    start: usize,
    len: usize,
) {
    let mut factors = [isa.factor(isa.splat(0)); R];
    for i in 0..R {
        // SAFETY: the caller vouches for the range.
        factors[i] = isa.factor(isa.load(unsafe { xs[i].get_unchecked(start..start + len) }));
    }
    for j in 0..C {
        // SAFETY: the caller vouches for the range.
        let y = isa.factor(isa.load(unsafe { ys[j].get_unchecked(start..start + len) }));
        for i in 0..R {
            sums[i][j] = isa.mul_add(sums[i][j], factors[i], y);
        }
    }
}
