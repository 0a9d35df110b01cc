//! Tables whose cells have types.
//!
//! `parquet` and `xlsx` read a file into a `grid` of typed cells. `frame` finds its header and labels,
//! from a `sample` in which each cell's kind is its type. `matrix` and `rows` then take the values as
//! they are.

#![cfg_attr(not(all(feature = "xlsx", feature = "parquet")), allow(dead_code))]

mod fault;
mod frame;
mod grid;
mod matrix;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod rows;
mod sample;
#[cfg(feature = "xlsx")]
pub(crate) mod xlsx;

pub(crate) use frame::Frame;
pub(crate) use grid::Grid;
pub(crate) use matrix::read;
pub(crate) use rows::rows_with_ids;
