//! Input past a limit is refused under a memory cap, so before any large allocation.

use std::fs::File;
use std::process::Command;

use crate::{Folder, PRODUCT, Run};

/// Runs with 1 GiB of memory of its own. Mapped files do not count.
fn capped(folder: &Folder, line: &str) -> Run {
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "ulimit -d 1048576 && exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_crossalign"),
    ]);
    Run::of(command.args(line.split_whitespace()).current_dir(folder.path("")))
}

/// A `.npy` file of zero bytes that takes no disk.
fn sparse(folder: &Folder, name: &str, shape: &str, entries: u64) {
    let header = format!("{{'descr': '|i1', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let start =
        [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    folder.write(name, &start);
    File::options()
        .write(true)
        .open(folder.path(name))
        .unwrap()
        .set_len(start.len() as u64 + entries)
        .unwrap();
}

#[test]
fn a_job_that_cannot_fit_is_refused() {
    let folder = Folder::new();
    capped(&folder, "multiply a.csv b.csv").prints(PRODUCT);
    sparse(&folder, "tall.npy", "100000, 1", 100_000);
    sparse(&folder, "big.npy", "20000, 20000", 400_000_000);
    sparse(&folder, "small.npy", "1000, 1000", 1_000_000);
    sparse(&folder, "empty.npy", "549755813888, 0", 0);
    for line in [
        "multiply empty.npy --expression A*A",
        "multiply empty.npy --expression A.T+1",
        "multiply tall.npy tall.npy --transpose-b",
        "multiply big.npy big.npy",
        "multiply big.npy --expression A*A",
        "multiply small.npy small.npy --servers 200 --partition 1,1,1",
        "pir store big.npy --name db --dir d",
    ] {
        capped(&folder, line).fails(2, "memory");
    }
}

#[test]
fn each_limit_is_named() {
    let folder = Folder::new();
    sparse(&folder, "axes.npy", &"1, ".repeat(65), 1);
    sparse(&folder, "line.npy", "2000000, 1", 2_000_000);
    for (line, words) in [
        ("multiply axes.npy a.csv".to_owned(), "64"),
        ("multiply line.npy line.npy --transpose-b".into(), "2^40"),
        ("multiply a.csv b.csv --servers 1025".into(), "the limit is 1024"),
        (format!("multiply {}", "a.csv ".repeat(129)), "the limit is 128"),
        ("plan --shape 9999999x9999999x2".into(), "2^40"),
    ] {
        capped(&folder, &line).fails(2, words);
    }
}
