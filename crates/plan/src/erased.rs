//! A [`SchemeDefinition`] as a value.

use std::fmt;

use crossalign_codec::CodeError;
use crossalign_field::Residue;
use crossalign_protocol::Code;
use crossalign_scheme::{Costs, SchemeDefinition, SchemeParameters, Tunable};

use crate::Workload;

/// A scheme and its name, which no other has.
#[derive(Clone, Copy)]
pub(crate) struct AnyScheme {
    pub(crate) name: &'static str,
    pub(crate) tunables: &'static [Tunable],
    pub(crate) tolerates_stragglers: bool,
    pub(crate) has_second_round: bool,
    pub(crate) computes_polynomials: bool,
    pub(crate) threshold: fn(&SchemeParameters) -> usize,
    pub(crate) partition: fn(&SchemeParameters) -> [usize; 3],
    pub(crate) costs: fn(&SchemeParameters) -> Costs,
    pub(crate) noise_blocks: fn(&SchemeParameters) -> usize,
    /// The code in the lane that the thread has entered.
    pub(crate) code: fn(SchemeParameters) -> Result<Code<Residue>, CodeError>,
}

impl AnyScheme {
    pub(crate) fn of<S: SchemeDefinition>(name: &'static str) -> Self {
        Self {
            name,
            tunables: S::tunables(),
            tolerates_stragglers: S::tolerates_stragglers(),
            has_second_round: S::has_second_round(),
            computes_polynomials: S::computes_polynomials(),
            threshold: S::threshold,
            partition: S::partition,
            costs: S::costs,
            noise_blocks: S::noise_blocks,
            code: |it| Ok(Code::new(S::codec(&it)?, move |codec| S::alignment(codec, &it))),
        }
    }

    /// A circuit needs Shamir's shares, which only N-CSA is known to give.
    pub(crate) fn computes(&self, workload: &Workload) -> bool {
        match workload.circuit {
            Some(_) => self.name == "n-csa-na",
            None => self.computes_polynomials || workload.is_product(),
        }
    }

    pub(crate) fn tunes(&self, tunable: Tunable) -> bool {
        self.tunables.contains(&tunable)
    }

    pub(crate) fn takes_partition(&self) -> bool {
        Tunable::PARTITION.into_iter().any(|part| self.tunes(part))
    }
}

impl PartialEq for AnyScheme {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for AnyScheme {}

impl fmt::Debug for AnyScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
