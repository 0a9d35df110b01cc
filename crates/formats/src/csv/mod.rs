//! Delimited text, as people and their programs save it.
//!
//! `encoding` makes `text` of the bytes, and `split` cuts it into rows and cells. The `delimiter` and
//! the `layout` come from a `sample` of the first rows. `body` then walks every row, `decimal` finds
//! the mark, and `read` joins the steps. Detection only ever chooses a reading: `body` checks all of it.

mod body;
mod decimal;
mod delimiter;
mod encoding;
mod layout;
mod read;
mod rows;
mod sample;
mod split;
mod text;
mod write;

pub(crate) use encoding::{decode, decode_within_memory};
pub(crate) use read::read;
pub(crate) use rows::rows_with_ids;
pub(crate) use split::line_of;
pub(crate) use text::Text;
pub(crate) use write::{table_shape, write};
