//! Divides a product among the threads of the current rayon pool.
//!
//! Each thread gets one piece, as near to a cube as possible, and runs it without waiting for any
//! other. No scratch buffer is held across a call into rayon.

use super::operands::Region;
use crate::{MatMut, MatRef};

/// The largest result that is duplicated in order to split the inner length.
const MAX_DUPLICATE: usize = 1 << 16;

/// Reading an entry from memory takes about as long as this many multiply-adds.
const READ_COST: usize = 8;

/// The work of one thread.
pub(crate) trait Serial<W>: Sync {
    fn mul_add_here(&self, c: Region<W>, a: MatRef<W>, b: MatRef<W>);
    fn add_here(&self, sum: &mut [W], x: &[W]);
}

/// `c += a·b`, for shapes that match and are not empty.
pub(crate) fn mul_add<W: Copy + Default + Send + Sync>(
    serial: &impl Serial<W>,
    c: Region<W>,
    a: MatRef<W>,
    b: MatRef<W>,
    work_per_thread: usize,
) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    let work = (m * n).saturating_add((m + n).saturating_mul(READ_COST)).saturating_mul(k);
    let threads = match work / work_per_thread {
        0 | 1 => 1,
        worthwhile => worthwhile.min(rayon::current_num_threads()),
    };
    divide(serial, c, a, b, threads);
}

fn divide<W: Copy + Default + Send + Sync>(
    serial: &impl Serial<W>,
    mut c: Region<W>,
    a: MatRef<W>,
    b: MatRef<W>,
    threads: usize,
) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    if threads == 1 || m.max(k).max(n) == 1 {
        return serial.mul_add_here(c, a, b);
    }
    let (first, second) = (threads / 2, threads - threads / 2);
    let share = |len: usize| (len / threads * first + len % threads * first / threads).max(1);
    let join = |(c0, a0, b0), (c1, a1, b1)| {
        rayon::join(
            move || divide(serial, c0, a0, b0, first),
            move || divide(serial, c1, a1, b1, second),
        );
    };
    if k > m.max(n) && m * n <= MAX_DUPLICATE {
        let at = share(k);
        let mut rest = vec![W::default(); m * n];
        join(
            (c.reborrow(), a.window(0..m, 0..at), b.window(0..at, 0..n)),
            (
                Region::new(MatMut::new(&mut rest, m, n)),
                a.window(0..m, at..k),
                b.window(at..k, 0..n),
            ),
        );
        for (row, rest) in rest.chunks_exact(n).enumerate() {
            serial.add_here(c.row(row), rest);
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
