//! Integers and floats to residues and back.

#![forbid(unsafe_code)]

mod array;
mod element;
mod error;

pub use array::Array;
pub use element::{DType, Element, Values};
pub use error::NumericError;
