//! Everything that must pass before a change lands.

use xshell::{Shell, cmd};

const FEATURES_ALONE: [&str; 8] =
    ["gcsa", "ncsa", "strassen", "ep", "ps", "inner", "pir", "ep,grpc"];

pub fn run(shell: &Shell) -> anyhow::Result<()> {
    let has_mpi = crate::has_mpi(shell);
    let mpi: &[&str] = if has_mpi { &["--features", "crossalign-cli/mpi"] } else { &[] };
    cmd!(shell, "cargo fmt --all --check").run()?;
    crate::layers::check(shell)?;
    cmd!(shell, "cargo clippy --locked --workspace {mpi...} --all-targets -- -D warnings").run()?;
    cmd!(shell, "cargo doc --locked --workspace {mpi...} --no-deps")
        .env("RUSTDOCFLAGS", "-D warnings")
        .run()?;
    cmd!(shell, "cargo build --locked --workspace {mpi...} --lib --tests").run()?;
    cmd!(shell, "cargo test --locked --workspace {mpi...} --no-fail-fast").run()?;
    if cfg!(target_os = "linux") {
        crate::soak::quick(shell)?;
    }
    for feature in FEATURES_ALONE.into_iter().chain(has_mpi.then_some("ep,mpi")) {
        let alone = ["--locked", "--no-default-features", "--features", feature];
        cmd!(shell, "cargo clippy -p crossalign-cli {alone...} -- -D warnings").run()?;
    }
    let one_scheme = "--locked -p crossalign --no-default-features --features ep".split(' ');
    cmd!(shell, "cargo test {one_scheme...} --test left_out").run()?;
    crate::python::check(shell)?;
    if !has_mpi {
        eprintln!("Skipped the MPI tests, since mpicc and mpirun were not found; see docs/mpi.md.");
    }
    Ok(())
}
