//! What a job's parties are told of who could learn what.

use std::collections::BTreeSet;

use crossalign_numeric::{Compiled, Declared, Precision, Variable};
use crossalign_run::Warning;
use crossalign_scheme::Dealers;

use crate::job_file::inputs_of;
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
        let name = &self.sources()[input];
        let owners = BTreeSet::from_iter(self.sources().iter().filter(|owner| *owner != name));
        let of_owner = |owner: &String| {
            let inputs = inputs_of(self.sources(), owner);
            let [ordinary, crafted] = self.runs_that_reveal(&inputs);
            let allowed = |count: u64| match runs >= count {
                true => "which this job allows",
                false => "which is more than this job allows",
            };
            let alone =
                inputs.iter().map(|&input| (self.runs_that_reveal(&[input])[1], input)).min();
            let alone = alone.filter(|it| it.0 < crafted).map(|(count, input)| {
                format!(". For {} alone {count} would do, {}", Variable(input), allowed(count))
            });
            format!(
                ". About {ordinary} ordinary run(s) would give all of {owner}'s input away, and as few as \
                 {crafted} if {name} aims at that or cheats, {}{}",
                allowed(crafted),
                alone.unwrap_or_default()
            )
        };
        Some(format!(
            "{name} may bring {runs} input(s){}",
            String::from_iter(owners.into_iter().map(of_owner))
        ))
    }

    /// The runs that give these inputs away. An ordinary one tells one number for each entry of its
    /// result. For a crafted one, one lane's worth of an entry counts as all of it.
    fn runs_that_reveal(&self, inputs: &[usize]) -> [u64; 2] {
        let lane = u128::from(self.plan().lane_width().bits());
        let (mut entries, mut bits) = (0, 0);
        let digits = if self.agreement.precision() == Some(Precision::Single) { 24 } else { 50 };
        for Declared { shape, dtype, bound, .. } in
            inputs.iter().map(|&input| &self.declared[input])
        {
            let count = shape.iter().product::<usize>() as u128;
            entries += count;
            bits += count
                * if dtype.is_float() {
                    lane.min(digits)
                } else {
                    u128::from(bound.floor().bits()).clamp(1, lane)
                };
        }
        let crafted = self.spec.most_elements_told().map_or(1, |told| bits.div_ceil(told * lane));
        [entries.div_ceil(self.agreement.result_entries().max(1) as u128), crafted]
            .map(|runs| runs.max(1) as u64)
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
        let separates = self.agreement.compiled().is_some_and(Compiled::separates_inputs);
        let warnings = [
            (may_deal, Warning::MasterMayDeal),
            (may_probe, Warning::MasterInSteps),
            (separates, Warning::SeparatesInputs),
        ];
        warnings.into_iter().filter_map(|(is_due, warning)| is_due.then_some(warning)).collect()
    }
}
