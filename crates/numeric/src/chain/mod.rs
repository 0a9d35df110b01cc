//! All that is particular to a chain product A·B·…: its geometry, its scales and its error bound.
//! `docs/numbers.md` has the derivation.

mod agreement;
mod balance;
mod budget;
mod conversion;
mod geometry;

pub use agreement::{Agreement, Declared};
pub use conversion::Conversion;
pub use geometry::Geometry;
