//! Runs the benchmarks, and rewrites the figures in `docs/performance.md`.

use xshell::{Shell, cmd};

#[derive(clap::Args)]
pub struct Arguments {
    /// Any of criterion, products, traffic, programs, match, lookup, scan, peers, schemes, mpi, paper, stragglers, growth, massive,
    /// python, text [default: all]
    names: Vec<String>,
}

pub fn run(shell: &Shell, Arguments { mut names }: Arguments) -> anyhow::Result<()> {
    let (all, packages) = (names.is_empty(), ["-p", "crossalign-cli", "-p", "crossalign-benches"]);
    if names.extract_if(.., |name| name == "criterion").count() > 0 || all {
        cmd!(shell, "cargo bench --locked -p crossalign-benches").run()?;
    }
    if all || !names.is_empty() {
        let mpi = crate::has_mpi(shell).then_some("--features=crossalign-cli/mpi");
        cmd!(shell, "cargo build --locked --release {packages...} {mpi...}").run()?;
        let compare = crate::target(shell).join("release/compare");
        cmd!(shell, "{compare} {names...}").run()?;
    }
    Ok(())
}
