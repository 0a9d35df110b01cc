//! The largest magnitude that a party declares for its entries.

use std::fmt;
use std::str::FromStr;

use half::{bf16, f16};
use num_bigint::BigUint;

use crate::{DType, NumericError};

/// A public limit on the size of an input's entries, such as `100`, `0.5` or `1e30`.
/// It is exact for integers of any size, and prints as it was written.
#[derive(Clone)]
pub struct Bound {
    text: String,
    floor: BigUint,
    /// Infinite for an integer beyond float64.
    nearest: f64,
}

impl Bound {
    /// The largest integer allowed.
    #[doc(hidden)]
    pub fn floor(&self) -> &BigUint {
        &self.floor
    }

    /// The limit for entries of a declared type, as an `f64`. The bound 0.1 allows the float32
    /// nearest to 0.1, although that is a little larger.
    pub(crate) fn real(&self, dtype: DType) -> f64 {
        let narrowed = match dtype {
            DType::F16 => f16::from_f64_const(self.nearest).into(),
            DType::BF16 => bf16::from_f64_const(self.nearest).into(),
            DType::F32 => f64::from(self.nearest as f32),
            _ => self.nearest,
        };
        if narrowed.is_finite() { narrowed.max(self.nearest) } else { self.nearest }
    }
}

impl FromStr for Bound {
    type Err = NumericError;

    fn from_str(text: &str) -> Result<Self, NumericError> {
        parse(text.trim()).ok_or_else(|| NumericError::BadBound { text: text.to_owned() })
    }
}

fn parse(text: &str) -> Option<Bound> {
    let nearest: f64 = text.parse().ok()?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: BigUint = format!("{whole}{fraction}").parse().ok()?;
    let exponent = i64::from(exponent.parse::<i16>().ok()?) - fraction.len() as i64;
    let power = BigUint::from(10_u8).pow(exponent.unsigned_abs().try_into().ok()?);
    let floor = if exponent < 0 { digits / power } else { digits * power };
    let written_out = mantissa == text && fraction.is_empty();
    (nearest.is_finite() || written_out).then(|| Bound { text: text.to_owned(), floor, nearest })
}

impl From<u64> for Bound {
    fn from(bound: u64) -> Self {
        Self { text: bound.to_string(), floor: bound.into(), nearest: bound as f64 }
    }
}

impl TryFrom<f64> for Bound {
    type Error = NumericError;

    fn try_from(bound: f64) -> Result<Self, NumericError> {
        // The shortest digits of a large float name another integer than the float itself.
        if bound.fract() == 0.0 { format!("{bound:.0}") } else { format!("{bound:?}") }.parse()
    }
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        self.floor == other.floor && self.nearest == other.nearest
    }
}

impl Eq for Bound {}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bound({self})")
    }
}
