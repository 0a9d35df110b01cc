//! Checks that Rust programs written against a release still compile and run.

mod program;
mod rustdoc;
mod syntax;

use std::path::Path;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use super::tree::{Build, Tree};

/// It must be able to read the rustdoc JSON of the compiler in use.
const SEMVER_CHECKS: &str = "cargo-semver-checks@0.51.0";

/// The release's tests of figures that were meant to change. Today's suite has each with today's.
const SUPERSEDED: [&str; 7] = [
    // They count lanes or their elements, and the default is narrow now.
    "integers_take_the_lanes_they_need",
    "floats_are_within_their_bound",
    "the_default_is_three_servers_and_one_curious",
    "planned_costs_equal_metered_costs",
    "the_metered_rate_is_the_capacity",
    // They take `Scheme::ALL` to be the five schemes that there were.
    "plans_cover_every_scheme_that_fits_and_start_with_the_least_work",
    "liars_are_corrected_and_named_up_to_the_bound",
];

pub fn check(shell: &Shell, release: &Tree, current: &Tree) -> Result<()> {
    let folder = super::scratch(shell, "api")?;
    let build = current.build(shell)?;
    let old = rustdoc::describe_once(shell, release)?;
    let new = rustdoc::describe(shell, current)?;
    shell.write_file(folder.join("old.json"), old.to_string())?;
    shell.write_file(folder.join("new.json"), new.to_string())?;
    shell.write_file(folder.join("items.rs"), program::write(&old)?)?;

    // Each finds breaks that the others cannot, so all run before any failure is reported.
    let outcomes = [
        compile_items(shell, &build, &folder).context("a released item is gone or has changed"),
        library_tests(shell, &build, release, &folder).context("the release's tests do not pass"),
        semver_checks(shell, &folder).context("cargo-semver-checks does not pass"),
    ];
    outcomes.into_iter().collect()
}

/// `rustc` is called directly, since a package outside the workspace would resolve other features
/// and so compile every dependency again.
fn compile_items(shell: &Shell, build: &Build, folder: &Path) -> Result<()> {
    let crates = build.rustc_flags(&["crossalign", "serde"])?;
    let flags = ["--edition=2024", "--crate-type=lib", "--emit=metadata", "--cap-lints=allow"];
    let program = folder.join("items.rs");
    eprintln!("Compiling {}", program.display());
    Ok(cmd!(shell, "rustc {flags...} {crates...} {program} --out-dir {folder}").quiet().run()?)
}

fn library_tests(shell: &Shell, build: &Build, release: &Tree, folder: &Path) -> Result<()> {
    let crates = build.rustc_flags(&["crossalign", "crc32fast", "proptest", "tempfile"])?;
    let flags = ["--edition=2024", "--test", "--cap-lints=allow", "--cfg=feature=\"pir\""];
    let source = release.source.join("crates/crossalign/tests/library/main.rs");
    let tests = folder.join("library");
    eprintln!("Compiling {}", source.display());
    cmd!(shell, "rustc {flags...} {crates...} {source} -o {tests}").quiet().run()?;
    let skipped = SUPERSEDED.map(|name| format!("--skip={name}"));
    Ok(cmd!(shell, "{tests} --quiet {skipped...}").run()?)
}

fn semver_checks(shell: &Shell, folder: &Path) -> Result<()> {
    let version = cmd!(shell, "cargo semver-checks --version");
    if version.quiet().ignore_stdout().ignore_stderr().run().is_err() {
        // It reads two small files, so optimising it would cost far more time than it saves.
        let plain =
            ["--config=profile.dev.package.'*'.opt-level=0", "--config=profile.dev.debug=0"];
        cmd!(shell, "cargo install --locked --debug {plain...} {SEMVER_CHECKS}").run()?;
    }
    let (old, new) = (folder.join("old.json"), folder.join("new.json"));
    let check = cmd!(shell, "cargo semver-checks --baseline-rustdoc {old} --current-rustdoc {new}");
    Ok(check.arg("--release-type=minor").run()?)
}
