//! The project's chores: `cargo xtask --help`.

mod bench;
mod ci;
mod fuzz;

use std::path::Path;

use clap::Parser;
use xshell::Shell;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check the formatting, run the linters, and run every test
    Ci,
    /// Run the benchmarks, and rewrite the figures in docs/performance.md
    Bench(bench::Arguments),
    /// Fuzz the readers, the server, the schemes and the kernels
    Fuzz(fuzz::Arguments),
}

fn main() -> anyhow::Result<()> {
    let task = Task::parse();
    let shell = Shell::new()?;
    shell.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    match task {
        Task::Ci => ci::run(&shell),
        Task::Bench(arguments) => bench::run(&shell, arguments),
        Task::Fuzz(arguments) => fuzz::run(&shell, arguments),
    }
}
