//! The project's chores: `cargo xtask --help`.

mod bench;
mod ci;
mod compat;
mod dist;
mod fuzz;
mod layers;
mod process;
mod python;
mod requirements;
mod soak;

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Parser;
use xshell::{Shell, cmd};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check the formatting, run the linters, and run every test
    Ci(ci::Arguments),
    /// Check that crates keep to their layers, and that no files import each other in a circle
    Layers,
    /// Run the benchmarks, and rewrite the figures in docs/performance.md
    Bench(bench::Arguments),
    /// Check that programs and data of each release work with this tree
    Compat(compat::Arguments),
    /// Install the last commit in every documented way, and run the main job with each
    DistCheck(dist::Arguments),
    /// Fuzz the readers, the server, the schemes and the kernels
    Fuzz(fuzz::Arguments),
    /// Run jobs and lookups on real servers that are killed, frozen, damaged and reloaded
    Soak(soak::Arguments),
}

fn main() -> anyhow::Result<()> {
    let task = Task::parse();
    let shell = shell()?;
    match task {
        Task::Ci(arguments) => ci::run(&shell, arguments),
        Task::Layers => layers::check(&shell),
        Task::Bench(arguments) => bench::run(&shell, arguments),
        Task::Compat(arguments) => compat::run(&shell, arguments),
        Task::DistCheck(arguments) => dist::run(&shell, arguments),
        Task::Soak(arguments) => soak::run(&shell, arguments),
        Task::Fuzz(arguments) => fuzz::run(&shell, arguments),
    }
}

/// A shell in the workspace's root. Cargo says where that is as it runs this program, which may
/// have been built in another checkout.
fn shell() -> anyhow::Result<Shell> {
    let shell = Shell::new()?;
    let own = shell.var("CARGO_MANIFEST_DIR").context("run this as `cargo xtask`")?;
    shell.change_dir(Path::new(&own).parent().context("xtask is in no workspace")?);
    Ok(shell)
}

/// What Cargo knows of the workspace's own packages.
fn metadata(shell: &Shell) -> anyhow::Result<serde_json::Value> {
    let json = cmd!(shell, "cargo metadata --locked --no-deps --format-version 1").read()?;
    Ok(serde_json::from_str(&json)?)
}

/// Cargo's folder for what it builds.
fn target(shell: &Shell) -> PathBuf {
    shell.current_dir().join(shell.var("CARGO_TARGET_DIR").unwrap_or_else(|_| "target".into()))
}

fn has_mpi(shell: &Shell) -> bool {
    let runs = |tool| cmd!(shell, "{tool} --version").quiet().ignore_stdout().ignore_stderr().run();
    runs("mpicc").is_ok() && runs("mpirun").is_ok()
}
