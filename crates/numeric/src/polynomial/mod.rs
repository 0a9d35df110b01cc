//! Sums of chain and entrywise products of one owner's matrices, such as `2*A@B - C*D`.
//! `docs/numbers.md` has the rules and the derivation.

mod conversion;
mod entrywise;
mod expression;
mod fixed_point;
mod frame;
mod parser;
mod term;

pub use conversion::PolynomialConversion;

pub use expression::Expression;
