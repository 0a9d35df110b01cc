//! What no file states: where a table's header and labels are, and what a cell of text holds.
//!
//! From a `sample` of the first rows, in which each cell has a `kind`, `header`, `index` and `columns`
//! work out the layout, unless it is a `known` one. The kind of a typed cell is its type, and that of
//! text is a guess. `number`, `placeholder` and `gaps` give text its value.

mod cell;
pub(crate) mod columns;
mod first_row;
pub(crate) mod gaps;
pub(crate) mod header;
pub(crate) mod index;
pub(crate) mod kind;
pub(crate) mod known;
pub(crate) mod number;
pub(crate) mod placeholder;
pub(crate) mod remark;
pub(crate) mod sample;

pub(crate) use cell::{Cell, Stop, first_line};
