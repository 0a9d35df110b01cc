//! What is known of a result before it is computed.

use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use crate::DType;
use crate::lanes::Lanes;
use crate::layout::Layout;
use crate::magnitude::Magnitude;
use crate::scales::Scales;

/// Everything about a result that is settled before the first residue arrives.
#[derive(Clone)]
pub(crate) struct Target {
    pub shape: Vec<usize>,
    pub layout: Layout,
    pub lanes: Lanes,
    /// Int64, float32 or float64.
    pub dtype: DType,
    /// What takes the integers to floats.
    pub scales: Arc<Scales>,
    /// Two floats whose sum the integers are multiplied by first. It is from 1 to 2 in size.
    pub factor: Option<[f64; 2]>,
    /// The error that rounding the inputs causes.
    pub input_error: Magnitude,
    /// No integer of a right result is larger. It is infinite where the scales fill the lanes.
    pub largest: f64,
    /// The result is an empty sum, so it needs no residues.
    pub known_zero: bool,
    /// Large buffers may be temporary files.
    pub spill: bool,
}

impl Target {
    /// At least the entry that the integer 1 stands for, where all entries have one scale.
    pub fn unit(&self) -> Magnitude {
        let factor = self.factor.map(|[high, _]| Magnitude::new(high.abs().next_up()));
        factor.unwrap_or(Magnitude::ONE).shifted(self.scales.common)
    }

    pub fn within(self, largest: Magnitude) -> Self {
        Self { largest: largest.to_f64() * SLACK, ..self }
    }

    pub fn within_integer(self, largest: &BigUint) -> Self {
        Self { largest: largest.to_f64().unwrap_or(f64::INFINITY) * SLACK, ..self }
    }
}

/// Covers the roundings in a bound, and in joining the lanes.
const SLACK: f64 = 1.0 + 1e-12;
