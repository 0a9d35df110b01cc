//! Seeded schedules of faults, against real server processes on loopback. It needs Linux.
//!
//! Each cluster lives through all its schedules, and one of its servers is never killed, so that leaks add up.

mod schedule;
mod site;
mod work;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use schedule::{Outcome, Schedule};
use site::{Site, Usage};

/// The schedules in which a server warms up, and over which its lowest usage is taken.
const WINDOW: usize = 40;
/// What the server that is never killed may gain after it has warmed up.
const MOST_GAINED: Usage = Usage { files: 8, kibibytes: 32 << 10 };

#[derive(clap::Args)]
pub struct Arguments {
    /// How many schedules to run
    #[arg(long, default_value_t = 1000)]
    schedules: u64,
    /// The seed of the first; the others follow it
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// How many clusters run side by side
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..=32))]
    clusters: u32,
    /// The command to try [default: a release build of this tree]
    #[arg(long)]
    program: Option<PathBuf>,
}

pub fn run(
    shell: &Shell,
    Arguments { schedules, first, clusters, program }: Arguments,
) -> Result<()> {
    if program.is_none() {
        cmd!(shell, "cargo build --locked --release -p crossalign-cli").run()?;
    }
    let program = program
        .unwrap_or_else(|| crate::target(shell).join("release/crossalign"))
        .canonicalize()?;
    let (folder, start) = (shell.create_temp_dir()?, Instant::now());
    let sites = (0..clusters)
        .map(|number| Site::new(&program, folder.path().join(number.to_string()), number));
    let (sites, next) = (sites.collect::<Result<Vec<_>>>()?, AtomicU64::new(first));
    let seeds = || {
        std::iter::from_fn(|| {
            Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&seed| seed < first + schedules)
        })
    };
    let outcomes = thread::scope(|scope| {
        let threads =
            Vec::from_iter(sites.into_iter().map(|site| scope.spawn(|| soak(site, seeds()))));
        threads
            .into_iter()
            .map(|it| it.join().expect("a schedule does not panic"))
            .collect::<Result<Vec<_>>>()
    })?;
    let outcomes = Vec::from_iter(outcomes.into_iter().flatten());
    let count = |wanted| outcomes.iter().filter(|it| it.0 == wanted).count();
    let longest = outcomes.iter().map(|it| it.1).max().unwrap_or_default();
    let (right, refused, faulty) =
        (count(Some(Outcome::Right)), count(Some(Outcome::TrueError)), count(None));
    println!(
        "{} schedules in {:.0?}: {right} right, {refused} true errors, {faulty} faults; the longest took {longest:.1?}",
        outcomes.len(),
        start.elapsed()
    );
    ensure!(faulty == 0, "run one again with `cargo xtask soak --schedules 1 --first SEED`");
    Ok(())
}

/// Each schedule's outcome, which is `None` for a fault, and its time.
fn soak(
    mut site: Site,
    seeds: impl Iterator<Item = u64>,
) -> Result<Vec<(Option<Outcome>, Duration)>> {
    let (mut outcomes, mut usages) = (Vec::new(), Vec::new());
    for seed in seeds {
        let (schedule, start) = (Schedule::new(seed), Instant::now());
        let outcome = schedule.run(&mut site).inspect_err(|fault| {
            eprintln!("FAULT in schedule {seed}, {schedule}: {fault:#}\n{}", site.logs());
        });
        outcomes.push((outcome.ok(), start.elapsed()));
        site.heal()
            .and_then(|()| site.clear())
            .with_context(|| format!("after schedule {seed}"))?;
        usages.push(site.usage()?);
    }
    // The allocator keeps freed memory for a while, so single readings scatter. A leak raises the lowest.
    if let Some(warm) = usages.get(WINDOW..).filter(|warm| warm.len() >= 2 * WINDOW) {
        let [early, late] = [&warm[..WINDOW], &warm[warm.len() - WINDOW..]].map(|usages| Usage {
            files: usages.iter().map(|it| it.files).min().unwrap_or(0),
            kibibytes: usages.iter().map(|it| it.kibibytes).min().unwrap_or(0),
        });
        println!("over {} schedules, a server went from {early:?} to {late:?}", usages.len());
        if late.files > early.files + MOST_GAINED.files
            || late.kibibytes > early.kibibytes + MOST_GAINED.kibibytes
        {
            eprintln!("FAULT: memory or open files have not returned to their level");
            outcomes.push((None, Duration::ZERO));
        }
    }
    Ok(outcomes)
}
