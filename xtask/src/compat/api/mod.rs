//! Checks that Rust programs written against a release still compile.

mod program;
mod rustdoc;
mod syntax;

use std::path::Path;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use super::tree::{Build, Export, Tree};

/// It must be able to read the rustdoc JSON of the compiler in use.
const SEMVER_CHECKS: &str = "cargo-semver-checks@0.51.0";

pub fn check(shell: &Shell, old: &Export, current: &Tree) -> Result<()> {
    let (folder, build) = (super::scratch(shell, old, "api")?, current.build(shell)?);
    let items = program::write(&rustdoc::describe_once(shell, old)?)?;
    shell.write_file(folder.join("items.rs"), items)?;
    compile_items(shell, &build, &folder).context("a released item is gone or has changed")
}

/// `rustc` is called directly, since a package outside the workspace would resolve other features
/// and so compile every dependency again.
fn compile_items(shell: &Shell, build: &Build, folder: &Path) -> Result<()> {
    let crates =
        build.rustc_flags(&[&["crossalign", "serde"], &syntax::FLAT_LIBRARIES[..]].concat())?;
    let flags = ["--edition=2024", "--crate-type=lib", "--emit=metadata", "--cap-lints=allow"];
    let program = folder.join("items.rs");
    eprintln!("Compiling {}", program.display());
    Ok(cmd!(shell, "rustc {flags...} {crates...} {program} --out-dir {folder}").quiet().run()?)
}

pub fn semver_checks(shell: &Shell, old: &Export, current: &Tree) -> Result<()> {
    let version = cmd!(shell, "cargo semver-checks --version");
    if version.quiet().ignore_stdout().ignore_stderr().run().is_err() {
        // It reads two small files, so optimising it would cost far more time than it saves.
        let plain =
            ["--config=profile.dev.package.'*'.opt-level=0", "--config=profile.dev.debug=0"];
        cmd!(shell, "cargo install --locked --debug {plain...} {SEMVER_CHECKS}").run()?;
    }
    let (folder, released) =
        (super::scratch(shell, old, "semver")?, rustdoc::describe_once(shell, old)?);
    let (old, new) = (folder.join("old.json"), folder.join("new.json"));
    shell.write_file(&old, released.to_string())?;
    shell.write_file(&new, rustdoc::describe(shell, current)?.to_string())?;
    let check = cmd!(shell, "cargo semver-checks --baseline-rustdoc {old} --current-rustdoc {new}");
    Ok(check.arg("--release-type=minor").run()?)
}
