//! Everything that must pass before a change lands.

use xshell::{Shell, cmd};

const FEATURES_ALONE: [&str; 7] = ["gcsa", "ncsa", "strassen", "ep", "ps", "pir", "ep,grpc"];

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
    Ok(())
}
