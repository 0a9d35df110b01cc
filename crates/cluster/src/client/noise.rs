//! Keeps the noise that a source deals to one set of everyone's shares.
//!
//! A source that shares again sends the noise that it sent before. A server that has lost its store
//! could put that on another source's new shares, and the two answers would show their difference.

use std::collections::HashMap;

use crossalign_grpc::wire::{JobStatus, SourceStatus};
use crossalign_protocol::Absence;
use crossalign_transport::{Failure, Id};

use super::Broadcast;
use crate::JobFile;

/// Where noise that may have been used can go again.
#[derive(Default)]
pub(super) struct Binding {
    /// The run of each source that the noise may have covered.
    pub(super) runs: Vec<Option<Id>>,
    /// The servers that must not get it.
    pub(super) barred: Vec<Absence>,
}

/// The one run that a server takes from a source.
fn run_of(status: &SourceStatus) -> Option<Id> {
    let run = status.announcement.as_ref().map_or(&status.bound_run, |it| &it.run);
    crossalign_grpc::wire::id(run).ok()
}

fn absence(server: usize, reason: &str) -> Absence {
    Absence { server, failure: Failure::refused(reason) }
}

impl Binding {
    /// For the noise of this `run` of an `input`. `None` if the servers that still know that run are
    /// too few to finish the job, or to show what it has covered.
    pub(super) fn new(
        job: &JobFile,
        statuses: &Broadcast<JobStatus>,
        (input, run): (usize, Id),
    ) -> Option<Self> {
        // A server that was only told of the run by another source may have lost all else.
        let (witnesses, others): (Vec<_>, Vec<_>) = statuses.up().partition(|(_, status)| {
            let own = &status.sources[input];
            own.announcement.as_ref().map_or(own.elements > 0, |it| it.run == run.0[..])
        });
        // More servers than this include one of any that have given a result.
        let spare = job.plan().servers() - job.plan().threshold();
        let (mut runs, mut is_known) = (Vec::new(), witnesses.len() > spare);
        for source in 0..job.sources().len() {
            let mut counts = HashMap::<Id, usize>::new();
            for run in witnesses.iter().filter_map(|(_, it)| run_of(&it.sources[source])) {
                *counts.entry(run).or_default() += 1;
            }
            let most = counts.iter().max_by_key(|(_, count)| **count);
            is_known &= most.is_none_or(|(_, &count)| counts.len() == 1 || count > spare);
            runs.push(most.map(|(&run, _)| run));
        }
        if is_known {
            return Some(Self { runs, barred: Vec::new() });
        }
        let reason = "too few servers can show which shares this noise has covered, so it is not sent to any other";
        let barred = others.into_iter().map(|(server, _)| absence(server, reason));
        let barred = barred.chain(statuses.absent()).collect();
        (witnesses.len() >= job.spec.servers_needed()).then_some(Self { runs: Vec::new(), barred })
    }

    /// The servers that were told these runs, and would still take others. They run an earlier release.
    pub(super) fn unbound(&self, statuses: &Broadcast<JobStatus>, input: usize) -> Vec<Absence> {
        let is_bound = |status: &JobStatus| {
            let mut runs = self.runs.iter().zip(&status.sources);
            status.sources[input].complete
                || runs.all(|(run, it)| run.is_none() || *run == run_of(it))
        };
        let reason = "it does not hold the shares that this noise belongs to; have the other sources share again first";
        statuses
            .up()
            .filter(|(_, it)| !is_bound(it))
            .map(|(server, _)| absence(server, reason))
            .collect()
    }
}
