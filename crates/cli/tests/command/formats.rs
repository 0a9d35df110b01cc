//! Each way to name an input and an output, through the command.

use std::fs::File;

use crate::{Folder, PRODUCT, Run};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../formats/tests/fixtures");

fn with_input(folder: &Folder, line: &str, input: &str) -> Run {
    Run::of(folder.command(line).stdin(File::open(folder.path(input)).unwrap()))
}

#[test]
fn a_name_picks_an_array() {
    let folder = Folder::new();
    std::fs::copy(format!("{FIXTURES}/zip64.npz"), folder.path("m.npz")).unwrap();
    folder.run("multiply a.csv m.npz:a").prints("6,9,12\n12,19,26\n");
    folder.run("multiply a.csv m.npz").fails(2, r#"("b", "a")"#);
}

#[test]
fn matrix_market_is_written_and_read() {
    let folder = Folder::new();
    folder.write("one.MTX", "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n2 2\n");
    folder.run("multiply a.csv b.csv -o c.mtx").succeeds();
    folder.run("multiply c.mtx one.MTX").prints(PRODUCT).says("Matrix Market");
}

#[test]
fn standard_input_is_read_once() {
    let folder = Folder::new();
    with_input(&folder, "multiply - b.csv", "a.csv").prints(PRODUCT);
    with_input(&folder, "multiply - -", "a.csv").fails(2, "given twice");
}

#[cfg(target_os = "linux")]
#[test]
fn what_would_not_fit_is_refused_under_a_memory_cap() {
    let folder = Folder::new();
    folder.write("big.mtx", "%%MatrixMarket matrix coordinate real general\n20000 20000 0\n");
    folder.write("wide.csv", "1,".repeat(20_000_000));
    for name in ["big.mtx", "wide.csv"] {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", r#"ulimit -v 600000 && exec "$0" multiply "$1" b.csv"#]);
        shell.args([env!("CARGO_BIN_EXE_crossalign"), name]).current_dir(folder.path(""));
        Run::of(shell.env("RAYON_NUM_THREADS", "1")).fails(2, "is too large");
    }
}
