//! What is public about an input.

use crate::{Bound, DType};

/// What a party says in public about its input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Declared {
    /// The shape of the array.
    pub shape: Vec<usize>,
    /// The type, which settles the precision and the result's type. The array itself may have
    /// another, as long as it holds whole numbers where this is an integer type.
    pub dtype: DType,
    /// The largest magnitude of any entry.
    pub bound: Bound,
}

impl Declared {
    /// An array of this shape and type, with no entry larger than `bound` in magnitude.
    pub fn new(shape: &[usize], dtype: DType, bound: Bound) -> Self {
        Self { shape: shape.into(), dtype, bound }
    }
}
