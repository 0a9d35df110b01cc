//! How a chain of floats shares the bits of its lanes, and how its rounding errors add up.

use crate::WIDE_PRIMES;
use crate::lanes::LANE_BITS;
use crate::magnitude::Magnitude;
use crate::scales::power_of_two;
use crate::{DType, NumericError, Precision};

const SINGLE_BITS: usize = 25;
const DOUBLE_BITS: usize = 50;
const FEWEST_BITS: usize = 2;

/// The bits that each factor should have.
pub(crate) fn wanted_bits(result: DType, precision: Option<Precision>) -> usize {
    let single = precision.map_or(result == DType::F32, |chosen| chosen == Precision::Single);
    if single { SINGLE_BITS } else { DOUBLE_BITS }
}

/// The lanes of a chain of floats, and the bits in the norm of each operand.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub lanes: usize,
    bits: usize,
}

impl Budget {
    pub fn new(
        inputs: usize,
        result: DType,
        precision: Option<Precision>,
    ) -> Result<Self, NumericError> {
        let wanted = wanted_bits(result, precision);
        let lanes = (wanted * inputs + 1).div_ceil(LANE_BITS).min(WIDE_PRIMES.len());
        let available = lanes * LANE_BITS - 1;
        let bits = (available / inputs).min(DOUBLE_BITS);
        if bits < FEWEST_BITS {
            return Err(NumericError::ChainTooLong {
                found: inputs,
                most: available / FEWEST_BITS,
            });
        }
        Ok(Self { lanes, bits })
    }

    /// The largest norm that `count` entries may have before rounding, so that the *rounded* norms
    /// of all operands multiply to less than half the modulus.
    pub fn aim(self, count: usize) -> Magnitude {
        // The product of the moduli falls short of a power of two by less than 2⁻⁴¹ of it.
        let limit = power_of_two(self.bits as i32) * (1.0 - power_of_two(-40));
        // Rounding moves an entry by at most 1/2, and at most doubles it.
        Magnitude::new((limit - Magnitude::root(count).to_f64() / 2.0).max(limit / 2.0))
    }
}

/// Bounds on a factor of a chain, or on a product of factors, in the units of the data.
#[derive(Clone, Copy)]
pub(crate) struct Factor {
    /// On the norm, both before and after rounding.
    pub size: Magnitude,
    /// On the norm of the difference that rounding makes.
    pub error: Magnitude,
}

impl Factor {
    pub const ONE: Self = Self { size: Magnitude::ONE, error: Magnitude::ZERO };

    /// A factor within `error` of something whose norm is at most `norm`.
    pub fn near(norm: Magnitude, error: Magnitude) -> Self {
        Self { size: norm + error, error }
    }

    /// Allows for the entries having been rounded to normal `f64`s at the start.
    pub fn with_roundoff(self) -> Self {
        let extra = self.size * Magnitude::ROUNDOFF;
        Self { size: self.size + extra, error: self.error + extra }
    }

    /// ÂB̂ − AB = (Â − A)B̂ + A(B̂ − B).
    pub fn times(self, next: Self) -> Self {
        Self { size: self.size * next.size, error: self.error * next.size + self.size * next.error }
    }
}
