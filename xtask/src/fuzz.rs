//! Runs the fuzz targets, on stable Rust.

use std::path::Path;

use xshell::{Shell, cmd};

#[derive(clap::Args)]
pub struct Arguments {
    /// One of the files in fuzz/targets [default: each in turn]
    target: Option<String>,
    /// How long to run each
    #[arg(long, default_value_t = 180)]
    seconds: u64,
}

pub fn run(shell: &Shell, Arguments { target, seconds }: Arguments) -> anyhow::Result<()> {
    if cmd!(shell, "cargo fuzz --version").quiet().ignore_stdout().ignore_stderr().run().is_err() {
        cmd!(shell, "cargo install --locked cargo-fuzz").run()?;
    }
    let all = cmd!(shell, "cargo fuzz list").quiet().read()?;
    if let Some(target) = target.as_ref().filter(|target| all.lines().all(|known| known != *target))
    {
        anyhow::bail!("there is no target {target}; use one of {}", all.replace('\n', ", "));
    }
    // The sanitizers need a nightly compiler. Overflow checks and debug assertions stay on.
    let build = ["--sanitizer=none", "--codegen-units=16"];
    let _quicker_to_build = shell.push_env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "1");
    let limits =
        [format!("-max_total_time={seconds}"), "-timeout=30".into(), "-max_len=4096".into()];
    for name in all.lines().filter(|name| target.as_ref().is_none_or(|target| target == name)) {
        // New inputs go to the first folder, so the committed corpus stays small.
        let (found, seeds) = (
            shell.create_dir(Path::new("target/corpus").join(name))?,
            Path::new("fuzz/corpus").join(name),
        );
        let limits = &limits;
        cmd!(shell, "cargo fuzz run {build...} {name} {found} {seeds} -- {limits...}").run()?;
    }
    Ok(())
}
