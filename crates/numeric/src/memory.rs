//! Large buffers.

use std::fs;
use std::path::Path;

use rayon::prelude::*;
use sysinfo::System;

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

/// The bytes that the machine has free, or that this process's control groups have left if that is
/// less. `None` where the system does not say.
fn available() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    free_on_machine().into_iter().chain(left_in_groups("/sys/fs/cgroup".as_ref(), &groups)).min()
}

fn free_on_machine() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    (system.total_memory() > 0)
        .then(|| system.available_memory().saturating_add(system.free_swap()))
}

/// The least that is left in any of `groups`, as `/proc/self/cgroup` lists them, or above them.
///
/// sysinfo's `cgroup_limits` will not do: its free memory counts the page cache as used, and its
/// `rss` is of one group, while the limit may be that of a parent with other children.
fn left_in_groups(mount: &Path, groups: &str) -> Option<u64> {
    let left = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, held) = if controllers.is_empty() {
            (mount.into(), "memory.max", ["anon", "shmem"])
        } else if controllers.split(',').any(|name| name == "memory") {
            (mount.join("memory"), "memory.limit_in_bytes", ["total_rss", "total_shmem"])
        } else {
            return None;
        };
        let levels = Path::new(group.trim_start_matches('/')).ancestors();
        levels.filter_map(|level| left_in_group(&root.join(level), limit, held)).min()
    });
    left.min()
}

/// A group's limit less the `held` kinds of memory, which the kernel cannot drop as it can a cache.
fn left_in_group(folder: &Path, limit: &str, held: [&str; 2]) -> Option<u64> {
    let limit = fs::read_to_string(folder.join(limit)).ok()?.trim().parse().ok()?;
    let counts = fs::read_to_string(folder.join("memory.stat")).unwrap_or_default();
    let used = (counts.lines().filter_map(|line| line.split_once(' ')))
        .filter(|(kind, _)| held.contains(kind))
        .filter_map(|(_, bytes)| bytes.parse().ok());
    Some(used.fold(limit, u64::saturating_sub))
}

/// Zeros that all threads have written. The first touch of a page costs more than the arithmetic
/// on it, and twice as much if it is a read.
pub(crate) fn zeros<T: Default + Send>(count: usize) -> Vec<T> {
    (0..count).into_par_iter().with_min_len(TASK).map(|_| T::default()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is left for `groups`, given each folder's limit and statistics.
    fn left(groups: &str, limit_file: &str, folders: &[(&str, &str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (folder, limit, counts) in folders {
            let folder = mount.path().join(folder);
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(limit_file), format!("{limit}\n")).unwrap();
            fs::write(folder.join("memory.stat"), counts).unwrap();
        }
        left_in_groups(mount.path(), groups)
    }

    #[test]
    fn what_a_group_holds_counts_and_its_page_cache_does_not() {
        let container = |limit, counts| left("0::/\n", "memory.max", &[("", limit, counts)]);
        assert_eq!(container("1000", "anon 300\nfile 700\nshmem 50\nanon_thp 200\n"), Some(650));
        assert_eq!(container("1000", "anon 1001\n"), Some(0));
        assert_eq!(container("1000", ""), Some(1000));
        assert_eq!(container("max", "anon 300\n"), None);
    }

    #[test]
    fn the_tightest_of_nested_groups_decides() {
        for (own_limit, expected) in [("max", 200), ("500", 200), ("150", 50)] {
            let folders = [("a.slice", "1000", "anon 800"), ("a.slice/b", own_limit, "anon 100")];
            assert_eq!(left("0::/a.slice/b\n", "memory.max", &folders), Some(expected));
        }
    }

    #[test]
    fn version_1_is_read_where_a_container_sees_only_its_own_group() {
        let counts = "rss 1\ntotal_cache 700\ntotal_rss 300\ntotal_shmem 50\n";
        let folders = [("memory", "1000", counts), ("memory/other", "1", "")];
        let groups = "5:cpu:/other\n4:memory:/docker/abc\n0::/\n";
        assert_eq!(left(groups, "memory.limit_in_bytes", &folders), Some(650));
    }

    #[test]
    fn the_machine_says_what_it_has_free() {
        assert!(free_on_machine().is_some_and(|bytes| bytes > 0));
        assert!(fits_in_memory(SMALL, 1) && !fits_in_memory(usize::MAX, 2));
    }
}
