//! Mappings of files that shrink.
#![allow(unsafe_code, reason = "the tests make unguarded mappings and signal handlers")]

use std::fs::File;
use std::hint::black_box;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::{env, thread};

use crossalign_fs::Mapping;
use memmap2::Mmap;

/// A whole number of pages on any system.
const BLOCK: usize = 1 << 16;

fn ones(blocks: usize) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&vec![1; blocks * BLOCK]).unwrap();
    file
}

fn sum(bytes: &[u8]) -> usize {
    black_box(black_box(bytes).iter().map(|&byte| usize::from(byte)).sum())
}

#[test]
fn a_range_must_lie_inside_the_file() {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(b"abcdef").unwrap();
    assert_eq!(*Mapping::new(&file, 2..5).unwrap(), *b"cde");
    assert!(Mapping::new(&file, 6..6).unwrap().is_empty());
    assert!(Mapping::new(&file, 2..7).is_err());
}

#[test]
fn what_is_cut_off_reads_as_zeros_on_every_thread() {
    let file = ones(8);
    let [whole, start] = [8, 1].map(|end| Mapping::new(&file, 3..end * BLOCK as u64).unwrap());
    file.set_len(BLOCK as u64).unwrap();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!(sum(&whole) == BLOCK - 3 && whole.faulted()));
        }
    });
    assert!(sum(&start) == BLOCK - 3 && !start.faulted());
    drop(whole);
    assert!(!Mapping::new(&file, 0..1).unwrap().faulted());
}

#[test]
fn thousands_of_mappings_are_guarded_at_once() {
    let file = ones(1);
    let all: Vec<_> = (0..3000).map(|_| Mapping::new(&file, 0..1).unwrap()).collect();
    file.set_len(0).unwrap();
    assert!(all.iter().all(|it| !it.faulted() && sum(it) == 0 && it.faulted()));
}

#[cfg(target_os = "linux")]
#[test]
fn only_a_shared_mapping_has_an_alias() {
    let file = ones(3);
    // SAFETY: the file is this test's own, and these mappings are gone before it shrinks.
    let (mut shared, private) = unsafe {
        (memmap2::MmapMut::map_mut(&file).unwrap(), memmap2::MmapOptions::new().map_copy(&file))
    };
    assert!(Mapping::alias(&private.unwrap()).is_none());
    assert!(Mapping::alias(&vec![1; 4 * BLOCK]).is_none() && Mapping::alias(&[]).is_none());
    let alias = Mapping::alias(&shared[BLOCK + 5..]).unwrap();
    shared[BLOCK + 5] = 9;
    assert_eq!(*alias, shared[BLOCK + 5..]);
    drop(shared);
    file.set_len(2 * BLOCK as u64).unwrap();
    assert!(sum(&alias) == BLOCK + 3 && alias.faulted());
}

/// Runs itself once for each case, since a process installs the handler only once.
#[test]
fn other_bus_errors_go_where_they_went_before() {
    const CASE: &str = "CROSSALIGN_TEST_BUS_ERROR";
    extern "C" fn exit_with_42(_: i32) {
        // SAFETY: `_exit` is async-signal-safe.
        unsafe { libc::_exit(42) }
    }
    if let Ok(case) = env::var(CASE) {
        let file = ones(1);
        // SAFETY: this process exists to meet a bus error, and the handler has the right signature.
        unsafe {
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            match &*case {
                "runtime" => 0,
                "handler" => libc::signal(libc::SIGBUS, exit_with_42 as *const () as usize),
                "ignored" => libc::signal(libc::SIGBUS, libc::SIG_IGN),
                _ => libc::signal(libc::SIGBUS, libc::SIG_DFL),
            };
            // The plain mapping is likely to get the addresses of this one.
            drop(Mapping::new(&file, 0..BLOCK as u64).unwrap());
            if case == "sent" {
                libc::raise(libc::SIGBUS);
                return;
            }
            let plain = Mmap::map(&file).unwrap();
            file.set_len(0).unwrap();
            sum(&plain);
        }
        return;
    }
    let _alone = crate::fork::alone();
    let run = |case| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.arg("other_bus_errors").env(CASE, case).output().unwrap().status
    };
    assert_eq!(run("handler").code(), Some(42));
    for case in ["runtime", "default", "ignored", "sent"] {
        assert_eq!(run(case).signal(), Some(libc::SIGBUS), "{case}");
    }
}
