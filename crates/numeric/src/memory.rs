//! Large buffers.

use rayon::prelude::*;

/// The least work, in entries, that is worth handing to a thread.
pub(crate) const TASK: usize = 1 << 14;

/// Asks the allocator first, because a failed allocation would end the process.
pub(crate) fn fits_in_memory(count: usize, bytes_each: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let fits = probe.try_reserve_exact(count.saturating_mul(bytes_each)).is_ok();
    std::hint::black_box(&probe);
    fits
}

/// Zeros that all threads have written. The first touch of a page costs more than the arithmetic
/// on it, and twice as much if it is a read.
pub(crate) fn zeros<T: Default + Send>(count: usize) -> Vec<T> {
    (0..count).into_par_iter().with_min_len(TASK).map(|_| T::default()).collect()
}
