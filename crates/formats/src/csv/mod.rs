//! Delimited text, as people and their programs save it.
//!
//! `encoding` makes `text` of the bytes, and `split` cuts it into rows and cells. From a `sample` of
//! the first rows, in which each cell has a `kind`, `delimiter`, `header`, `index` and `columns` work
//! out the `layout`, unless it is a `known` one. `body` then walks every row, `decimal`, `number` and
//! `gaps` give the cells their values, and `read` joins the steps. Detection only ever chooses a
//! reading: `body` checks all of it.

mod body;
mod columns;
mod decimal;
mod delimiter;
mod encoding;
mod first_row;
mod gaps;
mod header;
mod id_rows;
mod index;
mod kind;
mod known;
mod layout;
mod number;
mod placeholder;
mod read;
mod sample;
mod split;
mod text;
mod write;

pub(crate) use columns::Names;
pub(crate) use encoding::{decode, decode_within_memory};
pub use id_rows::IdRows;
pub(crate) use number::{big_integer, diagnose, excerpt, float, respell};
pub(crate) use read::read;
pub(crate) use split::line_of;
pub(crate) use text::{Origin, Text};
#[cfg(any(feature = "xlsx", feature = "parquet"))]
pub(crate) use write::push_cell;
pub(crate) use write::{table_shape, write};
