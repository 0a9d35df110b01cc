//! The options that a caller has settled, and whether any job could meet them.

use crossalign_codec::Circuit;
use crossalign_field::LaneWidth;
use crossalign_scheme::{Dealers, SchemeParameters, Tunable};

use crate::erased::AnyScheme;
use crate::registry::{available, find};
use crate::{Encoding, Plan, PlanError, Scheme, Workload};

/// The [`SchemeParameters`] that a caller has chosen. The planner fills in the others.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs, reason = "the builder's methods document them")]
pub struct PlanOptions {
    pub scheme: Option<String>,
    pub servers: Option<usize>,
    pub colluding: Option<usize>,
    pub stragglers: Option<usize>,
    pub byzantine: Option<usize>,
    pub partition: Option<[usize; 3]>,
    pub levels: Option<usize>,
    pub groups: Option<usize>,
    pub group_size: Option<usize>,
    pub dealers: Option<Dealers>,
    pub lanes: Option<LaneWidth>,
    pub no_seeds: bool,
}

impl PlanOptions {
    /// Whether a stack times one matrix may run as a single product.
    pub fn allow_folding(&self) -> bool {
        self.groups.is_none() && self.group_size.is_none()
    }

    /// How elements are to be written.
    pub fn encoding(&self) -> Encoding {
        Encoding { width: self.lanes.unwrap_or_default(), seeds: !self.no_seeds }
    }

    /// The servers beyond the threshold.
    pub(crate) fn spare(&self) -> usize {
        self.byzantine.unwrap_or(0).saturating_mul(2).saturating_add(self.stragglers.unwrap_or(0))
    }

    /// The plan with everything open at its least, on the fewest servers.
    ///
    /// # Errors
    /// If the scheme cannot compute the workload, or does not take one of the options.
    pub fn least(&self, workload: &Workload) -> Result<Plan, PlanError> {
        let (scheme, mut it) = (self.scheme_for(workload)?, SchemeParameters::default());
        let counts = [("--servers", self.servers), ("--levels", self.levels)];
        if let Some((flag, _)) = counts.into_iter().find(|(_, count)| *count == Some(0)) {
            return Err(PlanError::Zero { flag });
        }
        it.colluding = self.colluding.unwrap_or(it.colluding);
        it.byzantine = self.byzantine.unwrap_or(it.byzantine);
        it.levels = self.levels.unwrap_or(scheme.tunes(Tunable::Levels).into());
        it.groups = self.groups.unwrap_or(it.groups);
        it.group_size = self.group_size.unwrap_or(it.group_size);
        it.partition = self.partition.unwrap_or_else(|| (scheme.partition)(&it));
        it.dealers =
            self.dealers.unwrap_or(if it.byzantine > 0 { Dealers::Sources } else { it.dealers });
        let mut plan =
            checked(scheme, it, self.encoding(), self.stragglers.unwrap_or(0), workload)?;
        plan.parameters.servers = plan.fewest_servers().saturating_add(self.spare());
        Ok(plan)
    }

    fn scheme_for(&self, workload: &Workload) -> Result<AnyScheme, PlanError> {
        let fits = |scheme: &AnyScheme| scheme.computes(workload);
        let usual = if workload.is_product() { Scheme::GcsaNa } else { Scheme::NCsaNa };
        match &self.scheme {
            Some(name) => find(name),
            None => available().into_iter().find(fits).map_or_else(|| find(usual.name()), Ok),
        }
    }
}

/// A plan whose number of servers has yet to be checked. A parameter that the scheme would ignore is
/// refused, unless it asks for what happens anyway.
pub(crate) fn checked(
    scheme: AnyScheme,
    mut it: SchemeParameters,
    encoding: Encoding,
    stragglers: usize,
    workload: &Workload,
) -> Result<Plan, PlanError> {
    if !scheme.computes(workload) {
        return Err(PlanError::ProductsOnly { scheme: scheme.name });
    }
    let counts = [
        ("each part of --partition", it.partition.into_iter().min().unwrap_or(0)),
        ("--levels", if scheme.tunes(Tunable::Levels) { it.levels } else { 1 }),
        ("--groups", it.groups),
        ("--group-size", it.group_size),
    ];
    if let Some((flag, _)) = counts.into_iter().find(|(_, count)| *count == 0) {
        return Err(PlanError::Zero { flag });
    }
    (it.degree, it.operands) = (workload.map.degree(), workload.operands.len());
    workload.circuit.iter().try_for_each(|circuit| check_program(circuit, &it, encoding))?;
    let misfits = |scheme: &AnyScheme| {
        [
            ("--partition", (scheme.partition)(&it) != it.partition),
            ("--levels", it.levels > 0 && !scheme.tunes(Tunable::Levels)),
            ("--groups", it.groups > 1 && !scheme.tunes(Tunable::Batch)),
            ("--group-size", it.group_size > 1 && !scheme.tunes(Tunable::Batch)),
            ("--stragglers", stragglers > 0 && !scheme.tolerates_stragglers),
            ("--byzantine", it.byzantine > 0 && !scheme.tolerates_stragglers),
            ("--dealers", it.dealers != Dealers::Servers && scheme.has_second_round),
        ]
    };
    let Some(index) = misfits(&scheme).iter().position(|&(_, is_misfit)| is_misfit) else {
        return Ok(Plan { scheme, parameters: it, encoding, workload: workload.clone() });
    };
    let instead = available().into_iter().find(|other| !misfits(other)[index].1);
    let instead = instead.filter(|_| workload.is_product()).map(|other| other.name);
    Err(PlanError::Inapplicable { flag: misfits(&scheme)[index].0, scheme: scheme.name, instead })
}

fn check_program(
    circuit: &Circuit,
    it: &SchemeParameters,
    encoding: Encoding,
) -> Result<(), PlanError> {
    let one_step_only = |flag, reason| Err(PlanError::OneStepOnly { flag, reason });
    match circuit.steps().len() {
        _ if it.groups > 1 => Err(PlanError::NotForPrograms { flag: "--groups" }),
        _ if it.group_size > 1 => Err(PlanError::NotForPrograms { flag: "--group-size" }),
        1 => Ok(()),
        steps if it.byzantine > 0 => Err(PlanError::LiarsInSteps { steps, servers: None }),
        _ if it.dealers == Dealers::OneServer => {
            one_step_only("--dealers one-server", "that server would know every pad")
        }
        _ if encoding.width == LaneWidth::Wide => {
            one_step_only("--lanes wide", "pads need narrow lanes")
        }
        _ => Ok(()),
    }
}
