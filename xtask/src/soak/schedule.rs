//! Some work, the faults that befall it, and the verdict on how it ended.

use std::collections::BTreeSet;
use std::time::Duration;
use std::{fmt, fs, thread};

use anyhow::{Result, ensure};
use fastrand::Rng;

use super::site::{Fault, SERVERS, Site};
use super::work::Work;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
    Right,
    /// More servers failed than were spare, and the error said so.
    TrueError,
}

#[derive(Debug)]
struct Event {
    step: usize,
    /// How long after the step has begun; `None` for before it.
    delay: Option<Duration>,
    server: usize,
    fault: Fault,
}

pub struct Schedule {
    seed: u64,
    spare: usize,
    work: Work,
    events: Vec<Event>,
}

impl Schedule {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let spare = rng.usize(1..=2);
        let (work, mut servers) = (Work::new(seed, spare, &mut rng), Vec::from_iter(1..=SERVERS));
        rng.shuffle(&mut servers);
        // One in five may lose more servers than it can spare.
        servers.truncate(if rng.u8(..5) == 0 { spare + rng.usize(1..=2) } else { spare });
        let count = servers.len() + rng.usize(1..=2);
        let event = |nth: usize| {
            let fault = Fault::ALL[rng.usize(..Fault::ALL.len())];
            let server = if fault.is_failure() {
                servers[nth % servers.len()]
            } else {
                rng.usize(1..=SERVERS)
            };
            let delay = (rng.u8(..3) > 0).then(|| Duration::from_millis(rng.u64(..120)));
            Event { step: rng.usize(..work.steps.len()), delay, server, fault }
        };
        let mut events = Vec::from_iter((0..count).map(event));
        events.sort_by_key(|it| (it.step, it.delay));
        Self { seed, spare, work, events }
    }

    pub fn run(&self, site: &mut Site) -> Result<Outcome> {
        for (name, text) in &self.work.files {
            fs::write(site.folder.join(name), text)?;
        }
        let mut failed = BTreeSet::new();
        let outcome = self.run_steps(site, &mut failed)?;
        site.heal()?;
        if let Some(deletion) = &self.work.deletion {
            let mut command = site.start(deletion)?;
            let (status, _) = command.outcome()?;
            ensure!(
                status == Some(0) || outcome == Outcome::TrueError,
                "it cannot be deleted; {}",
                command.story()
            );
            // One that failed may have had calls in hand, whose remains it keeps for an hour.
            for server in (1..=SERVERS).filter(|server| !failed.contains(server)) {
                ensure!(
                    site.stored(server).is_empty(),
                    "server {server} keeps {:?}",
                    site.stored(server)
                );
            }
        }
        Ok(outcome)
    }

    fn run_steps(&self, site: &mut Site, failed: &mut BTreeSet<usize>) -> Result<Outcome> {
        let mut rng = Rng::with_seed(self.seed);
        for (step, (line, expected)) in self.work.steps.iter().enumerate() {
            let (mut running, mut waited) = (None, Duration::ZERO);
            for event in self.events.iter().filter(|it| it.step == step) {
                if let Some(delay) = event.delay {
                    running = running.map_or_else(|| site.start(line), Ok).map(Some)?;
                    thread::sleep(delay - std::mem::replace(&mut waited, delay));
                }
                site.inflict(event.server, event.fault, &mut rng)?;
                failed.extend(event.fault.is_failure().then_some(event.server));
            }
            let mut command = running.map_or_else(|| site.start(line), Ok)?;
            let (status, printed) = command.outcome()?;
            if status != Some(0) {
                let log = command.log();
                let error =
                    log.lines().find(|line| line.starts_with("error: ")).unwrap_or_default();
                ensure!(
                    failed.len() > self.spare,
                    "only the servers {failed:?} failed; {}",
                    command.story()
                );
                ensure!(
                    matches!(status, Some(1 | 2)) && error.contains("server") && printed.is_empty(),
                    "the error is not true; {}",
                    command.story()
                );
                return Ok(Outcome::TrueError);
            }
            ensure!(
                expected.as_ref().is_none_or(|it| *it == printed),
                "the result is WRONG; {}",
                command.story()
            );
        }
        Ok(Outcome::Right)
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a {} with {} spare, under {:?}", self.work.name, self.spare, self.events)
    }
}
