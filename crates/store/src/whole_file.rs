//! A file of shares or noise that is complete. Whatever is read from it is verified.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crossalign_error::start_threads;
use crossalign_fs::{Mapping, Stamp};
use crossalign_protocol::DAMAGED;
use zerocopy::{FromBytes, IntoBytes};

use crate::checked::mismatch;
use crate::checksums::Checksums;
use crate::{CheckedBytes, damage};

/// What a store says of a stream whose file is gone.
pub(crate) const MISSING: &str = "a stored stream is missing, and must be sent again";

/// A file that is no longer written to, and the checksums that it had then.
pub struct WholeFile {
    path: PathBuf,
    len: usize,
    checksums: Arc<Checksums>,
    stamp: Stamp,
    mapped: OnceLock<CheckedBytes>,
    failed: AtomicBool,
}

impl WholeFile {
    /// A file of `len` bytes that has just been written.
    pub(crate) fn new(path: &Path, len: usize, checksums: Checksums, stamp: Stamp) -> Self {
        let (path, checksums) = (path.into(), checksums.into());
        Self { path, len, checksums, stamp, mapped: OnceLock::new(), failed: false.into() }
    }

    /// Reads the file, which must have this length and checksum.
    ///
    /// # Errors
    /// If it is [damaged](damage::is_damage), or cannot be read.
    pub fn open(path: &Path, len: usize, crc32: u32) -> io::Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.len() != len as u64 {
            return Err(damage::error(DAMAGED));
        }
        start_threads().map_err(io::Error::other)?;
        let mapping = Mapping::new(&file, 0..len as u64)?;
        let checksums = Checksums::of(&mapping);
        if checksums.whole() != crc32 {
            return Err(mismatch(&mapping, path));
        }
        Ok(Self::new(path, len, checksums, Stamp::from(&metadata)))
    }

    /// Whether a read has failed, or the file is not as it was.
    pub fn is_suspect(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
            || self.mapped.get().is_some_and(CheckedBytes::has_failed)
            || !fs::metadata(&self.path).is_ok_and(|now| Stamp::from(&now) == self.stamp)
    }

    /// The bytes in place. Their reader verifies those that it has used.
    ///
    /// # Errors
    /// If the file is gone or too short, or cannot be mapped.
    pub fn map(&self) -> io::Result<CheckedBytes> {
        if let Some(mapped) = self.mapped.get() {
            return Ok(mapped.clone());
        }
        let mapped =
            File::open(&self.path).and_then(|file| Mapping::new(&file, 0..self.len as u64));
        let mapped = CheckedBytes::new(
            mapped.map_err(|error| self.fail(error))?,
            &self.path,
            Arc::clone(&self.checksums),
        );
        Ok(self.mapped.get_or_init(|| mapped).clone())
    }

    /// Gives `take` these words, verified, a piece at a time, each with its offset among them.
    pub(crate) fn read<W: FromBytes + IntoBytes + Copy + Default>(
        &self,
        words: Range<usize>,
        mut take: impl FnMut(usize, &[W]),
    ) -> io::Result<()> {
        let mut attempt = || {
            let (mut file, mut buffer, size) =
                (File::open(&self.path)?, Vec::new(), size_of::<W>());
            self.checksums.covering(size * words.start..size * words.end).try_for_each(
                |(piece, crc32)| {
                    buffer.resize(piece.len() / size, W::default());
                    file.seek(SeekFrom::Start(piece.start as u64))?;
                    file.read_exact(buffer.as_mut_bytes())?;
                    if crc32fast::hash(buffer.as_mut_bytes()) != crc32 {
                        return Err(damage::error(DAMAGED));
                    }
                    let first = piece.start / size;
                    let (start, end) = (first.max(words.start), (piece.end / size).min(words.end));
                    take(start - words.start, &buffer[start - first..end - first]);
                    Ok(())
                },
            )
        };
        attempt().map_err(|error| self.fail(error))
    }

    /// Reads it all, so that any damage makes it suspect.
    pub(crate) fn verify(&self) -> io::Result<()> {
        self.read::<u8>(0..self.len, |_, _| {})
    }

    fn fail(&self, error: io::Error) -> io::Error {
        self.failed.store(true, Ordering::Relaxed);
        match error.kind() {
            io::ErrorKind::NotFound => io::Error::new(error.kind(), MISSING),
            io::ErrorKind::UnexpectedEof => damage::error(DAMAGED),
            _ => error,
        }
    }
}
