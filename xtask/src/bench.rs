//! Runs the benchmarks, and rewrites the figures in `docs/performance.md`.

use xshell::{Shell, cmd};

#[derive(clap::Args)]
pub struct Arguments {
    /// Any of criterion, targets, peers, schemes, paper, stragglers, growth, massive, text
    /// [default: all]
    names: Vec<String>,
}

pub fn run(shell: &Shell, Arguments { mut names }: Arguments) -> anyhow::Result<()> {
    let (all, packages) = (names.is_empty(), ["-p", "crossalign-cli", "-p", "crossalign-benches"]);
    if names.extract_if(.., |name| name == "criterion").count() > 0 || all {
        cmd!(shell, "cargo bench --locked -p crossalign-benches").run()?;
    }
    if all || !names.is_empty() {
        cmd!(shell, "cargo build --locked --release {packages...}").run()?;
        let target = shell.var("CARGO_TARGET_DIR").unwrap_or_else(|_| "target".into());
        let compare = shell.current_dir().join(target).join("release/compare");
        cmd!(shell, "{compare} {names...}").run()?;
    }
    Ok(())
}
