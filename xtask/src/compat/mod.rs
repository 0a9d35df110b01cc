//! Checks that what was written against a release, or stored by it, works with this tree.

mod api;
mod cluster;
mod tree;

use std::time::Instant;

use anyhow::{Context, Result};
use xshell::Shell;

use crate::python;
use tree::Tree;

/// The commit of each release, oldest first.
const RELEASES: [&str; 1] = ["dc7c12bd3cc6d3f79a19222375ec56c29e1e4d39"];

/// Takes the release, and then the current tree.
type Check = fn(&Shell, &Tree, &Tree) -> Result<()>;

const CHECKS: [(&str, Check); 3] =
    [("cluster", cluster::check), ("api", api::check), ("python", python_tests)];

#[derive(clap::Args)]
pub struct Arguments {
    /// The checks to run [default: all]
    #[arg(value_parser = CHECKS.map(|(name, _)| name))]
    names: Vec<String>,
}

pub fn run(shell: &Shell, Arguments { names }: Arguments) -> Result<()> {
    let current = Tree::current(shell);
    for commit in RELEASES {
        let (release, short) = (Tree::release(shell, commit)?, &commit[..7]);
        for (name, check) in CHECKS {
            if names.is_empty() || names.iter().any(|wanted| wanted == name) {
                let start = Instant::now();
                check(shell, &release, &current)
                    .with_context(|| format!("the check `{name}` failed against {short}"))?;
                eprintln!("{name}: ok against {short}, in {} s", start.elapsed().as_secs());
            }
        }
    }
    Ok(())
}

fn python_tests(shell: &Shell, release: &Tree, current: &Tree) -> Result<()> {
    current.build(shell)?;
    // It matches a message that named an option as a flag, where today's names the keyword.
    let superseded = "tests/test_matmul.py::test_each_failure_has_its_exception[options0";
    python::test(shell, &python::tools(shell)?, &release.source, &[superseded])
}

/// An empty folder for a check's files. It stays until the next run, to be read after a failure.
fn scratch(shell: &Shell, name: &str) -> Result<std::path::PathBuf> {
    let folder = crate::target(shell).join("compat").join(name);
    shell.remove_path(&folder)?;
    Ok(shell.create_dir(folder)?)
}
