//! Inner products: a matrix whose rows are read where they lie, times a few columns.

use super::isa::{MAX_WORDS, Simd};
use super::modulus::{FOLD_BIAS, MIXED_RUN};
use crate::MatRef;
use crate::product::operands::{Input, Output};
use crate::product::scratch::with_scratch;
use crate::spans::spans;

/// Rows that share each load of a column.
const GROUP: usize = 4;

/// Words of all columns that are copied at once.
const COPIED: usize = 1 << 17;

/// The inner product of each of `rows` with `column`, which is centred unless `CENTRE` is set.
#[inline(always)]
pub(super) fn dots<S: Simd, const ROWS: usize, const CENTRE: bool>(
    simd: S,
    rows: [&[u16]; ROWS],
    column: &[u16],
) -> [u16; ROWS] {
    let (modulus, run) = (simd.modulus(), MIXED_RUN * S::WORDS);
    let folds = column.len().div_ceil(run) % usize::from(modulus.value);
    let mut sums = [simd.splat_sums(modulus.remainder(folds as u32 * FOLD_BIAS)); ROWS];
    for span in spans(column.len(), run) {
        for at in span.step_by(S::WORDS) {
            let y = simd.load(column, at);
            let y = if CENTRE { simd.centre(y) } else { y };
            for row in 0..ROWS {
                sums[row] = simd.mul_add(sums[row], simd.load(rows[row], at), y);
            }
        }
        for row in 0..ROWS {
            sums[row] = simd.fold(sums[row]);
        }
    }
    let mut totals = [0; ROWS];
    for row in 0..ROWS {
        let mut words = [0; MAX_WORDS];
        simd.store(&mut words, 0, simd.residues([sums[row], simd.splat_sums(0)]));
        totals[row] =
            modulus.remainder(words[..S::WORDS].iter().map(|&word| u32::from(word)).sum());
    }
    totals
}

/// The rows of `a` must be contiguous.
pub(super) fn multiply<S: Simd>(simd: S, c: &mut Output<u16>, a: MatRef<u16>, b: Input<u16>) {
    let (depth, modulus) = (a.cols().min(COPIED / b.cols()), simd.modulus());
    c.prepare_to_add();
    with_scratch(depth * b.cols(), |columns: &mut [u16]| {
        for inner in spans(a.cols(), depth) {
            for (col, column) in columns.chunks_mut(depth).enumerate() {
                for (to, k) in column.iter_mut().zip(inner.clone()) {
                    *to = modulus.centred(b.get(k, col));
                }
            }
            simd.run(
                #[inline(always)]
                || {
                    for rows in spans(a.rows(), GROUP) {
                        // The last row fills a short group.
                        let row = |index: usize| (rows.start + index).min(rows.end - 1);
                        let lines = std::array::from_fn(|index| {
                            Input::Matrix(a).segment(row(index), inner.start, inner.len())
                        });
                        for (col, column) in columns.chunks(depth).enumerate() {
                            let totals =
                                dots::<S, GROUP, false>(simd, lines, &column[..inner.len()]);
                            for (row, total) in rows.clone().zip(totals) {
                                let entry = &mut c.row(row)[col];
                                *entry = modulus.remainder(u32::from(*entry) + u32::from(total));
                            }
                        }
                    }
                },
            );
        }
    });
}
