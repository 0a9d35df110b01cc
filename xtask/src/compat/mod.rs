//! Checks that what was written against a release, or stored by it, works with this tree.

mod api;
mod cluster;
mod library;
mod release;
mod tree;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use xshell::Shell;

use crate::python;
use release::RELEASES;
use tree::{Export, Tree};

/// Takes the release, and then the current tree.
type Check = fn(&Shell, &Export, &Tree) -> Result<()>;

const CHECKS: [(&str, Check); 5] = [
    ("cluster", cluster::check),
    ("api", api::check),
    ("library", library::check),
    ("python", python_tests),
    ("semver", api::semver_checks),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The checks to run [default: all]
    #[arg(value_parser = CHECKS.map(|(name, _)| name))]
    names: Vec<String>,
    /// Compare with this release alone
    #[arg(long, value_parser = RELEASES.map(|it| it.number))]
    release: Option<String>,
    /// Where the releases are built, once [default: target/releases]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
}

pub fn run(shell: &Shell, Arguments { names, release, cache }: Arguments) -> Result<()> {
    let cache =
        std::path::absolute(cache.unwrap_or_else(|| crate::target(shell).join("releases")))?;
    let (current, mut failed) = (Tree::current(shell), Vec::new());
    for release in RELEASES.iter().filter(|it| release.as_ref().is_none_or(|one| one == it.number))
    {
        let (old, number) = (Export::new(shell, release, &cache)?, release.number);
        for (name, check) in CHECKS {
            if names.is_empty() || names.iter().any(|wanted| wanted == name) {
                let start = Instant::now();
                match check(shell, &old, &current) {
                    Ok(()) => {
                        eprintln!("{name}: ok against {number}, in {} s", start.elapsed().as_secs())
                    }
                    Err(error) => failed.push(format!("`{name}` against {number}: {error:#}")),
                }
            }
        }
    }
    ensure!(failed.is_empty(), "these checks failed:\n{}", failed.join("\n"));
    Ok(())
}

fn python_tests(shell: &Shell, old: &Export, current: &Tree) -> Result<()> {
    current.build(shell)?;
    python::test(shell, &python::tools(shell)?, &old.tree.source, old.release.reworded)
}

/// An empty folder for a check's files. It stays until the next run, to be read after a failure.
fn scratch(shell: &Shell, old: &Export, name: &str) -> Result<PathBuf> {
    let folder = crate::target(shell).join("compat").join(old.release.number).join(name);
    shell.remove_path(&folder)?;
    Ok(shell.create_dir(folder)?)
}
