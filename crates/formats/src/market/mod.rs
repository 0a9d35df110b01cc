//! Matrix Market, by its specification and as found in the wild.

mod banner;
mod error;
mod read;
mod value;

use std::io::{self, Write};

use crossalign_numeric::{Array, DType};

pub(crate) use banner::has_banner;
pub use error::MarketError;
pub(crate) use read::read;

use crate::{Labels, csv};

/// Writes an array of at most two axes as a dense matrix, column by column.
pub(crate) fn write(out: &mut dyn Write, array: &Array) -> io::Result<()> {
    let (rows, columns) = csv::table_shape(array.shape());
    let is_float = matches!(array.dtype(), DType::F16 | DType::BF16 | DType::F32 | DType::F64);
    let field = if is_float { "real" } else { "integer" };
    writeln!(out, "%%MatrixMarket matrix array {field} general\n{rows} {columns}")?;
    let by_column = array.clone().transpose().to_contiguous();
    let values = by_column.values().expect("a contiguous array has its values in order");
    csv::write(out, &[array.len()], values, ' ', Labels::default())
}
