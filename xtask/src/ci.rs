//! Everything that must pass before a change lands.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::{layers, python, requirements};

const FEATURES_ALONE: [&str; 8] =
    ["gcsa", "ncsa", "strassen", "ep", "ps", "inner", "pir", "ep,grpc"];

type Stage = (&'static str, fn(&Shell) -> Result<()>);

/// These run in order, and the first that fails ends the run.
const FIRST: [Stage; 6] = [
    ("fmt", |shell| Ok(cmd!(shell, "cargo fmt --all --check").run()?)),
    ("layers", layers::check),
    ("requirements", requirements::check),
    ("python-lints", python::lint),
    ("clippy", clippy),
    ("build", build),
];

/// Then these run. They spend much of their time waiting.
const TESTS: [Stage; 2] = [("tests", tests), ("python-tests", python_tests)];

/// So these run beside them, on what is left of the processor. The first has a folder of its own,
/// which lets the tests start without waiting for Cargo's lock.
const BESIDE: [Stage; 3] = [("left-out", left_out), ("rustdoc", rustdoc), ("features", features)];

#[derive(clap::Args)]
pub struct Arguments {
    /// The stages to run [default: all]
    #[arg(value_parser = Vec::from_iter(FIRST.iter().chain(&TESTS).chain(&BESIDE).map(|it| it.0)))]
    names: Vec<String>,
}

struct Outcome {
    name: &'static str,
    time: Duration,
    result: Result<()>,
}

pub fn run(shell: &Shell, Arguments { names }: Arguments) -> Result<()> {
    let start = Instant::now();
    let mut outcomes = run_stages(&FIRST, &names);
    if outcomes.iter().all(|it| it.result.is_ok()) {
        thread::scope(|scope| {
            let beside = scope.spawn(|| run_stages(&BESIDE, &names));
            outcomes.extend(run_stages(&TESTS, &names));
            outcomes.extend(beside.join().expect("no stage panics"));
        });
    }
    eprintln!();
    for Outcome { name, time, result } in &outcomes {
        let verdict = result.as_ref().map_or_else(|it| format!("FAILED: {it:#}"), |()| "ok".into());
        eprintln!("{name:<14}{:>5} s  {verdict}", time.as_secs());
    }
    eprintln!("{:<14}{:>5} s", "in all", start.elapsed().as_secs());
    if !crate::has_mpi(shell) {
        eprintln!("Skipped the MPI tests, since mpicc and mpirun were not found; see docs/mpi.md.");
    }
    ensure!(outcomes.iter().all(|it| it.result.is_ok()), "a stage failed");
    Ok(())
}

/// Runs those of `stages` that are `wanted`, up to the first that fails.
fn run_stages(stages: &[Stage], wanted: &[String]) -> Vec<Outcome> {
    let mut outcomes = Vec::<Outcome>::new();
    for &(name, stage) in stages {
        let is_wanted = wanted.is_empty() || wanted.iter().any(|it| it == name);
        if is_wanted && outcomes.iter().all(|it| it.result.is_ok()) {
            let (start, result) = (Instant::now(), crate::shell().and_then(|shell| stage(&shell)));
            outcomes.push(Outcome { name, time: start.elapsed(), result });
        }
    }
    outcomes
}

/// Any other choice of packages or features would compile the dependencies once more.
pub fn on_workspace<'a>(shell: &Shell, cargo: Cmd<'a>) -> Cmd<'a> {
    let mpi = crate::has_mpi(shell).then_some("--features=crossalign-cli/mpi");
    cargo.args(["--locked", "--workspace"]).args(mpi)
}

fn clippy(shell: &Shell) -> Result<()> {
    let clippy = on_workspace(shell, cmd!(shell, "cargo clippy --all-targets"));
    Ok(clippy.args(["--", "-D", "warnings"]).run()?)
}

fn build(shell: &Shell) -> Result<()> {
    Ok(on_workspace(shell, cmd!(shell, "cargo build --lib --tests")).run()?)
}

fn tests(shell: &Shell) -> Result<()> {
    let threads = 2 * thread::available_parallelism()?.get();
    let tests = on_workspace(shell, cmd!(shell, "cargo test --no-fail-fast"));
    Ok(tests.env("RUST_TEST_THREADS", threads.to_string()).run()?)
}

fn python_tests(shell: &Shell) -> Result<()> {
    python::test(shell, &python::tools(shell)?, &shell.current_dir(), &[])
}

fn left_out(shell: &Shell) -> Result<()> {
    let alone = "-p crossalign --no-default-features --features ep --test left_out".split(' ');
    Ok(cmd!(shell, "nice cargo test --quiet --locked --profile unoptimized {alone...}").run()?)
}

fn rustdoc(shell: &Shell) -> Result<()> {
    let doc = on_workspace(shell, cmd!(shell, "nice cargo doc --quiet --no-deps"));
    Ok(doc.env("RUSTDOCFLAGS", "-D warnings").run()?)
}

fn features(shell: &Shell) -> Result<()> {
    for feature in FEATURES_ALONE.into_iter().chain(crate::has_mpi(shell).then_some("ep,mpi")) {
        let alone = ["--locked", "--no-default-features", "--features", feature];
        cmd!(shell, "nice cargo clippy --quiet -p crossalign-cli {alone...} -- -D warnings")
            .run()?;
    }
    Ok(())
}

#[test]
fn a_stage_that_fails_is_reported_and_ends_its_row() {
    let stages: [Stage; 3] =
        [("a", |_| Ok(())), ("b", |_| anyhow::bail!("broken")), ("c", |_| Ok(()))];
    let run = |wanted: &[String]| {
        Vec::from_iter(run_stages(&stages, wanted).iter().map(|it| (it.name, it.result.is_ok())))
    };
    assert_eq!(run(&[]), [("a", true), ("b", false)]);
    assert_eq!(run(&["c".into()]), [("c", true)]);
}
