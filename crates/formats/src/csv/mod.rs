//! Plain CSV: rows of numbers with commas between them.
//!
//! Reading has three layers: `split` finds lines and cells, `number` gives a cell its value, and
//! `read` makes a matrix of them.

mod number;
mod read;
mod split;
mod write;

pub(crate) use read::read;
pub(crate) use write::{table_shape, write};
