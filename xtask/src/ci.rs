//! Everything that must pass before a change lands.

use xshell::{Shell, cmd};

const FEATURES_ALONE: [&str; 7] = ["gcsa", "ncsa", "strassen", "ep", "ps", "pir", "ep,grpc"];

const PYTHON_TOOLS: [&str; 2] = ["ruff==0.14.0", "mypy==1.18.2"];

pub fn run(shell: &Shell) -> anyhow::Result<()> {
    cmd!(shell, "cargo fmt --all --check").run()?;
    cmd!(shell, "cargo clippy --locked --workspace --all-targets -- -D warnings").run()?;
    cmd!(shell, "cargo test --locked --workspace").run()?;
    for feature in FEATURES_ALONE {
        let alone = ["--locked", "--no-default-features", "--features", feature];
        cmd!(shell, "cargo clippy -p crossalign-cli {alone...} -- -D warnings").run()?;
    }
    let one_scheme = "--locked -p crossalign --no-default-features --features ep".split(' ');
    cmd!(shell, "cargo test {one_scheme...} --test left_out").run()?;
    check_python(shell)
}

/// The linters live in an environment of their own, which is made when it is first needed.
fn check_python(shell: &Shell) -> anyhow::Result<()> {
    let python = shell.current_dir().join("target/python/bin/python");
    if !python.exists() {
        cmd!(shell, "python3 -m venv target/python").run()?;
    }
    cmd!(shell, "{python} -m pip install --quiet --disable-pip-version-check {PYTHON_TOOLS...}")
        .run()?;
    cmd!(shell, "{python} -m ruff check --no-cache .").run()?;
    cmd!(shell, "{python} -m ruff format --no-cache --check benches").run()?;
    cmd!(
        shell,
        "{python} -m mypy --strict --ignore-missing-imports --cache-dir target/mypy benches"
    )
    .run()?;
    Ok(())
}
