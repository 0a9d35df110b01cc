//! Fills in the parameters that a job left open.

use crossalign_scheme::Tunable;
use crossalign_transport::MAX_SERVERS;

use crate::erased::AnyScheme;
use crate::registry::available;
use crate::{Plan, PlanError, PlanOptions, Workload};

/// How many plans of one scheme a comparison shows.
const SHOWN: usize = 3;

fn set(plan: &mut Plan, tunable: Tunable, value: usize) {
    tunable.set(&mut plan.parameters, value);
    plan.parameters.partition = (plan.scheme.partition)(&plan.parameters);
}

/// The value past which there is only more padding.
fn most(plan: &Plan, tunable: Tunable) -> usize {
    let Workload { batch, output, operands, .. } = &plan.workload;
    let sides = [output.rows, operands[0].cols, output.cols];
    match Tunable::PARTITION.iter().position(|&part| part == tunable) {
        Some(part) => sides[part],
        None if tunable == Tunable::Batch => batch.div_ceil(plan.groups()),
        None => sides.into_iter().max().and_then(usize::checked_ilog2).unwrap_or(0) as usize,
    }
}

impl PlanOptions {
    /// The plan that gives each server the least work.
    ///
    /// # Errors
    /// If no job could meet these options.
    pub fn plan(&self, workload: &Workload) -> Result<Plan, PlanError> {
        Ok(self.best(workload)?.swap_remove(0))
    }

    /// The plan for a cluster of so many servers: on all of them, with one spare if there is room.
    ///
    /// # Errors
    /// As [`PlanOptions::plan`].
    pub fn plan_on(&self, servers: usize, workload: &Workload) -> Result<Plan, PlanError> {
        let options = Self { servers: self.servers.or(Some(servers)), ..self.clone() };
        let with_spare = Self { stragglers: self.stragglers.or(Some(1)), ..options.clone() };
        with_spare.plan(workload).or_else(|_| options.plan(workload))
    }

    /// The best plans of every scheme that fits, the best first.
    ///
    /// # Errors
    /// If none fits.
    pub fn compare(&self, workload: &Workload) -> Result<Vec<Plan>, PlanError> {
        if self.scheme.is_some() {
            return self.best(workload);
        }
        let (mut plans, mut refusals) = (Vec::new(), Vec::new());
        for scheme in available().into_iter().map(|scheme| scheme.name) {
            match (Self { scheme: Some(scheme.into()), ..self.clone() }).best(workload) {
                Ok(best) => plans.extend(best),
                Err(refusal) => refusals.push((scheme, refusal)),
            }
        }
        if !plans.is_empty() {
            plans.sort_by_cached_key(Plan::rank);
            return Ok(plans);
        }
        let needed = |refusal: &PlanError| match refusal {
            PlanError::TooFewServers { needed, .. } => *needed,
            _ => usize::MAX,
        };
        match refusals.into_iter().min_by_key(|(_, refusal)| needed(refusal)) {
            Some((scheme, refusal @ PlanError::TooFewServers { .. })) => {
                Err(PlanError::NothingFits { scheme, refusal: Box::new(refusal) })
            }
            _ => self.best(workload),
        }
    }

    /// One scheme's best few plans, the best first. There is at least one.
    fn best(&self, workload: &Workload) -> Result<Vec<Plan>, PlanError> {
        let mut plan = self.least(workload)?;
        let servers = plan.servers().max(self.servers.unwrap_or(0));
        if servers > MAX_SERVERS {
            return Err(PlanError::TooManyServers { servers });
        }
        match self.servers {
            None => return Ok(vec![plan]),
            Some(given) if given < servers => return Err(self.shortage(&plan, given)),
            Some(_) => plan.parameters.servers = servers,
        }
        let (open, mut best) = (self.open(&plan.scheme), Vec::<((u128, usize), Plan)>::new());
        self.explore(&mut plan, &open, &mut |plan| {
            let rank = plan.rank();
            let place = best.partition_point(|(better, _)| *better <= rank);
            if place < SHOWN {
                best.insert(place, (rank, plan.clone()));
                best.truncate(SHOWN);
            }
        });
        Ok(best.into_iter().map(|(_, plan)| plan).collect())
    }

    /// The parameters that the planner may raise.
    fn open(&self, scheme: &AnyScheme) -> Vec<Tunable> {
        let is_open = |tunable: &Tunable| match tunable {
            Tunable::Batch => self.group_size.is_none(),
            _ => self.partition.is_none() && self.levels.is_none(),
        };
        scheme.tunables.iter().copied().filter(is_open).collect()
    }

    /// Visits every value of the `open` parameters that fits the servers.
    fn explore(&self, plan: &mut Plan, open: &[Tunable], visit: &mut dyn FnMut(&Plan)) {
        let Some((&tunable, rest)) = open.split_first() else { return visit(plan) };
        for value in 1..=most(plan, tunable).max(1) {
            set(plan, tunable, value);
            if plan.fewest_servers() + self.spare() > plan.servers() {
                break;
            }
            self.explore(plan, rest, visit);
        }
        set(plan, tunable, 1);
    }

    /// Names the options that cost servers, and one that would be enough to give up.
    fn shortage(&self, least: &Plan, given: usize) -> PlanError {
        type Relax = fn(&mut PlanOptions);
        let relaxations: [(&str, &str, Relax); 7] = [
            ("this partition", "--partition 1,1,1", |w| w.partition = None),
            ("these levels", "--levels 1", |w| w.levels = None),
            ("this group size", "--group-size 1", |w| w.group_size = None),
            ("these groups", "--groups 1", |w| w.groups = None),
            ("these stragglers", "--stragglers 0", |w| w.stragglers = None),
            ("this many lying servers", "--byzantine 0", |w| w.byzantine = None),
            ("this many colluding", "--colluding 1", |w| w.colluding = None),
        ];
        let needs = |change: &dyn Fn(&mut Self)| {
            let mut relaxed = self.clone();
            change(&mut relaxed);
            relaxed.least(&least.workload).map_or(usize::MAX, |plan| plan.servers())
        };
        let (mut reasons, mut alternative) = (Vec::new(), None);
        for (reason, flag, relax) in relaxations {
            if needs(&relax) < least.servers() {
                reasons.push(reason);
                alternative = alternative.or((needs(&relax) <= given).then(|| flag.to_owned()));
            }
        }
        let other = available()
            .into_iter()
            .map(|it| it.name)
            .find(|&other| needs(&|w| w.scheme = Some(other.into())) <= given);
        let alternative = alternative.or(other.map(|other| format!("--scheme {other}")));
        let reason = match least.workload.map.degree() {
            _ if !reasons.is_empty() => reasons.join(" and "),
            factors @ 3.. => format!("a product of {factors} inputs"),
            _ => least.scheme.name.into(),
        };
        PlanError::TooFewServers { needed: least.servers(), given, reason, alternative }
    }
}
