//! Conversions run through a plain modular product, and compared with exact arithmetic.

mod agreement;
mod array;
mod expression;
mod floats;
mod integers;
mod master;
mod narrow;
mod polynomial;
mod polynomial_properties;
mod properties;
mod reference;
mod refusals;
mod tables;
