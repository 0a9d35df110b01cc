//! Delimited text, as people and their programs save it.
//!
//! `encoding` makes text of the bytes, and `split` cuts it into rows and cells. From a `sample` of
//! the first rows, in which each cell has a `kind`, `delimiter`, `header` and `index` work out the
//! layout. `body` then walks every row, `decimal` and `number` give the cells their values, and
//! `read` joins the steps. Detection only ever chooses a reading: `body` checks all of it.

mod body;
mod decimal;
mod delimiter;
mod encoding;
mod first_row;
mod header;
mod index;
mod kind;
mod number;
mod placeholder;
mod read;
mod sample;
mod split;
mod write;

pub(crate) use encoding::{decode, decode_within_memory};
pub(crate) use number::{big_integer, diagnose, excerpt, float, respell};
pub(crate) use read::read;
pub(crate) use split::line_of;
pub(crate) use write::{table_shape, write};
