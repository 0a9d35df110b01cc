//! How much a file may ask for, checked before the memory is taken.

use crossalign_numeric::{MAX_AXES, MAX_ENTRIES, entry_count, fits_in_memory};
use thiserror::Error;

/// Far above any header of a plain array, which needs about a hundred bytes.
pub(crate) const MAX_NPY_HEADER_BYTES: usize = 1 << 20;
/// The list of arrays in a `.safetensors` or `.npz` file. The former's specification has this limit.
pub(crate) const MAX_DIRECTORY_BYTES: u64 = 100_000_000;
/// A gzip file, or one array of an `.npz`.
pub(crate) const MAX_DECOMPRESSED_BYTES: u64 = 64 << 30;
/// What is read from standard input, a pipe or a device.
pub(crate) const MAX_PIPE_BYTES: u64 = 64 << 30;
/// gzip states no size, so a bomb shows only by its growth. `numpy.savetxt` of zeros grows less.
pub(crate) const MAX_GZIP_RATIO: u64 = 500;
/// Up to this size, gzip may grow by any ratio.
pub(crate) const ANY_RATIO_BYTES: u64 = 256 << 20;

/// The limit that a file is past.
#[derive(Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum LimitError {
    #[error("{what} is past the limit of {limit} bytes; split the data into smaller files")]
    Size { what: &'static str, limit: u64 },
    #[error(
        "the gzip data grows more than {limit} times, which is past the limit; if it is a real matrix, decompress it first"
    )]
    Ratio { limit: u64 },
    #[error(
        "its contents grow more than {limit} times, which is past the limit; if it is a real table, save it as CSV"
    )]
    Expansion { limit: u64 },
    #[error(
        "the shape is past the limit of {MAX_AXES} axes and {MAX_ENTRIES} entries; split the array"
    )]
    Shape,
    #[error(
        "reading it needs about {bytes} bytes of memory or more, and there is not that much; split the data, or use a larger machine"
    )]
    Memory { bytes: u64 },
}

/// Refuses unless so many things could be held now.
pub(crate) fn room(count: usize, bytes_each: usize) -> Result<(), LimitError> {
    let bytes = (count as u64).saturating_mul(bytes_each as u64);
    if fits_in_memory(count, bytes_each) { Ok(()) } else { Err(LimitError::Memory { bytes }) }
}

pub(crate) fn entries(shape: &[usize]) -> Result<usize, LimitError> {
    entry_count(shape).map_err(|_| LimitError::Shape)
}

/// A size that is within `limit`, and that could be held `times` over.
pub(crate) fn size(
    what: &'static str,
    bytes: u64,
    limit: u64,
    times: usize,
) -> Result<usize, LimitError> {
    let within = usize::try_from(bytes).ok().filter(|_| bytes <= limit);
    let bytes = within.ok_or(LimitError::Size { what, limit })?;
    room(bytes, times).map(|()| bytes)
}

/// Refuses what a workbook or a Parquet file of `packed` bytes has grown to, by the rule for gzip.
pub(crate) fn expansion(bytes: u64, packed: usize) -> Result<(), LimitError> {
    if bytes > ANY_RATIO_BYTES && bytes / MAX_GZIP_RATIO > packed as u64 {
        return Err(LimitError::Expansion { limit: MAX_GZIP_RATIO });
    }
    size("the decompressed data", bytes, MAX_DECOMPRESSED_BYTES, 0).map(drop)
}
