//! Why an array or a product is refused. No message shows an entry's value.

use crate::DType;

/// Why an array could not be built, or a product could not be converted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NumericError {
    /// The name is not that of a [`DType`].
    #[error("`{name}` is not a number type; use one of {}", DType::NAMES.join(", "))]
    UnknownType {
        /// The name given.
        name: String,
    },
    /// The number of values does not match the shape.
    #[error(
        "shape {} calls for {expected} values and {found} were given",
        tuple(shape)
    )]
    WrongCount {
        /// The shape given.
        shape: Vec<usize>,
        /// Its number of entries.
        expected: usize,
        /// The number of values given.
        found: usize,
    },
    /// The rows of a matrix differ in length.
    #[error("row {row} has {found} entries and row 0 has {expected}; give all rows one length")]
    RaggedRows {
        /// The first row that differs, from 0.
        row: usize,
        /// The length of the first row.
        expected: usize,
        /// The length of this row.
        found: usize,
    },
    /// A strided view does not fit its values.
    #[error(
        "shape {} with strides {strides:?} and offset {offset} does not fit {available} values; \
         give one stride for each axis, counted in elements",
        tuple(shape)
    )]
    BadStrides {
        /// The shape given.
        shape: Vec<usize>,
        /// The strides given.
        strides: Vec<isize>,
        /// The offset given.
        offset: usize,
        /// The number of values given.
        available: usize,
    },
    /// An array of this shape cannot be held in memory.
    #[error(
        "an array of shape {} is too large for memory; work on it in parts",
        tuple(shape)
    )]
    TooLarge {
        /// The shape.
        shape: Vec<usize>,
    },
}

/// A shape or a position as NumPy prints it.
fn tuple(numbers: &[usize]) -> String {
    let parts: Vec<_> = numbers.iter().map(usize::to_string).collect();
    format!(
        "({}{})",
        parts.join(", "),
        if parts.len() == 1 { "," } else { "" }
    )
}
