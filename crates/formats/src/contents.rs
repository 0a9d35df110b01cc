//! A file's bytes: mapped where the system allows it, and read into memory otherwise.

use std::fs::File;
use std::io::{self, Read};
use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_fs::Mapping;

use crate::limits::{self, MAX_PIPE_BYTES};
use crate::watch::Watch;
use crate::{LimitError, ReadError};

/// The path that means standard input.
pub(crate) const STDIN: &str = "-";

/// Mapped bytes can change at any moment. Whatever relies on seeing the same bytes twice, as
/// anything that makes a `str` of them does, must work on a copy.
pub(crate) struct Contents {
    store: Store,
    range: Range<usize>,
}

enum Store {
    Mapped(Arc<Mapping>, Watch),
    Buffered(Vec<u8>),
}

impl Contents {
    /// The bytes, and the means to ask later whether the file has stayed the same.
    pub(crate) fn load(path: &Path) -> Result<(Self, Watch), ReadError> {
        static STDIN_TAKEN: AtomicBool = AtomicBool::new(false);
        if path.as_os_str() == STDIN {
            if STDIN_TAKEN.swap(true, Ordering::Relaxed) {
                return Err(ReadError::StdinTwice);
            }
            let watch = Watch::of_stdin();
            return Ok((Self::drain(io::stdin().lock(), path, MAX_PIPE_BYTES)?, watch));
        }
        let file = Arc::new(File::open(path).map_err(ReadError::io(path))?);
        let watch = Watch::of(&file).map_err(ReadError::io(path))?;
        let metadata = file.metadata().map_err(ReadError::io(path))?;
        // Pipes cannot be mapped, and some virtual files have content but report no length.
        if metadata.is_file() && metadata.len() > 0 {
            if let Ok(mapping) = Mapping::new(&file, 0..metadata.len()).map(Arc::new) {
                let (range, watch) = (0..mapping.len(), watch.with_mapping(mapping.clone()));
                return Ok((Self { range, store: Store::Mapped(mapping, watch.clone()) }, watch));
            }
            watch.check(path)?;
            limits::size("the file", metadata.len(), MAX_PIPE_BYTES, 1)
                .map_err(ReadError::limit(path))?;
        }
        Ok((Self::drain(file, path, MAX_PIPE_BYTES)?, watch))
    }

    /// What an array needs if it stays a view of these bytes.
    pub(crate) fn watch(&self) -> Option<Watch> {
        match &self.store {
            Store::Mapped(_, watch) => Some(watch.clone()),
            Store::Buffered(_) => None,
        }
    }

    /// The bytes in memory, where they cannot change.
    pub(crate) fn into_vec(self, path: &Path) -> Result<Vec<u8>, ReadError> {
        match self.store {
            Store::Buffered(bytes) if bytes.len() == self.range.len() => Ok(bytes),
            _ => {
                limits::room(self.len(), 1).map(|()| self.to_vec()).map_err(ReadError::limit(path))
            }
        }
    }

    /// Reads a stream of unknown length, and asks before each growth of the buffer.
    fn drain(mut stream: impl Read, path: &Path, limit: u64) -> Result<Self, ReadError> {
        let mut bytes = Vec::new();
        loop {
            let step = (bytes.len() / 4).max(1 << 16);
            if limits::room(step, 1).is_err() || bytes.try_reserve_exact(step).is_err() {
                let bytes = bytes.len() as u64 + step as u64;
                return Err(ReadError::limit(path)(LimitError::Memory { bytes }));
            }
            let read = stream.by_ref().take(step as u64).read_to_end(&mut bytes);
            let read = read.map_err(ReadError::io(path))?;
            if bytes.len() as u64 > limit {
                return Err(ReadError::limit(path)(LimitError::Size { what: "the stream", limit }));
            } else if read < step {
                return Ok(bytes.into());
            }
        }
    }

    /// Keeps only `part`, which must lie inside.
    pub(crate) fn narrow(self, part: Range<usize>) -> Self {
        let start = self.range.start;
        Self { range: start + part.start..start + part.end, ..self }
    }
}

impl From<Vec<u8>> for Contents {
    fn from(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), store: Store::Buffered(bytes) }
    }
}

impl Deref for Contents {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &self.store {
            Store::Mapped(mapping, _) => &mapping[self.range.clone()],
            Store::Buffered(bytes) => &bytes[self.range.clone()],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_is_read_up_to_the_limit_and_no_further() {
        let drain = |length| Contents::drain(io::repeat(7).take(length), "p".as_ref(), 200_000);
        assert_eq!(*drain(200_000).unwrap(), [7; 200_000]);
        assert!(matches!(drain(u64::MAX), Err(ReadError::Limit { .. })));
    }
}
