//! Fills in the parameters that a job left open.

use crate::error::PlanError;
use crate::plan::Work;
use crate::{Dealers, Plan, Scheme};

/// The most servers that a job may have.
pub(crate) const MAX_SERVERS: usize = 1024;

/// Taking in or sending out an element costs a server about this many multiply-adds.
const ELEMENT_COST: f64 = 16.0;

/// What the caller has settled.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wishes {
    pub(crate) scheme: Option<Scheme>,
    pub(crate) servers: Option<usize>,
    pub(crate) colluding: Option<usize>,
    pub(crate) stragglers: Option<usize>,
    pub(crate) partition: Option<[usize; 3]>,
    pub(crate) groups: Option<usize>,
    pub(crate) group_size: Option<usize>,
    pub(crate) dealers: Option<Dealers>,
}

impl Wishes {
    /// Whether a stack times one matrix may run as a single product.
    pub(crate) fn allow_folding(&self) -> bool {
        self.groups.is_none() && self.group_size.is_none()
    }

    fn spare(&self) -> usize {
        self.stragglers.unwrap_or(0)
    }

    /// The plan with everything open at its least, on the fewest servers.
    fn least(&self, work: &Work) -> Plan {
        let mut plan = Plan {
            scheme: self.scheme.unwrap_or(Scheme::GcsaNa),
            servers: 0,
            colluding: self.colluding.unwrap_or(1),
            partition: self.partition.unwrap_or([1; 3]),
            groups: self.groups.unwrap_or(1),
            group_size: self.group_size.unwrap_or(1),
            dealers: self.dealers.unwrap_or(Dealers::Servers),
            work: work.clone(),
        };
        plan.servers = plan.threshold().saturating_add(self.spare());
        plan
    }

    /// The plan that gives each server the least work.
    pub(crate) fn plan(&self, work: &Work) -> Result<Plan, PlanError> {
        self.refuse_zeros()?;
        let mut least = self.least(work);
        let servers = least.servers.max(self.servers.unwrap_or(0));
        if servers > MAX_SERVERS {
            return Err(PlanError::TooManyServers { servers });
        }
        match self.servers {
            None => return Ok(least),
            Some(given) if given < servers => return Err(self.shortage(&least, given)),
            Some(_) => least.servers = servers,
        }
        let mut best = (rank(&least), least.clone());
        self.explore(&mut least, 0, &mut |plan| {
            let rank = rank(plan);
            if rank < best.0 {
                best = (rank, plan.clone());
            }
        });
        Ok(best.1)
    }

    /// Visits every setting of the open parameters, from `knob` on, that fits the servers.
    fn explore(&self, plan: &mut Plan, knob: usize, visit: &mut dyn FnMut(&Plan)) {
        let Work { batch, output, .. } = plan.work;
        let useful = match knob {
            0..3 if self.partition.is_none() => {
                [output.rows, plan.work.inputs[0].cols, output.cols][knob]
            }
            3 if self.group_size.is_none() => batch.div_ceil(plan.groups),
            0..4 => return self.explore(plan, knob + 1, visit),
            _ => return visit(plan),
        };
        let set = |plan: &mut Plan, value| match knob {
            0..3 => plan.partition[knob] = value,
            _ => plan.group_size = value,
        };
        for value in 1..=useful.max(1) {
            set(plan, value);
            if plan.threshold() + self.spare() > plan.servers {
                break;
            }
            self.explore(plan, knob + 1, visit);
        }
        set(plan, 1);
    }

    fn refuse_zeros(&self) -> Result<(), PlanError> {
        let counts = [
            ("--servers", self.servers),
            ("each part of --partition", self.partition.and_then(|parts| parts.into_iter().min())),
            ("--groups", self.groups),
            ("--group-size", self.group_size),
        ];
        match counts.into_iter().find(|(_, count)| *count == Some(0)) {
            Some((flag, _)) => Err(PlanError::Zero { flag }),
            None => Ok(()),
        }
    }

    /// Names the wishes that cost servers, and one that would be enough to give up.
    fn shortage(&self, least: &Plan, given: usize) -> PlanError {
        type Relax = fn(&mut Wishes);
        let relaxations: [(&str, &str, Relax); 5] = [
            ("this partition", "--partition 1,1,1", |w| w.partition = None),
            ("this group size", "--group-size 1", |w| w.group_size = None),
            ("these groups", "--groups 1", |w| w.groups = None),
            ("these stragglers", "--stragglers 0", |w| w.stragglers = None),
            ("this many colluding", "--colluding 1", |w| w.colluding = None),
        ];
        let (mut reasons, mut alternative) = (Vec::new(), None);
        for (reason, flag, relax) in relaxations {
            let mut relaxed = self.clone();
            relax(&mut relaxed);
            let servers = relaxed.least(&least.work).servers;
            if servers < least.servers {
                reasons.push(reason);
                alternative = alternative.or((servers <= given).then(|| flag.to_owned()));
            }
        }
        let reason =
            if reasons.is_empty() { least.scheme.to_string() } else { reasons.join(" and ") };
        PlanError::TooFewServers { needed: least.servers, given, reason, alternative }
    }
}

/// Lower is better: a server's work, then the threshold, so that servers of no use stay spare.
fn rank(plan: &Plan) -> (f64, usize) {
    let load = plan.load();
    let elements = load.shares.iter().sum::<f64>() + load.answer;
    (load.multiply_adds + ELEMENT_COST * elements, plan.threshold())
}
