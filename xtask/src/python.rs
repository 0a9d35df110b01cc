//! Python's tools, in an environment of their own, and the checks that use them.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};

use xshell::{Shell, cmd};

const TOOLS: [&str; 7] = [
    "ruff==0.14.0",
    "mypy==1.18.2",
    "pytest>=8,<10",
    "pytest-timeout>=2,<3",
    "numpy>=2,<2.5",
    "pandas>=2,<4",
    "scikit-learn>=1.5,<2",
];

const PACKAGE: &str = "crates/python/python/crossalign";

/// The interpreter of the environment in `folder`. One that was made in any other way is made anew,
/// so that no package stays which a new machine would lack.
pub fn environment(shell: &Shell, folder: &Path, packages: &[&str]) -> anyhow::Result<PathBuf> {
    let (python, record) = (folder.join("bin/python"), folder.join("made-with.txt"));
    let identify = "import sys; print(sys.executable, sys.version)";
    let recipe = format!("{}\n{packages:?}", cmd!(shell, "python3 -c {identify}").read()?);
    if shell.read_file(&record).ok().is_none_or(|it| it != recipe) {
        cmd!(shell, "python3 -m venv --clear {folder}").run()?;
        cmd!(shell, "{python} -m pip install --quiet --disable-pip-version-check {packages...}")
            .run()?;
        shell.write_file(record, recipe)?;
    }
    Ok(python)
}

/// The interpreter that has the linters and all that the tests import.
pub fn tools(shell: &Shell) -> anyhow::Result<PathBuf> {
    environment(shell, &crate::target(shell).join("python"), &TOOLS)
}

/// Lints, and checks types.
pub fn lint(shell: &Shell) -> anyhow::Result<()> {
    let target = crate::target(shell);
    let python = tools(shell)?;
    let source = ["benches", "crates/python", "docs"];
    cmd!(shell, "{python} -m ruff check --no-cache .").run()?;
    cmd!(shell, "{python} -m ruff format --no-cache --check {source...}").run()?;
    let cache = target.join("mypy");
    let mypy = ["-m", "mypy", "--strict", "--ignore-missing-imports", "--cache-dir"];
    cmd!(shell, "{python} {mypy...} {cache} benches {PACKAGE} docs/examples").run()?;
    Ok(())
}

/// Runs the tests of the source tree at `tree` on this workspace's package, but for those `skipped`.
pub fn test(shell: &Shell, python: &Path, tree: &Path, skipped: &[&str]) -> anyhow::Result<()> {
    let target = crate::target(shell);
    // Building a wheel would compile everything again; `dist-check` tries the real one.
    let site = target.join("python-site");
    shell.remove_path(&site)?;
    let package = shell.create_dir(site.join("crossalign"))?;
    for file in shell.read_dir(PACKAGE)?.iter().filter(|path| path.is_file()) {
        shell.copy_file(file, &package)?;
    }
    let native = target.join(format!("debug/{DLL_PREFIX}crossalign_native{DLL_SUFFIX}"));
    shell.copy_file(native, package.join("_native.abi3.so"))?;
    let _inside = shell.push_dir(tree);
    let skipped = skipped.iter().map(|test| format!("--deselect={test}"));
    cmd!(shell, "{python} -m pytest -q -p no:cacheprovider {skipped...} crates/python")
        .env("PYTHONPATH", site)
        .run()?;
    Ok(())
}
