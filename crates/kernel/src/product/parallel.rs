//! Divides a product among the threads of the current rayon pool.
//!
//! Each thread gets one piece, as near to a cube as possible, and runs it without waiting for any
//! other. No scratch buffer is held across a call into rayon.

use super::operands::{Input, Output, Region};
use super::{Tuning, multiply};
use crate::isa::Isa;
use crate::{MatMut, MatRef, entrywise};

/// The largest result that is duplicated in order to split the inner length.
const MAX_DUPLICATE: usize = 1 << 16;

/// Reading an entry from memory takes about as long as this many multiply-adds.
const READ_COST: usize = 8;

/// `c += a·b`, for shapes that match and are not empty.
pub(crate) fn mul_add<S: Isa>(isa: S, c: Region, a: MatRef<u64>, b: MatRef<u64>, tuning: Tuning) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    let work = (m * n).saturating_add((m + n).saturating_mul(READ_COST)).saturating_mul(k);
    let threads = match work / tuning.work_per_thread {
        0 | 1 => 1,
        worthwhile => worthwhile.min(rayon::current_num_threads()),
    };
    divide(isa, c, a, b, tuning, threads);
}

fn divide<S: Isa>(
    isa: S,
    mut c: Region,
    a: MatRef<u64>,
    b: MatRef<u64>,
    tuning: Tuning,
    threads: usize,
) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    if threads == 1 || m.max(k).max(n) == 1 {
        return multiply(isa, &mut Output::AddTo(c), a, Input::Matrix(b), tuning);
    }
    let (first, second) = (threads / 2, threads - threads / 2);
    let share = |len: usize| (len / threads * first + len % threads * first / threads).max(1);
    let join = |(c0, a0, b0), (c1, a1, b1)| {
        rayon::join(
            move || divide(isa, c0, a0, b0, tuning, first),
            move || divide(isa, c1, a1, b1, tuning, second),
        );
    };
    if k > m.max(n) && m * n <= MAX_DUPLICATE {
        let at = share(k);
        let mut rest = vec![0; m * n];
        join(
            (c.reborrow(), a.window(0..m, 0..at), b.window(0..at, 0..n)),
            (
                Region::new(MatMut::new(&mut rest, m, n)),
                a.window(0..m, at..k),
                b.window(at..k, 0..n),
            ),
        );
        for (row, rest) in rest.chunks_exact(n).enumerate() {
            isa.run(
                #[inline(always)]
                || entrywise::add(isa, c.row(row), rest),
            );
        }
    } else if m >= n {
        let at = share(m);
        let (top, bottom) = c.split_rows(at);
        join((top, a.window(0..at, 0..k), b), (bottom, a.window(at..m, 0..k), b));
    } else {
        let at = share(n);
        let (left, right) = c.split_cols(at);
        join((left, a, b.window(0..k, 0..at)), (right, a, b.window(0..k, at..n)));
    }
}
