//! Upgrades a running cluster one server at a time, while both versions' clients finish work that
//! the release began.
//!
//! No downgrade is promised, so the old program never reads a server's store, a `--dir` database or
//! a source's record after the new one has written it.

mod databases;
mod inputs;
mod interface;
mod jobs;
mod site;

use anyhow::{Context, Result, ensure};
use xshell::Shell;

use super::tree::{Export, Tree};
use databases::Databases;
use inputs::{FLOATS, INTEGERS, LARGE};
use jobs::Job;
use site::Version::{self, New, Old};
use site::{SERVERS, Site};

pub fn check(shell: &Shell, old: &Export, current: &Tree) -> Result<()> {
    let programs = [old.command(shell)?, current.build(shell)?.command()?];
    let mut site = Site::new(super::scratch(shell, old, "cluster")?, programs, old.release.format)?;
    upgrade(&mut site).inspect_err(|_| {
        eprintln!("{}\nThe files and the whole logs are in {}.", site.logs(), site.folder.display())
    })
}

fn upgrade(site: &mut Site) -> Result<()> {
    [INTEGERS, FLOATS, LARGE].into_iter().try_for_each(|inputs| inputs.write(site))?;
    SERVERS.into_iter().try_for_each(|server| site.start(server, Old))?;
    let steps: Vec<Step> =
        (0..=5).map(|upgraded| Step::begin(site, upgraded)).collect::<Result<_>>()?;
    let finished = Job::begin(site, Old, "finished", FLOATS, "")?;
    site.run(Old, &finished.share("bob", "b"))?;
    let mut databases = Databases::store(site)?;
    if site.format == 1 {
        databases::fall_back(site)?;
    }
    let released = interface::list(site, Old, &finished)?;

    for step in steps {
        let upgraded = step.upgraded;
        eprintln!("With {upgraded} of {} servers upgraded", SERVERS.len());
        step.finish(site, &finished, &mut databases)
            .with_context(|| format!("with {upgraded} servers upgraded"))?;
    }
    databases.exhaust(site)?;
    Databases::read_folder(site, New)?;

    let current = interface::list(site, New, &finished)?;
    let missing: Vec<&str> = released.difference(&current).map(String::as_str).collect();
    ensure!(missing.is_empty(), "only the release has:\n{}", missing.join("\n"));
    eprintln!("All {} flags, JSON keys and their types are still there.", released.len());
    SERVERS.into_iter().try_for_each(|server| site.stop(server))
}

/// The work that is left until the first so many servers are upgraded.
struct Step {
    upgraded: u16,
    /// Each with the version that is to share Bob's half and collect.
    half_shared: Vec<(Version, Job)>,
    /// Alice's shares reached only servers 1, 3 and 5.
    interrupted: Job,
    /// Bob is going to share his rows in another order than Alice's columns.
    misordered: Job,
}

impl Step {
    /// All this is done by the old program, on old servers.
    fn begin(site: &mut Site, upgraded: u16) -> Result<Self> {
        let mut half_shared = Vec::new();
        for by in Version::BOTH {
            let jobs = Job::begin_each_kind(site, Old, &format!("{upgraded}-old-for-{by:?}"))?;
            half_shared.extend(jobs.into_iter().map(|job| (by, job)));
        }
        let misordered = Job::begin(site, Old, &format!("{upgraded}-misordered"), INTEGERS, "")?;
        [2, 4].into_iter().try_for_each(|server| site.stop(server))?;
        let interrupted = Job::begin(site, Old, &format!("{upgraded}-interrupted"), FLOATS, "")?;
        [2, 4].into_iter().try_for_each(|server| site.start(server, Old))?;
        Ok(Self { upgraded, half_shared, interrupted, misordered })
    }

    fn finish(self, site: &mut Site, finished: &Job, databases: &mut Databases) -> Result<()> {
        let Self { upgraded, half_shared: mut jobs, interrupted, misordered } = self;
        if upgraded > 0 {
            site.stop(upgraded)?;
            site.start(upgraded, New)?;
        }
        for by in Version::BOTH {
            let begun = Job::begin_each_kind(site, by, &format!("{upgraded}-made-by-{by:?}"))?;
            jobs.extend(begun.into_iter().map(|job| (by.other(), job)));
            databases.spend(site, by)?;
            databases::replace(site, by, &format!("stored by {by:?} at step {upgraded}"))?;
        }
        jobs::try_newer(site, upgraded)?;

        // The old record must refuse other data, and give the seed for the shares that are missing.
        site.fails(New, &interrupted.share("alice", "b"), 2)?;
        site.run(New, &interrupted.share("alice", "a"))?;
        jobs.push((New, interrupted));
        for (by, job) in &jobs {
            site.run(*by, &job.share("bob", "b"))?;
        }
        site.run(New, &misordered.share("bob", "turned"))?;
        Version::BOTH.into_iter().try_for_each(|by| site.fails(by, &misordered.collect(), 2))?;

        // Only the server that was just upgraded and the next two stay up, so each must answer.
        // Any such three have one that the interrupted source had reached, and one that it had not.
        let (needed, spare): (Vec<u16>, Vec<u16>) =
            SERVERS.iter().partition(|&server| (server + 5 - upgraded) % 5 < 3);
        spare.iter().try_for_each(|&server| site.stop(server))?;
        for (by, job) in &jobs {
            job.expect_product(site, *by, &needed)?;
        }
        for by in Version::BOTH {
            finished.expect_product(site, by, &needed)?;
            Databases::read(site, by, &needed)?;
            for inputs in [INTEGERS, FLOATS] {
                let command = jobs::multiply(inputs);
                let product = inputs.expect_product(&site.run(by, &command)?);
                product.with_context(|| format!("`{command}` with the {by:?} program"))?;
            }
        }
        for server in spare {
            site.start(server, if server <= upgraded { New } else { Old })?;
        }
        jobs.iter().try_for_each(|(by, job)| job.delete(site, *by))
    }
}
