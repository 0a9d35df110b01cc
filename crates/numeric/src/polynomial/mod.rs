//! Sums of chain and entrywise products of one owner's matrices, such as `2*A@B - C*D`.
//! `docs/numbers.md` has the rules and the derivation.

mod conversion;
mod entrywise;
mod fixed_point;
mod frame;
mod term;

pub use conversion::PolynomialConversion;
