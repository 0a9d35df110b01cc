//! The runs of a repeated job. Each has a folder, with its input's shares and noise of its own.
//!
//! The shares stay, and bind the run's number to one input. The noise does not outlive the run's time
//! in memory: a store may be a restored copy, in which spent noise could meet another input.

use std::collections::VecDeque;
use std::fs;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::JobStatus;
use crossalign_store::files;
use crossalign_transport::{Body, Party, Request, lock};

use super::CallError;
use super::announcement::Announced;
use super::job::OpenJob;
use crate::description::Repeat;

/// The idle runs that stay in memory.
const KEPT_OPEN: usize = 16;

pub(super) struct Runs {
    repeat: Repeat,
    peers: JobChannel,
    /// One more than the last that was announced.
    begun: AtomicU64,
    /// The one that was called last comes last.
    open: Mutex<VecDeque<(u64, Arc<OpenJob>)>>,
}

impl Runs {
    pub(super) fn open(
        repeat: Repeat,
        job: &OpenJob,
        peers: JobChannel,
    ) -> Result<Self, CallError> {
        let mut begun = 0;
        for entry in fs::read_dir(&job.dir.folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            let Some(run) = name.strip_prefix("run-").and_then(|it| it.parse::<u64>().ok()) else {
                continue;
            };
            if run >= begun && Announced::path(&job.dir.folder.join(name), repeat.input).exists() {
                begun = run.saturating_add(1);
            }
        }
        Ok(Self { repeat, peers, begun: begun.into(), open: Mutex::default() })
    }

    /// A run of `job`, which is opened if it is not in use.
    pub(super) fn take_up(&self, job: &OpenJob, run: u64) -> Result<Arc<OpenJob>, CallError> {
        if run >= self.repeat.runs {
            return Err(CallError::NoSuchRun { runs: self.repeat.runs });
        }
        let mut open = lock(&self.open);
        let held =
            match open.iter().position(|(number, _)| *number == run).and_then(|at| open.remove(at))
            {
                Some((_, held)) => held,
                None => {
                    let dir = job.dir.inside(&format!("run-{run}"));
                    files::private_folder(&dir.folder)?;
                    dir.remove_deals()?;
                    job.run(dir, &self.peers.for_run(run), self.repeat.input)?.into()
                }
            };
        let idle = open.iter().position(|(_, held)| Arc::strong_count(held) == 1);
        if let Some((_, old)) =
            idle.filter(|_| open.len() >= KEPT_OPEN).and_then(|at| open.remove(at))
        {
            close(&old);
        }
        open.push_back((run, Arc::clone(&held)));
        Ok(held)
    }

    /// Refuses a source's stream or announcement in the wrong place: the repeating one belongs in a
    /// run, and the others outside.
    pub(super) fn check_source(&self, source: usize, run: Option<u64>) -> Result<(), CallError> {
        ((source == self.repeat.input) == run.is_some()).then_some(()).ok_or(CallError::WrongRun)
    }

    /// Outside a run, nothing is dealt or answered.
    pub(super) fn check(&self, request: &Request, run: Option<u64>) -> Result<(), CallError> {
        match (request.from, &request.body) {
            (_, Body::Status | Body::Cancel) => Ok(()),
            (Party::Source(source), Body::Share { .. } | Body::Seed { deal: None, .. }) => {
                self.check_source(source, run)
            }
            _ => run.map(drop).ok_or(CallError::WrongRun),
        }
    }

    pub(super) fn note_announced(&self, run: u64) {
        self.begun.fetch_max(run + 1, Ordering::Relaxed);
    }

    /// Adds the count of runs, and what the sources that share once have announced in `job`.
    pub(super) fn complete(&self, status: &mut JobStatus, job: &OpenJob) {
        status.runs = self.begun.load(Ordering::Relaxed);
        for (source, status) in
            status.sources.iter_mut().enumerate().filter(|it| it.0 != self.repeat.input)
        {
            status.announcement = job.announcement(source);
            status.has_names = job.has_names(source);
            job.add_fault(status, source, false);
        }
    }
}

/// What cannot be removed now goes when the run is opened again, or with the job.
fn close(run: &OpenJob) {
    _ = run.dir.remove_deals();
}

impl Drop for Runs {
    fn drop(&mut self) {
        lock(&self.open).iter().for_each(|(_, run)| close(run));
    }
}
