//! Keeps the noise that a source deals to one set of everyone's shares.
//!
//! A source that shares again sends the noise that it sent before. A server that has lost its store
//! could put that on another source's new shares, and the two answers would show their difference.
//! New shares on another source's old noise would do the same.
//!
//! It all rests on one count: more than S − R servers include one of any R that gave a result.

use std::collections::HashMap;

use crossalign_grpc::wire::{JobStatus, SourceStatus};
use crossalign_protocol::Absence;
use crossalign_transport::{Failure, Id};

use super::Broadcast;
use crate::JobFile;

/// The shares that a source's noise may cover, and the servers that it may go to.
#[derive(Default)]
pub(super) struct Binding {
    /// The run of each source, where that is settled.
    pub(super) runs: Vec<Option<Id>>,
    /// The servers that must not get it.
    pub(super) barred: Vec<Absence>,
    /// Whether some server may have used it already.
    pub(super) is_resent: bool,
}

/// What the servers hold, as the source of one input sees it.
pub(super) struct Survey<'a> {
    pub(super) job: &'a JobFile,
    pub(super) statuses: &'a Broadcast<JobStatus>,
    pub(super) input: usize,
}

/// The one run that a server takes from a source.
fn run_of(status: &SourceStatus) -> Option<Id> {
    let run = status.announcement.as_ref().map_or(&status.bound_run, |it| &it.run);
    crossalign_grpc::wire::id(run).ok()
}

/// Whether a server knows of any run of a source.
pub(super) fn has_trace(status: &SourceStatus) -> bool {
    run_of(status).is_some() || status.elements > 0
}

fn absence(server: usize, reason: &str) -> Absence {
    Absence { server, failure: Failure::refused(reason) }
}

impl Survey<'_> {
    fn spare(&self) -> usize {
        self.job.plan().servers() - self.job.plan().threshold()
    }

    /// Each source's run, if more than S − R of these servers show it, and whether they show no others.
    fn settled_runs(&self, servers: &[&JobStatus]) -> Vec<(Option<Id>, bool)> {
        let of_source = |source: usize| {
            let mut counts = HashMap::<Id, usize>::new();
            for run in servers.iter().filter_map(|it| run_of(&it.sources[source])) {
                *counts.entry(run).or_default() += 1;
            }
            let most = counts.iter().max_by_key(|(_, count)| **count);
            (most.filter(|it| *it.1 > self.spare()).map(|it| *it.0), counts.is_empty())
        };
        (0..self.job.sources().len()).map(of_source).collect()
    }

    /// Every server but those that `may_have` the noise.
    fn all_but(&self, may_have: impl Fn(&JobStatus) -> bool) -> Vec<Absence> {
        let reason =
            "too few servers show which shares the sources' noise has covered, so it was left out";
        let others = self.statuses.up().filter(|(_, status)| !may_have(status));
        others.map(|(server, _)| absence(server, reason)).chain(self.statuses.absent()).collect()
    }

    /// For noise that is new.
    pub(super) fn first(&self) -> Binding {
        let servers = self.statuses.up().map(|(_, status)| status);
        let servers = Vec::from_iter(servers.filter(|it| !has_trace(&it.sources[self.input])));
        Binding {
            runs: self.settled_runs(&servers).into_iter().map(|it| it.0).collect(),
            ..Binding::default()
        }
    }

    /// For new shares and noise in place of lost ones. `None` if the old ones may still give a result,
    /// or too many servers may hold noise that has covered them.
    pub(super) fn replacing(&self) -> Option<Binding> {
        let (plan, first) = (self.job.plan(), self.first());
        let is_clean = |status: &JobStatus| {
            let mut runs = status.sources.iter().zip(&first.runs);
            !has_trace(&status.sources[self.input])
                && runs.all(|(it, run)| !has_trace(it) || (run.is_some() && run_of(it) == *run))
        };
        let barred = self.all_but(is_clean);
        let is_enough = plan.servers() - barred.len() >= self.job.spec.servers_needed();
        (is_enough && barred.len() < plan.threshold()).then_some(Binding { barred, ..first })
    }

    /// For noise of this `run` that may have been used, if enough servers show on what, or the source
    /// has `recorded` that. Otherwise it can go only to those that have it. `None` if they are too few.
    pub(super) fn again(&self, run: Id, recorded: &[Option<Id>]) -> Option<Binding> {
        let is_witness = |status: &JobStatus| {
            let own = &status.sources[self.input];
            run_of(own).map_or(own.elements > 0, |it| it == run)
        };
        let witnesses =
            Vec::from_iter(self.statuses.up().map(|(_, it)| it).filter(|it| is_witness(it)));
        let (mut runs, mut is_known) = (Vec::new(), true);
        for (source, (settled, is_unseen)) in self.settled_runs(&witnesses).into_iter().enumerate()
        {
            let own = (source == self.input).then_some(run);
            runs.push(own.or(recorded.get(source).copied().flatten()).or(settled));
            is_known &= runs[source].is_some() || (is_unseen && witnesses.len() > self.spare());
        }
        let barred = if is_known { Vec::new() } else { self.all_but(is_witness) };
        let is_enough = is_known || witnesses.len() >= self.job.spec.servers_needed();
        is_enough.then_some(Binding { runs, barred, is_resent: true })
    }
}

impl Binding {
    /// The servers that were told these runs, and would still take others. They run an earlier release.
    pub(super) fn unbound(&self, statuses: &Broadcast<JobStatus>, input: usize) -> Vec<Absence> {
        let is_bound = |status: &JobStatus| {
            let mut runs = self.runs.iter().zip(&status.sources);
            status.sources[input].complete
                || runs.all(|(run, it)| run.is_none() || *run == run_of(it))
        };
        let reason = "it does not hold the shares that this noise belongs to; have the other sources share again first";
        let unbound = statuses.up().filter(|(_, it)| self.is_resent && !is_bound(it));
        unbound.map(|(server, _)| absence(server, reason)).collect()
    }
}
