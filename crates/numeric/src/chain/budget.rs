//! How a chain of floats shares the bits of its lanes, and how its rounding errors add up.

use crossalign_field::LaneWidth;

use crate::lanes::Lanes;
use crate::magnitude::Magnitude;
use crate::options::float_result;
use crate::scales::power_of_two;
use crate::{DType, NumericError, Options, Precision};

const SINGLE_BITS: usize = 25;
const DOUBLE_BITS: usize = 50;
/// More would show in no result, and take longer to reduce.
const MOST_BITS: usize = 60;
const FEWEST_BITS: usize = 2;

/// The part of [`Lanes::room`] that may be used.
const FILL: f64 = 1.0 - power_of_two(-40);

/// The bits that each factor should have.
pub(crate) fn wanted_bits(result: DType, precision: Option<Precision>) -> usize {
    let single = precision.map_or(result == DType::F32, |chosen| chosen == Precision::Single);
    if single { SINGLE_BITS } else { DOUBLE_BITS }
}

impl Options {
    /// Whether a product of so many factors would have too few bits for each in one step, if the
    /// inputs have these types.
    pub fn loses_digits(self, factors: usize, dtypes: &[DType]) -> bool {
        let wanted = float_result(dtypes).map_or(0, |result| wanted_bits(result, self.precision));
        wanted * factors > Lanes::all(self.width).room()
    }
}

/// What a chain of floats asks of its lanes.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    options: Options,
    /// The bits in the norm of each operand that is rounded.
    bits: usize,
}

impl Demand {
    pub fn new(inputs: usize, result: DType, options: Options) -> Self {
        let wanted = wanted_bits(result, options.precision);
        // Narrow lanes give no fewer bits than wide ones, which often have some to spare.
        let wide =
            (Lanes::with_room(LaneWidth::Wide, wanted * inputs).room() / inputs).min(DOUBLE_BITS);
        Self { options, bits: wanted.max(wide) }
    }

    /// The bits of integers with this norm, if they are to be taken as they are.
    pub fn exact_bits(self, norm: Magnitude) -> Option<usize> {
        let bits = (-norm.headroom(Magnitude::new(FILL))).max(0) as usize;
        (self.options.width != LaneWidth::Wide && bits <= self.bits).then_some(bits)
    }

    /// `exact` has the bits of each operand that is not rounded.
    pub fn budget(self, exact: &mut [Option<usize>]) -> Result<Budget, NumericError> {
        let (width, inputs) = (self.options.width, exact.len());
        let taken = |exact: &[Option<usize>]| exact.iter().flatten().sum::<usize>();
        let wanted = |exact: &[Option<usize>]| exact.iter().map(|it| it.unwrap_or(self.bits)).sum();
        if wanted(exact) > Lanes::all(width).room() {
            // Where lanes run short, no operand takes more than its equal part.
            let part = Lanes::all(width).room() / inputs;
            exact.iter_mut().for_each(|bits| _ = bits.take_if(|bits| *bits > part));
        }
        let lanes = Lanes::with_room(width, wanted(exact)).or_fixed(self.options)?;
        let rounded = exact.iter().filter(|bits| bits.is_none()).count();
        let most = if width == LaneWidth::Wide { DOUBLE_BITS } else { MOST_BITS };
        match ((lanes.room() - taken(exact)) / rounded.max(1)).min(most) {
            ..FEWEST_BITS => {
                Err(NumericError::ChainTooLong { found: inputs, most: lanes.room() / FEWEST_BITS })
            }
            bits => Ok(Budget { lanes, bits }),
        }
    }
}

/// The lanes of a chain of floats, and the bits in the norm of each operand that is rounded.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub lanes: Lanes,
    bits: usize,
}

impl Budget {
    /// The largest norm that `count` entries may have before rounding, so that the *rounded* norms
    /// of all operands multiply to less than half the modulus.
    pub fn aim(self, count: usize) -> Magnitude {
        let limit = power_of_two(self.bits as i32) * FILL;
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
