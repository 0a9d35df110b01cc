//! A job's result.

use std::fmt;

use crossalign_numeric::Outcome;

use crate::report::Tally;
use crate::{Array, Delivery, Lacking, Plan, Report};

/// Something about a result that its user should know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The job ran with no colluding servers allowed for, and so without masks.
    NoSecrecy,
    /// The error bound is more than a tenth of the result's largest entry.
    Swamped,
    /// The sources' labels were not compared, though at least one source had some.
    LabelsUnchecked,
    /// A database was stored with no colluding servers allowed for, so each holds it in the clear.
    Replicated,
    /// Padding every record to the longest makes a database over four times as large.
    Padded,
    /// A database's numbers were left out, so its records can be fetched and not summed.
    NoSums,
    /// One server deals all of a job's noise, and the master is a server, so it may be that one.
    MasterMayDeal,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoSecrecy => "--colluding 0 hides nothing from the servers or the master",
            Self::Swamped => {
                "the error bound swamps the result; terms may cancel, or else try tighter bounds, \
                 data of more even size, or for float32 --precision double"
            }
            Self::MasterMayDeal => {
                "the master is one of the servers, and under --dealers one-server it may deal all \
                 the noise and learn more than the result; leave that flag out"
            }
            Self::Replicated => "--colluding 0 gives every server the records in the clear",
            Self::NoSums => {
                "the rows cannot be summed, since an entry is not finite, or is too large for this \
                 --weight-bound"
            }
            Self::Padded => {
                "every record is padded to the longest, which makes the database over four times \
                 as large; split the longest records, or store them apart"
            }
            Self::LabelsUnchecked => {
                "the labels of the shared dimension were not compared, so nothing shows that the \
                 inputs had it in the same order"
            }
        })
    }
}

/// The result of a job, and how it came about.
#[derive(Debug, Clone)]
pub struct Product {
    array: Array<'static>,
    plan: Plan,
    report: Report,
    warnings: Vec<Warning>,
    damaged: Vec<Lacking>,
}

impl Product {
    pub(crate) fn new(outcome: Outcome, plan: &Plan, tally: Tally) -> Self {
        let warnings =
            [(plan.colluding == 0, Warning::NoSecrecy), (outcome.swamped, Warning::Swamped)];
        Self {
            array: outcome.array,
            plan: plan.clone(),
            damaged: Delivery::new(plan.servers, &tally.collected.damaged).lacking,
            report: tally.report(plan, outcome.error_bound),
            warnings: warnings
                .into_iter()
                .filter(|(due, _)| *due)
                .map(|(_, warning)| warning)
                .collect(),
        }
    }

    #[cfg(feature = "grpc")]
    pub(crate) fn warn(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.warnings.extend(warnings);
        self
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
