//! The choices that a caller has, and the float type that a mix of inputs gives.

use std::fmt;
use std::str::FromStr;

use crossalign_field::LaneWidth;

use crate::{DType, NumericError};

/// How many bits the fixed-point form of floats keeps. Integer products are exact either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// About as accurate as float32: at least 25 bits for each input.
    Single,
    /// About as accurate as float64: at least 50 bits for each input.
    Double,
}

/// How a product is converted. Start from the default and set fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// `None` follows the result's type: single for float32, double for float64.
    pub precision: Option<Precision>,
    /// Turns a stack axis along which only the first input varies into more rows, and one along
    /// which only the last varies into more columns. A stack times one matrix is then one product.
    pub fold: bool,
    /// Keeps a large result in a mapped temporary file, and not in memory.
    pub spill: bool,
    /// The width of the lanes.
    pub width: LaneWidth,
    /// Takes the lanes for results of so many bits, whatever the data needs.
    pub range_bits: Option<usize>,
    /// Compiles a program as version 2 of job files did, which rounds constants and hides nothing of that.
    pub rounds_constants: bool,
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Single => "single",
            Self::Double => "double",
        })
    }
}

impl FromStr for Precision {
    type Err = NumericError;

    fn from_str(name: &str) -> Result<Self, NumericError> {
        match name {
            "single" => Ok(Self::Single),
            "double" => Ok(Self::Double),
            _ => Err(NumericError::UnknownPrecision { name: name.to_owned() }),
        }
    }
}

/// Float32 where NumPy's promotion, from left to right, gives that or a narrower float, else
/// float64. `None` if no input is a float.
pub(crate) fn float_result(dtypes: &[DType]) -> Option<DType> {
    use DType::{BF16, Bool, F16, F32, F64, I8, I16, U8, U16};
    let integers = &dtypes[..dtypes.iter().position(|dtype| dtype.is_float())?];
    let meet_in_int32 = integers.contains(&U16) && integers.iter().any(|t| matches!(t, I8 | I16));
    let narrow = dtypes.iter().all(|t| matches!(t, Bool | I8 | U8 | I16 | U16 | F16 | BF16 | F32));
    Some(if narrow && !meet_in_int32 { F32 } else { F64 })
}

impl FromStr for DType {
    type Err = NumericError;

    fn from_str(name: &str) -> Result<Self, NumericError> {
        Self::named(name).ok_or_else(|| NumericError::UnknownType { name: name.to_owned() })
    }
}
