//! A few rows times a right operand that is read where it lies: a small matrix times a stack of
//! blocks, or a vector times a matrix.

use std::ops::Range;

use super::isa::Simd;
use super::modulus::MIXED_RUN;
use crate::MatRef;
use crate::product::operands::{Input, Output};
use crate::spans::spans;

/// Rows of the result that are formed together.
const GROUP: usize = 4;

/// Words of the right operand that stay cached while every group of rows passes over them.
const CACHED: usize = 1 << 14;

/// How many words ahead each line is prefetched. The processor does not follow sixteen lines by itself.
const AHEAD: usize = 256;

/// The rows of `b` must be contiguous.
#[inline(always)]
pub(super) fn multiply<S: Simd>(simd: S, c: &mut Output<u16>, a: MatRef<u16>, b: Input<u16>) {
    let depth = a.cols().min(2 * MIXED_RUN);
    let width =
        if a.rows() <= GROUP { CACHED } else { (CACHED / depth).next_multiple_of(S::WORDS) };
    for cols in spans(b.cols(), width) {
        for inner in spans(a.cols(), depth) {
            for rows in spans(a.rows(), GROUP) {
                let part = Part { rows, inner: inner.clone(), cols: cols.clone() };
                match part.rows.len() {
                    1 => part.multiply::<S, 1>(simd, c, a, b),
                    2 => part.multiply::<S, 2>(simd, c, a, b),
                    3 => part.multiply::<S, 3>(simd, c, a, b),
                    _ => part.multiply::<S, GROUP>(simd, c, a, b),
                }
            }
        }
    }
}

/// So little of the inner length that its sums need no fold.
struct Part {
    rows: Range<usize>,
    inner: Range<usize>,
    cols: Range<usize>,
}

impl Part {
    #[inline(always)]
    fn multiply<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        c: &mut Output<u16>,
        a: MatRef<u16>,
        b: Input<u16>,
    ) {
        let Self { rows, inner, cols } = self;
        let mut pairs = [([&[][..]; 2], [0_u32; ROWS]); MIXED_RUN];
        for (index, k) in inner.clone().enumerate() {
            let (lines, weights) = &mut pairs[index / 2];
            // An odd row out is paired with itself, at a weight of zero.
            lines[index % 2..].fill(b.segment(k, cols.start, cols.len()));
            for (row, weight) in rows.clone().zip(weights) {
                *weight |= u32::from(simd.modulus().centred(a.get(row, k))) << (16 * (index % 2));
            }
        }
        let (pairs, accumulates) = (&pairs[..inner.len().div_ceil(2)], c.accumulates(inner.start));
        // The groups share the prefetching of the next lines, so that memory is never idle.
        let (mut next, mut ahead) = ([&[][..]; 2 * MIXED_RUN], 0);
        if a.rows() > GROUP {
            let own = (inner.end..a.cols())
                .take(inner.len())
                .skip(rows.start / GROUP)
                .step_by(a.rows().div_ceil(GROUP));
            for (line, k) in next.iter_mut().zip(own) {
                (*line, ahead) = (b.segment(k, cols.start, cols.len()), ahead + 1);
            }
        }
        let is_one_pass = a.rows() <= GROUP && a.cols() > inner.len();
        let targets = c.rows::<ROWS>(rows.start).map(|row| &mut row[cols.clone()]);
        for at in (0..cols.len()).step_by(S::WORDS) {
            next[..ahead].iter().for_each(|line| simd.prefetch(line.as_ptr().wrapping_add(at)));
            let mut sums = [[simd.splat_sums(0); 2]; ROWS];
            for ([upper, lower], weights) in pairs {
                if ROWS == 1 || is_one_pass {
                    simd.prefetch_near(upper.as_ptr().wrapping_add(at + AHEAD));
                    simd.prefetch_near(lower.as_ptr().wrapping_add(at + AHEAD));
                }
                let x = simd.interleave(simd.load(upper, at), simd.load(lower, at));
                for row in 0..ROWS {
                    let weight = simd.splat_pair(weights[row]);
                    sums[row] = [
                        simd.mul_add(sums[row][0], x[0], weight),
                        simd.mul_add(sums[row][1], x[1], weight),
                    ];
                }
            }
            for row in 0..ROWS {
                let x = simd.residues(sums[row]);
                let x = if accumulates { simd.add_mod(simd.load(targets[row], at), x) } else { x };
                simd.store(targets[row], at, x);
            }
        }
    }
}
