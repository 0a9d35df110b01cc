//! Undoing gzip, in one member or several, within the limits.

use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use crate::limits::{self, ANY_RATIO_BYTES, MAX_DECOMPRESSED_BYTES, MAX_GZIP_RATIO};
use crate::{LimitError, ReadError};

pub(crate) const MAGIC: &[u8] = b"\x1f\x8b";

/// Data up to this size is kept as it comes. More is measured first, so a bomb takes no memory.
const UNMEASURED_BYTES: usize = 32 << 20;

pub(crate) fn decompress(bytes: &[u8], path: &Path) -> Result<Vec<u8>, ReadError> {
    let mut kept = Vec::new();
    let (mut total, mut next_check) = (0, UNMEASURED_BYTES as u64);
    let check = |total| limits::size("the decompressed data", total, MAX_DECOMPRESSED_BYTES, 1);
    inflate(bytes, path, |piece, consumed| {
        total += piece.len() as u64;
        if total <= UNMEASURED_BYTES as u64 {
            kept.extend_from_slice(piece);
        } else if total > ANY_RATIO_BYTES && total / MAX_GZIP_RATIO > consumed as u64 {
            return Err(LimitError::Ratio { limit: MAX_GZIP_RATIO });
        } else if total > next_check {
            next_check += UNMEASURED_BYTES as u64;
            check(total)?;
        }
        Ok(())
    })?;
    if total > kept.len() as u64 {
        kept = Vec::with_capacity(check(total).map_err(ReadError::limit(path))?);
        inflate(bytes, path, |piece, _| {
            // Only a file that has changed since it was measured can get here.
            if piece.len() > kept.capacity() - kept.len() {
                return Err(LimitError::Size { what: "the decompressed data", limit: total });
            }
            kept.extend_from_slice(piece);
            Ok(())
        })?;
    }
    Ok(kept)
}

/// Shows `take` each piece of the data, and how many compressed bytes have been used so far.
fn inflate(
    bytes: &[u8],
    path: &Path,
    mut take: impl FnMut(&[u8], usize) -> Result<(), LimitError>,
) -> Result<(), ReadError> {
    let damaged = |cause: io::Error| ReadError::Gzip { path: path.into(), cause };
    let (mut rest, mut piece) = (bytes, vec![0; 1 << 18]);
    // Tapes and some tools pad the last member with zeros.
    while rest.iter().any(|&byte| byte != 0) {
        let mut member = GzDecoder::new(rest);
        while let length @ 1.. = member.read(&mut piece).map_err(damaged)? {
            take(&piece[..length], bytes.len() - member.get_ref().len())
                .map_err(ReadError::limit(path))?;
        }
        rest = member.into_inner();
    }
    Ok(())
}
