//! A job's result.

use crossalign_numeric::{Array, Labels, Outcome};
use crossalign_plan::Plan;

use crate::{Delivery, Lacking, Report, ReportBuilder, Warning};

/// The result of a job, and how it came about.
#[derive(Debug, Clone)]
pub struct Product {
    array: Array<'static>,
    plan: Plan,
    report: Report,
    warnings: Vec<Warning>,
    damaged: Vec<Lacking>,
    labels: Labels,
}

impl Product {
    #[doc(hidden)]
    pub fn new(outcome: Outcome, plan: &Plan, figures: ReportBuilder, more: &[Warning]) -> Self {
        let warnings =
            [(plan.colluding() == 0, Warning::NoSecrecy), (outcome.swamped, Warning::Swamped)];
        let warnings = warnings.into_iter().filter_map(|(is_due, it)| is_due.then_some(it));
        let damaged = Delivery::new(plan.servers(), &figures.collected.damaged).lacking;
        let report = figures.finish(
            plan.scheme_name(),
            plan.servers(),
            plan.threshold(),
            outcome.error_bound,
            |counts| plan.workload().by_input(counts),
        );
        let warnings = warnings.chain(more.iter().copied()).collect();
        Self {
            array: outcome.array,
            plan: plan.clone(),
            report: Report { steps: plan.steps(), ..report },
            warnings,
            damaged,
            labels: Labels::default(),
        }
    }

    #[doc(hidden)]
    pub fn with_warning(mut self, warning: Warning) -> Self {
        self.warnings.push(warning);
        self
    }

    #[doc(hidden)]
    pub fn with_labels(self, labels: Labels) -> Self {
        Self { labels, ..self }
    }

    /// The names of the result's rows, or of a vector's entries, if the sources shared names that cover them.
    pub fn row_labels(&self) -> Option<&[String]> {
        self.labels.rows.as_deref()
    }

    /// The same for its columns.
    pub fn column_labels(&self) -> Option<&[String]> {
        self.labels.columns.as_deref()
    }

    /// The values: int64 or big integers if all inputs were integers, else floats.
    pub fn array(&self) -> &Array<'static> {
        &self.array
    }

    /// The values, without the rest.
    pub fn into_array(self) -> Array<'static> {
        self.array
    }

    /// No entry is further than this from the exact result. It is 0 for integers.
    pub fn error_bound(&self) -> f64 {
        self.report.error_bound
    }

    /// The parameters that were used.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Traffic, times and responders.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The servers whose stored shares or noise were damaged or missing. The others made up for them.
    pub fn damaged(&self) -> &[Lacking] {
        &self.damaged
    }

    /// What the user should be told.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
