//! Choosing an output format, and writing an array in it.

use std::io::{self, Write};
use std::path::Path;

use crossalign_numeric::{Array, DType};

use crate::{WriteError, csv, npy};

/// A format that arrays can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's `.npy`. It holds no integers beyond 64 bits, and bfloat16 is widened to float32.
    Npy,
    /// Comma-separated numbers that read back exactly. A scalar is one cell and a vector one
    /// column; the matrices of a stack come one under another, with a blank line between.
    Csv,
}

impl Format {
    /// The format that a file's extension names, in any case. With no extension it is CSV.
    pub fn for_path(path: &Path) -> Result<Self, WriteError> {
        match path.extension() {
            None => Ok(Self::Csv),
            Some(extension) if extension.eq_ignore_ascii_case("csv") => Ok(Self::Csv),
            Some(extension) if extension.eq_ignore_ascii_case("npy") => Ok(Self::Npy),
            Some(extension) => Err(WriteError::UnknownExtension {
                path: path.into(),
                extension: extension.to_string_lossy().into_owned(),
            }),
        }
    }

    /// Refuses an array that this format cannot hold.
    pub(crate) fn check(self, array: &Array, path: Option<&Path>) -> Result<(), WriteError> {
        if self == Self::Npy && array.dtype() == DType::BigInt {
            return Err(WriteError::TooWideForNpy { path: path.map(Path::to_path_buf) });
        }
        Ok(())
    }

    /// Writes an array that has passed [`Self::check`].
    pub(crate) fn encode(self, out: &mut dyn Write, array: &Array) -> io::Result<()> {
        let array = array.to_contiguous();
        let values = array.values().expect("a contiguous array has its values in order");
        match self {
            Self::Npy => npy::write(out, array.shape(), values),
            Self::Csv => csv::write(out, array.shape(), values),
        }?;
        out.flush()
    }
}

/// Writes `array` to a stream, which needs no buffer of its own, and flushes it.
///
/// An array that the format cannot hold is refused before the first byte.
pub fn write(out: &mut dyn Write, array: &Array, format: Format) -> Result<(), WriteError> {
    format.check(array, None)?;
    format.encode(out, array).map_err(|cause| WriteError::Stream { cause })
}
