//! Conversions run through a plain modular product, and compared with exact arithmetic.

mod agreement;
mod array;
mod floats;
mod integers;
mod properties;
mod reference;
mod refusals;
