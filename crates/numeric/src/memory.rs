//! Large buffers.

use std::fs;
use std::path::Path;

use rayon::prelude::*;

/// The least work, in entries, that is worth handing to a thread.
pub(crate) const TASK: usize = 1 << 14;

/// Less than this is not worth asking the system about.
const SMALL: usize = 64 << 20;

/// Whether so many things could be held now. Ask first: a failed allocation ends the process, and
/// so does one that the system grants and cannot back.
pub fn fits_in_memory(count: usize, bytes_each: usize) -> bool {
    let bytes = count.saturating_mul(bytes_each);
    let mut probe = Vec::<u8>::new();
    let fits = (bytes < SMALL || available().is_none_or(|free| bytes as u64 <= free))
        && probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&probe);
    fits
}

/// The bytes that the machine has free, or that this process's control groups allow if that is
/// less. `None` where the system does not say.
fn available() -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(path).ok();
    let machine = read("/proc/meminfo".as_ref())?;
    let kibibytes = |key: &str| -> Option<u64> {
        machine
            .lines()
            .find_map(|line| line.strip_prefix(key))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let free = 1024 * (kibibytes("MemAvailable:")? + kibibytes("SwapFree:").unwrap_or(0));
    let groups = read("/proc/self/cgroup".as_ref()).unwrap_or_default();
    let limits = groups.lines().flat_map(|line| {
        let group = Path::new(line.rsplit(':').next().unwrap_or_default().trim_start_matches('/'));
        let files =
            [("/sys/fs/cgroup", "memory.max"), ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")];
        group
            .ancestors()
            .flat_map(move |group| files.map(|(root, file)| Path::new(root).join(group).join(file)))
    });
    Some(limits.filter_map(|path| read(&path)?.trim().parse().ok()).fold(free, u64::min))
}

/// Zeros that all threads have written. The first touch of a page costs more than the arithmetic
/// on it, and twice as much if it is a read.
pub(crate) fn zeros<T: Default + Send>(count: usize) -> Vec<T> {
    (0..count).into_par_iter().with_min_len(TASK).map(|_| T::default()).collect()
}
