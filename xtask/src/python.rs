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

/// The interpreter of the environment in `folder`, which is made if it is missing.
pub fn environment(shell: &Shell, folder: &Path, packages: &[&str]) -> anyhow::Result<PathBuf> {
    let python = folder.join("bin/python");
    if !python.exists() {
        cmd!(shell, "python3 -m venv {folder}").run()?;
    }
    cmd!(shell, "{python} -m pip install --quiet --disable-pip-version-check {packages...}")
        .run()?;
    Ok(python)
}

/// Lints, checks types, and tests the package on the native module that the workspace's build made.
pub fn check(shell: &Shell) -> anyhow::Result<()> {
    let target = crate::target(shell);
    let python = environment(shell, &target.join("python"), &TOOLS)?;
    let source = ["benches", "crates/python", "docs"];
    cmd!(shell, "{python} -m ruff check --no-cache .").run()?;
    cmd!(shell, "{python} -m ruff format --no-cache --check {source...}").run()?;
    let cache = target.join("mypy");
    let mypy = ["-m", "mypy", "--strict", "--ignore-missing-imports", "--cache-dir"];
    cmd!(shell, "{python} {mypy...} {cache} benches {PACKAGE} docs/examples").run()?;

    // Building a wheel would compile everything again; `dist-check` tries the real one.
    let site = target.join("python-site");
    shell.remove_path(&site)?;
    let package = shell.create_dir(site.join("crossalign"))?;
    for file in shell.read_dir(PACKAGE)?.iter().filter(|path| path.is_file()) {
        shell.copy_file(file, &package)?;
    }
    let native = target.join(format!("debug/{DLL_PREFIX}crossalign_native{DLL_SUFFIX}"));
    shell.copy_file(native, package.join("_native.abi3.so"))?;
    cmd!(shell, "{python} -m pytest -q -p no:cacheprovider crates/python")
        .env("PYTHONPATH", site)
        .run()?;
    Ok(())
}
