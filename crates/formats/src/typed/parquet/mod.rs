//! A Parquet file, or a folder of them, as typed columns.

mod cells;
mod file;
mod notes;
mod pages;
mod parts;

use std::path::Path;

pub(crate) use file::MAGIC;
pub(crate) use parts::read_folder;

use crate::ReadError;
use crate::typed::grid::Grid;

pub(crate) fn read(bytes: Vec<u8>, path: &Path) -> Result<Grid, ReadError> {
    Ok(file::read(bytes, path)?.into_grid(Vec::new()))
}
