//! Runs a release's tests of the library on this tree's.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::tree::{Build, Export, Tree};

const CRATES: [&str; 6] =
    ["crossalign", "crossalign_transport", "crc32fast", "num_rational", "proptest", "tempfile"];

pub fn check(shell: &Shell, old: &Export, current: &Tree) -> Result<()> {
    let (folder, build) = (super::scratch(shell, old, "library")?, &current.build(shell)?);
    let (source, steps) =
        (old.tree.source.join("crates/crossalign/tests/library"), old.release.upgrade_steps);
    let changed = BTreeSet::from_iter(steps.iter().flat_map(|step| step.tests.iter().copied()));
    let tests = compile(shell, build, &source, &folder.join("released"))?;
    let skipped = changed.iter().map(|name| format!("--skip={name}"));
    cmd!(shell, "{tests} --quiet --exact {skipped...}").run()?;
    if changed.is_empty() {
        return Ok(());
    }
    for name in &changed {
        let test = cmd!(shell, "{tests} --exact {name}").quiet().ignore_stdout().ignore_stderr();
        ensure!(test.run().is_err(), "{name} needs no upgrade step, or is no test of the release");
    }

    let upgraded = folder.join("source");
    for file in shell.read_dir(&source)? {
        let edits = steps.iter().flat_map(|step| step.edits);
        let text = edits.fold(shell.read_file(&file)?, |text, (old, new)| text.replace(old, new));
        shell.write_file(upgraded.join(file.strip_prefix(&source)?), text)?;
    }
    let tests = compile(shell, build, &upgraded, &folder.join("upgraded"))?;
    Ok(cmd!(shell, "{tests} --quiet --exact {changed...}").run()?)
}

fn compile(shell: &Shell, build: &Build, source: &Path, tests: &Path) -> Result<PathBuf> {
    let (crates, source) = (build.rustc_flags(&CRATES)?, source.join("main.rs"));
    let flags = ["--edition=2024", "--test", "--cap-lints=allow", "--cfg=feature=\"pir\""];
    eprintln!("Compiling {}", source.display());
    cmd!(shell, "rustc {flags...} {crates...} {source} -o {tests}").quiet().run()?;
    Ok(tests.into())
}
