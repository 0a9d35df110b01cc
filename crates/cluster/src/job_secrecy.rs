//! What a job's parties are told of who could learn what.

use std::collections::BTreeMap;

use crossalign_numeric::Declared;
use crossalign_run::Warning;
use crossalign_scheme::Dealers;

use crate::{Cluster, JobFile};

impl JobFile {
    /// Who could learn what, in a few sentences.
    pub fn secrecy(&self) -> String {
        let masters = self.masters();
        let sources = Vec::from_iter(
            masters.iter().copied().filter(|&it| self.sources().iter().any(|source| source == it)),
        );
        let who = match (&masters[..], &sources[..]) {
            ([only], []) => format!("The master is {only}"),
            ([only], _) => format!(
                "The master is {only} and is a source too, so the result may give the other inputs away"
            ),
            (_, []) => format!("The masters are {}", masters.join(", ")),
            _ => format!(
                "The masters are {}. To one that is a source too ({}), the result may give the other inputs away",
                masters.join(", "),
                sources.join(", ")
            ),
        };
        let opener = (self.plan().steps() > 1).then(|| {
            "A server that changes a value in a step, as the opener or any other, and then sees the \
             result, could read inputs off it. So could a source that passes its bound and runs a \
             server. The opener is one that no master runs, where possible"
                .into()
        });
        let sentences = [Some(self.plan().secrecy()), Some(who), opener, self.exposure_by_runs()];
        Vec::from_iter(sentences.into_iter().flatten()).join(". ")
    }

    fn exposure_by_runs(&self) -> Option<String> {
        let (input, runs) = self.repeat()?;
        let (name, mut fewest) = (&self.sources()[input], BTreeMap::new());
        for (other, owner) in self.sources().iter().enumerate().filter(|(_, owner)| *owner != name)
        {
            let counts = self.runs_that_reveal(other);
            fewest
                .entry(owner)
                .and_modify(|least: &mut [u64; 2]| {
                    *least = [0, 1].map(|it| counts[it].min(least[it]))
                })
                .or_insert(counts);
        }
        let of_owner = |(owner, [ordinary, crafted]): (&String, [u64; 2])| {
            let verdict = if runs >= crafted {
                "which this job allows"
            } else {
                "which is more than this job allows"
            };
            format!(
                ". About {ordinary} ordinary run(s) would give all of {owner}'s input away, and as few as \
                 {crafted} if {name} aims at that or cheats, {verdict}"
            )
        };
        Some(format!(
            "{name} may bring {runs} input(s){}",
            String::from_iter(fewest.into_iter().map(of_owner))
        ))
    }

    /// An ordinary run tells one number for each entry of its result. A crafted one can fill every
    /// bit of every lane, anew for each set of servers that is enough to answer. One lane's worth of
    /// an entry counts as all of it.
    fn runs_that_reveal(&self, input: usize) -> [u64; 2] {
        let (Declared { shape, dtype, bound, .. }, plan) = (&self.declared[input], self.plan());
        let (entries, told) =
            (shape.iter().product::<usize>() as u64, self.agreement.result_entries().max(1) as u64);
        let lane = u64::from(plan.lane_width().bits());
        let bits = if dtype.is_float() { lane } else { bound.floor().bits().clamp(1, lane) };
        let sets = (plan.servers() - plan.threshold() + 1) as u64;
        [
            entries.div_ceil(told),
            (entries * bits).div_ceil(told * self.spec.lanes as u64 * lane * sets),
        ]
        .map(|runs| runs.max(1))
    }

    /// What its parties should be told besides, given the cluster that it was made for.
    pub fn warnings(&self, cluster: &Cluster) -> Vec<Warning> {
        let plan = self.plan();
        let of_masters = self
            .parties
            .run_by_masters(&cluster.members)
            .into_iter()
            .filter(|&it| it < plan.servers())
            .count();
        let may_deal =
            of_masters > 0 && plan.dealers() == Dealers::OneServer && self.can_be_prepared();
        let may_probe = plan.steps() > 1 && of_masters > 0;
        let warnings = [(may_deal, Warning::MasterMayDeal), (may_probe, Warning::MasterInSteps)];
        warnings.into_iter().filter_map(|(is_due, warning)| is_due.then_some(warning)).collect()
    }
}
