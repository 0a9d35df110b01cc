//! Fills in the parameters that a job left open.

pub(crate) use crossalign_transport::MAX_SERVERS;

use crate::error::PlanError;
use crate::wishes::Wishes;
use crate::work::Work;
use crate::{Plan, Scheme};

/// How many plans of one scheme a comparison shows.
const SHOWN: usize = 3;

/// A parameter that the planner may raise from 1.
#[derive(Clone, Copy)]
enum Knob {
    Part(usize),
    Levels,
    GroupSize,
}

impl Knob {
    fn set(self, plan: &mut Plan, value: usize) {
        match self {
            Self::Part(part) => plan.partition[part] = value,
            Self::Levels => plan.set_levels(value),
            Self::GroupSize => plan.group_size = value,
        }
    }

    /// The value past which there is only more padding.
    fn most(self, plan: &Plan) -> usize {
        let Work { batch, output, operands, .. } = &plan.work;
        let sides = [output.rows, operands[0].cols, output.cols];
        match self {
            Self::Part(part) => sides[part],
            Self::Levels => {
                sides.into_iter().max().and_then(usize::checked_ilog2).unwrap_or(0) as usize
            }
            Self::GroupSize => batch.div_ceil(plan.groups),
        }
    }
}

impl Wishes {
    /// The plan that gives each server the least work.
    pub(crate) fn plan(&self, work: &Work) -> Result<Plan, PlanError> {
        Ok(self.best(work)?.swap_remove(0))
    }

    /// The best plans of every scheme that fits, the best first.
    pub(crate) fn compare(&self, work: &Work) -> Result<Vec<Plan>, PlanError> {
        if self.scheme.is_some() {
            return self.best(work);
        }
        let (mut plans, mut refusals) = (Vec::new(), Vec::new());
        for scheme in Scheme::built() {
            match (Self { scheme: Some(scheme), ..self.clone() }).best(work) {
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
            _ => self.best(work),
        }
    }

    /// One scheme's best few plans, the best first. There is at least one.
    fn best(&self, work: &Work) -> Result<Vec<Plan>, PlanError> {
        let mut plan = self.least(work)?;
        let servers = plan.servers.max(self.servers.unwrap_or(0));
        if servers > MAX_SERVERS {
            return Err(PlanError::TooManyServers { servers });
        }
        match self.servers {
            None => return Ok(vec![plan]),
            Some(given) if given < servers => return Err(self.shortage(&plan, given)),
            Some(_) => plan.servers = servers,
        }
        let (knobs, mut best) = (self.knobs(plan.scheme), Vec::<((u128, usize), Plan)>::new());
        self.explore(&mut plan, &knobs, &mut |plan| {
            let rank = plan.rank();
            let place = best.partition_point(|(better, _)| *better <= rank);
            if place < SHOWN {
                best.insert(place, (rank, plan.clone()));
                best.truncate(SHOWN);
            }
        });
        Ok(best.into_iter().map(|(_, plan)| plan).collect())
    }

    fn knobs(&self, scheme: Scheme) -> Vec<Knob> {
        let cut_is_open = self.partition.is_none();
        let parts = (0..3).map(|part| (Knob::Part(part), scheme.takes_partition() && cut_is_open));
        let others = [
            (Knob::Levels, scheme.takes_levels() && cut_is_open && self.levels.is_none()),
            (Knob::GroupSize, scheme.takes_groups() && self.group_size.is_none()),
        ];
        parts.chain(others).filter(|(_, open)| *open).map(|(knob, _)| knob).collect()
    }

    /// Visits every setting of the knobs that fits the servers.
    fn explore(&self, plan: &mut Plan, knobs: &[Knob], visit: &mut dyn FnMut(&Plan)) {
        let Some((knob, rest)) = knobs.split_first() else { return visit(plan) };
        for value in 1..=knob.most(plan).max(1) {
            knob.set(plan, value);
            if plan.fewest_servers() + self.spare() > plan.servers {
                break;
            }
            self.explore(plan, rest, visit);
        }
        knob.set(plan, 1);
    }

    /// Names the wishes that cost servers, and one that would be enough to give up.
    fn shortage(&self, least: &Plan, given: usize) -> PlanError {
        type Relax = fn(&mut Wishes);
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
            relaxed.least(&least.work).map_or(usize::MAX, |plan| plan.servers)
        };
        let (mut reasons, mut alternative) = (Vec::new(), None);
        for (reason, flag, relax) in relaxations {
            if needs(&relax) < least.servers {
                reasons.push(reason);
                alternative = alternative.or((needs(&relax) <= given).then(|| flag.to_owned()));
            }
        }
        let other = Scheme::built().find(|&other| needs(&|w| w.scheme = Some(other)) <= given);
        let alternative = alternative.or(other.map(|other| format!("--scheme {other}")));
        let reason =
            if reasons.is_empty() { least.scheme.to_string() } else { reasons.join(" and ") };
        PlanError::TooFewServers { needed: least.servers, given, reason, alternative }
    }
}
