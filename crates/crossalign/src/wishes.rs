//! The options that a caller has settled, and whether any job could meet them.

use crate::error::PlanError;
use crate::work::Work;
use crate::{Dealers, Plan, Scheme};

#[derive(Debug, Clone, Default)]
pub(crate) struct Wishes {
    pub(crate) scheme: Option<Scheme>,
    pub(crate) servers: Option<usize>,
    pub(crate) colluding: Option<usize>,
    pub(crate) stragglers: Option<usize>,
    pub(crate) byzantine: Option<usize>,
    pub(crate) partition: Option<[usize; 3]>,
    pub(crate) levels: Option<usize>,
    pub(crate) groups: Option<usize>,
    pub(crate) group_size: Option<usize>,
    pub(crate) dealers: Option<Dealers>,
}

impl Wishes {
    /// Whether a stack times one matrix may run as a single product.
    pub(crate) fn allow_folding(&self) -> bool {
        self.groups.is_none() && self.group_size.is_none()
    }

    /// The plan for a cluster of so many servers: on all of them, with one spare if there is room.
    #[cfg(any(feature = "grpc", feature = "mpi"))]
    pub(crate) fn plan_on(&self, servers: usize, work: &Work) -> Result<Plan, PlanError> {
        let wishes = Self { servers: self.servers.or(Some(servers)), ..self.clone() };
        let with_spare = Self { stragglers: self.stragglers.or(Some(1)), ..wishes.clone() };
        with_spare.plan(work).or_else(|_| wishes.plan(work))
    }

    /// The servers beyond the threshold.
    pub(crate) fn spare(&self) -> usize {
        self.byzantine.unwrap_or(0).saturating_mul(2).saturating_add(self.stragglers.unwrap_or(0))
    }

    /// The plan with everything open at its least, on the fewest servers.
    pub(crate) fn least(&self, work: &Work) -> Result<Plan, PlanError> {
        let (scheme, byzantine) = (self.scheme_for(work)?, self.byzantine.unwrap_or(0));
        self.refuse_zeros()?;
        let default_dealers = if byzantine > 0 { Dealers::Sources } else { Dealers::Servers };
        let mut plan = Plan {
            scheme,
            servers: 0,
            colluding: self.colluding.unwrap_or(1),
            byzantine,
            levels: 0,
            partition: self.partition.filter(|_| scheme.takes_partition()).unwrap_or([1; 3]),
            groups: self.groups.unwrap_or(1),
            group_size: self.group_size.unwrap_or(1),
            dealers: self.dealers.unwrap_or(default_dealers),
            work: work.clone(),
        };
        if scheme.takes_levels() {
            plan.set_levels(self.levels.unwrap_or(1));
        }
        self.refuse_misfits(&plan)?;
        plan.servers = plan.fewest_servers().saturating_add(self.spare());
        Ok(plan)
    }

    fn scheme_for(&self, work: &Work) -> Result<Scheme, PlanError> {
        let default = match work.is_product() {
            true => Scheme::built().next().unwrap_or(Scheme::GcsaNa),
            false => Scheme::NCsaNa,
        };
        let scheme = self.scheme.unwrap_or(default);
        match scheme.feature() {
            (feature, false) => Err(PlanError::LeftOut { scheme, feature }),
            _ if scheme != Scheme::NCsaNa && !work.is_product() => {
                Err(PlanError::ProductsOnly { scheme })
            }
            _ => Ok(scheme),
        }
    }

    fn refuse_zeros(&self) -> Result<(), PlanError> {
        let counts = [
            ("--servers", self.servers),
            ("each part of --partition", self.partition.and_then(|parts| parts.into_iter().min())),
            ("--levels", self.levels),
            ("--groups", self.groups),
            ("--group-size", self.group_size),
        ];
        match counts.into_iter().find(|(_, count)| *count == Some(0)) {
            Some((flag, _)) => Err(PlanError::Zero { flag }),
            None => Ok(()),
        }
    }

    /// An option that the scheme would ignore is refused, unless it asks for what happens anyway.
    fn refuse_misfits(&self, plan: &Plan) -> Result<(), PlanError> {
        type Takes = fn(Scheme) -> bool;
        let other_partition = self.partition.is_some_and(|wanted| wanted != plan.partition);
        let options: [(&str, bool, Takes); 7] = [
            ("--partition", other_partition, Scheme::takes_partition),
            ("--levels", self.levels.is_some(), Scheme::takes_levels),
            ("--groups", plan.groups > 1, Scheme::takes_groups),
            ("--group-size", plan.group_size > 1, Scheme::takes_groups),
            ("--stragglers", self.stragglers > Some(0), Scheme::aligns_noise),
            ("--byzantine", plan.byzantine > 0, Scheme::aligns_noise),
            ("--dealers", plan.dealers != Dealers::Servers, Scheme::aligns_noise),
        ];
        let misfit = options.into_iter().find(|(_, used, takes)| *used && !takes(plan.scheme));
        misfit.map_or(Ok(()), |(flag, _, takes)| {
            let instead = Scheme::ALL.iter().copied().find(|&other| takes(other));
            let instead = instead.filter(|_| plan.work.is_product());
            Err(PlanError::Inapplicable { flag, scheme: plan.scheme, instead })
        })
    }
}

impl Plan {
    /// Each level halves every side.
    pub(crate) fn set_levels(&mut self, levels: usize) {
        self.levels = levels;
        self.partition = [2usize.saturating_pow(levels.try_into().unwrap_or(u32::MAX)); 3];
    }
}
