//! All that is particular to a chain product A·B·…: its geometry, its scales and its error bound.
//! `docs/numbers.md` has the derivation.

mod agreement;
mod balance;
mod budget;
mod conversion;
mod geometry;
mod summand;

pub use agreement::{Agreement, Form};
pub(crate) use budget::{Factor, wanted_bits};
pub use conversion::Conversion;
pub(crate) use conversion::{check_memory, integer_bound};
pub use geometry::Geometry;
pub(crate) use summand::ChainSummand;
