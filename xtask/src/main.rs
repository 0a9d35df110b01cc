//! The project's chores: `cargo xtask --help`.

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
    /// Fuzz the readers, the server, the schemes and the kernels
    Fuzz(fuzz::Arguments),
}

fn main() -> anyhow::Result<()> {
    let task = Task::parse();
    let shell = Shell::new()?;
    shell.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    match task {
        Task::Ci => ci::run(&shell),
        Task::Fuzz(arguments) => fuzz::run(&shell, arguments),
    }
}
