//! Whether an expression runs as a plain job or as a program, and the degree of a program's steps.

use crossalign_error::Error;
use crossalign_field::LaneWidth;
use crossalign_numeric::{
    Agreement, Compiled, Compiler, Declared, Expression, Options, StepLimits,
};
use crossalign_scheme::{Dealers, SchemeParameters};
use crossalign_transport::MAX_SERVERS;

use crate::{Plan, PlanError, PlanOptions, Scheme, Workload};

/// Steps of a higher degree save few openings, and take many more lanes.
const HIGHEST_TRIED: usize = 4;

/// The servers that a job may use.
pub trait Site {
    /// The plan for them.
    ///
    /// # Errors
    /// If the options do not fit them.
    fn plan(&self, options: &PlanOptions, workload: &Workload) -> Result<Plan, Error>;

    /// Whether one is kept spare unasked, where there is room.
    fn keeps_a_spare(&self) -> bool {
        true
    }
}

/// As many servers as the options ask for.
pub struct AnyServers;

impl Site for AnyServers {
    fn plan(&self, options: &PlanOptions, workload: &Workload) -> Result<Plan, Error> {
        Ok(options.plan(workload)?)
    }

    fn keeps_a_spare(&self) -> bool {
        false
    }
}

pub(crate) fn step_limits(
    (it, width): (&SchemeParameters, LaneWidth),
    degree: usize,
    inputs: usize,
) -> StepLimits {
    let by_sources = it.dealers == Dealers::Sources && it.colluding > 0;
    StepLimits {
        degree,
        dealers: if by_sources { inputs } else { it.colluding.saturating_add(1) },
        may_open: it.byzantine == 0 && it.dealers != Dealers::OneServer && width != LaneWidth::Wide,
    }
}

impl PlanOptions {
    fn has_batch_or_cuts(&self) -> bool {
        self.partition.is_some() || self.levels.is_some() || !self.allow_folding()
    }

    fn allows_steps(&self) -> bool {
        self.byzantine.unwrap_or(0) == 0
            && self.dealers != Some(Dealers::OneServer)
            && self.lanes != Some(LaneWidth::Wide)
            && self.scheme.as_deref().is_none_or(|name| name == Scheme::NCsaNa.name())
            && !self.has_batch_or_cuts()
    }

    /// Whether they leave open how a sum of products is computed.
    pub fn leave_form_open(&self) -> bool {
        self.allows_steps() && self.dealers.is_none() && self.scheme.is_none()
    }

    /// Whether a sum of products of this `degree` should be a program, and not a plain job: the
    /// servers are too few for it, or it `loses_digits`.
    pub fn prefer_steps(&self, site: &dyn Site, degree: usize, loses_digits: bool) -> bool {
        let needs_steps = || site.plan(self, &Workload::of_degree(degree)).is_err();
        degree > 2
            && self.allows_steps()
            && ((loses_digits && self.leave_form_open()) || needs_steps())
    }

    /// The plan and the circuit for a program of so many `inputs`. It is one step if the servers
    /// allow that with their spares, and else the best of a few degrees.
    ///
    /// # Errors
    /// If the options fit no program, or the compiler refuses it.
    pub fn plan_program(
        &self,
        site: &dyn Site,
        compiler: &Compiler,
        inputs: usize,
    ) -> Result<(Plan, Compiled), Error> {
        let (degree, plan_for) = (compiler.degree().max(1), |options: &Self, degree| {
            site.plan(options, &Workload::of_degree(degree))
        });
        // Options that rule out steps get the servers for one step, if there are so many.
        let whole = Some(degree).filter(|&it| it <= MAX_SERVERS);
        let base = match whole.filter(|_| !self.allows_steps()).map(|it| plan_for(self, it)) {
            Some(Ok(one_step)) => one_step,
            Some(Err(refusal)) => plan_for(self, degree.min(2)).map_err(|_| refusal)?,
            None => plan_for(self, degree.min(2))?,
        };
        let spare = self.stragglers.unwrap_or(base.stragglers().min(site.keeps_a_spare().into()));
        let options =
            Self { servers: Some(base.servers()), stragglers: Some(spare), ..self.clone() };
        let allows = |degree: &usize| plan_for(&options, *degree).is_ok();
        let scheme = (&base.parameters, base.lane_width());
        let compile = |degree| compiler.compile(step_limits(scheme, degree, inputs));
        let mut best = whole.filter(allows).map(compile);
        if !matches!(&best, Some(Ok(compiled)) if compiled.circuit().last() == 0) {
            for next in (2..=degree.min(HIGHEST_TRIED)).filter(allows).map(compile) {
                best = Some(match (best, next) {
                    (Some(Ok(best)), Ok(next)) if !next.is_better_than(&best) => Ok(best),
                    (Some(Ok(best)), Err(_)) => Ok(best),
                    (_, next) => next,
                });
            }
        }
        let compiled = best.unwrap_or_else(|| compile(base.parameters.degree))?;
        let steps = compiled.circuit().steps().len();
        if steps > 1 && base.byzantine() > 0 {
            let least = self.least(&Workload::of_degree(degree)).ok().map(|plan| plan.servers());
            let servers = least.filter(|&it| it > base.servers() && it <= MAX_SERVERS);
            return Err(PlanError::LiarsInSteps { steps, servers }.into());
        }
        Ok((site.plan(&options, &Workload::program(compiled.circuit()))?, compiled))
    }

    /// The plan and the numbers' form for inputs that are declared in public, in an expression or
    /// else in a chain.
    ///
    /// # Errors
    /// If the declarations do not fit the expression, or the options the servers.
    pub fn plan_declared(
        &self,
        site: &dyn Site,
        expression: Option<&Expression>,
        inputs: &[Declared],
        numeric: Options,
    ) -> Result<(Plan, Agreement), Error> {
        let count = inputs.len();
        if self.is_plain_chain(site, expression, inputs, numeric) {
            let agreement = Agreement::chain(inputs, numeric)?.in_range()?;
            return Ok((site.plan(self, &Workload::of(&agreement, count))?, agreement));
        }
        let expression = &expression.cloned().unwrap_or_else(|| Expression::chain(count));
        let (plan, compiled) =
            self.plan_program(site, &Compiler::declared(expression, inputs, numeric)?, count)?;
        Ok((plan, Agreement::program(expression, inputs, numeric, compiled.limits())?.in_range()?))
    }

    /// The same on any servers, with the best plans of every scheme that fits.
    ///
    /// # Errors
    /// As [`PlanOptions::plan_declared`].
    pub fn compare_declared(
        &self,
        expression: Option<&Expression>,
        inputs: &[Declared],
        numeric: Options,
    ) -> Result<(Vec<Plan>, Agreement), Error> {
        if self.is_plain_chain(&AnyServers, expression, inputs, numeric) {
            let agreement = Agreement::chain(inputs, numeric)?.in_range()?;
            return Ok((self.compare(&Workload::of(&agreement, inputs.len()))?, agreement));
        }
        let (plan, agreement) = self.plan_declared(&AnyServers, expression, inputs, numeric)?;
        Ok((vec![plan], agreement))
    }

    fn is_plain_chain(
        &self,
        site: &dyn Site,
        expression: Option<&Expression>,
        inputs: &[Declared],
        numeric: Options,
    ) -> bool {
        let (count, dtypes) =
            (inputs.len(), Vec::from_iter(inputs.iter().map(|input| input.dtype)));
        expression.is_none_or(|it| count > 1 && it.is_chain(count))
            && !self.prefer_steps(site, count, numeric.loses_digits(count, &dtypes))
    }
}
