//! Choosing an output format, and writing an array in it.

use std::io::{self, Write};
use std::path::Path;

use crossalign_numeric::{Array, DType};

use crate::{Labels, WriteError, csv, market, npy};

/// A format that arrays can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's `.npy`. It holds no integers beyond 64 bits, and bfloat16 is widened to float32.
    Npy,
    /// Comma-separated numbers that read back exactly. A scalar is one cell and a vector one
    /// column; the matrices of a stack come one under another, with a blank line between.
    Csv,
    /// The same, with tabs for commas.
    Tsv,
    /// A dense Matrix Market file whose numbers read back exactly. It holds one matrix, unlabelled.
    MatrixMarket,
}

impl Format {
    /// The format that a file's extension names, in any case. With no extension it is CSV.
    ///
    /// # Errors
    /// If the extension names no format that can be written.
    pub fn for_path(path: &Path) -> Result<Self, WriteError> {
        match path.extension() {
            None => Ok(Self::Csv),
            Some(extension) if extension.eq_ignore_ascii_case("csv") => Ok(Self::Csv),
            Some(extension) if extension.eq_ignore_ascii_case("tsv") => Ok(Self::Tsv),
            Some(extension) if extension.eq_ignore_ascii_case("npy") => Ok(Self::Npy),
            Some(extension) if extension.eq_ignore_ascii_case("mtx") => Ok(Self::MatrixMarket),
            Some(extension) => Err(WriteError::UnknownExtension {
                path: path.into(),
                extension: extension.to_string_lossy().into_owned(),
            }),
        }
    }

    /// Refuses an array that this format cannot hold.
    pub(crate) fn check(
        self,
        array: &Array,
        labels: Labels,
        path: Option<&Path>,
    ) -> Result<(), WriteError> {
        if self == Self::Npy && array.dtype() == DType::BigInt {
            return Err(WriteError::TooWideForNpy { path: path.map(Path::to_path_buf) });
        }
        if self == Self::MatrixMarket && array.shape().len() > 2 {
            return Err(WriteError::TooManyAxes { axes: array.shape().len() });
        }
        let (rows, columns) = csv::table_shape(array.shape());
        for (axis, labels, length) in
            [("rows", labels.rows, rows), ("columns", labels.columns, columns)]
        {
            if let Some(labels) = labels
                && labels.len() != length
                && matches!(self, Self::Csv | Self::Tsv)
            {
                return Err(WriteError::LabelCount { axis, labels: labels.len(), length });
            }
        }
        Ok(())
    }

    /// Writes an array that has passed [`Self::check`].
    pub(crate) fn encode(
        self,
        out: &mut dyn Write,
        array: &Array,
        labels: Labels,
    ) -> io::Result<()> {
        let array = array.to_contiguous();
        let values = array.values().expect("a contiguous array has its values in order");
        match self {
            Self::Npy => npy::write(out, array.shape(), values),
            Self::Csv => csv::write(out, array.shape(), values, ',', labels),
            Self::Tsv => csv::write(out, array.shape(), values, '\t', labels),
            Self::MatrixMarket => market::write(out, &array),
        }?;
        out.flush()
    }
}

/// Writes `array` to a stream, which needs no buffer of its own, and flushes it.
///
/// An array that the format cannot hold is refused before the first byte.
///
/// # Errors
/// If the format cannot hold the array, or the writer fails.
pub fn write(out: &mut dyn Write, array: &Array, format: Format) -> Result<(), WriteError> {
    write_labelled(out, array, format, Labels::default())
}

/// Like [`write()`], with labels if the format has a place for them.
///
/// # Errors
/// As [`write()`].
pub fn write_labelled(
    out: &mut dyn Write,
    array: &Array,
    format: Format,
    labels: Labels,
) -> Result<(), WriteError> {
    format.check(array, labels, None)?;
    format.encode(out, array, labels).map_err(|cause| WriteError::Stream { cause })
}

/// Flushes standard output, and checks that what was written to it arrived. Call it after the last
/// write: a file on NFS or over its quota may fail only when closed, which exiting does unheard.
///
/// # Errors
/// If some of the output was not written.
pub fn confirm_stdout() -> Result<(), WriteError> {
    (io::stdout().flush().and_then(|()| confirm(io::stdout())))
        .map_err(|cause| WriteError::Stream { cause })
}

/// Closes a copy of the descriptor, which reports a failed write and leaves `stream` open.
#[cfg(unix)]
pub(crate) fn confirm(stream: impl std::os::fd::AsFd) -> io::Result<()> {
    crossalign_fs::close(stream.as_fd().try_clone_to_owned()?.into())
}

#[cfg(not(unix))]
pub(crate) fn confirm(_stream: impl Write) -> io::Result<()> {
    Ok(())
}
