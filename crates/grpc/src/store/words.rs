//! Files of bare 64-bit words.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crossalign_field::Mapped;
use crossalign_fs::Stamp;
use crossalign_protocol::DAMAGED;
use crossalign_store::{CheckedWords, Checksums};
use zerocopy::IntoBytes;

/// A full disk fails a write like this one, where it would kill a process that wrote to a mapping.
pub(super) fn write(path: &Path, offset: usize, words: &[u64]) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create(true).truncate(false).open(path)?;
    file.seek(SeekFrom::Start(8 * offset as u64))?;
    file.write_all(words.as_bytes())?;
    crossalign_fs::close(file)
}

/// A file that is no longer written to, and the checksums that it had then.
pub(super) struct WholeFile {
    path: PathBuf,
    len: usize,
    checksums: Arc<Checksums>,
    stamp: Stamp,
    mapped: OnceLock<CheckedWords>,
    failed: AtomicBool,
}

impl WholeFile {
    /// A file of `len` words that has just been written.
    pub(super) fn new(path: &Path, len: usize, checksums: Checksums, stamp: Stamp) -> Self {
        let (path, checksums) = (path.into(), checksums.into());
        Self { path, len, checksums, stamp, mapped: OnceLock::new(), failed: false.into() }
    }

    /// Reads the file; `None` unless it has this length and checksum.
    pub(super) fn open(path: &Path, len: usize, crc32: u32) -> io::Result<Option<Self>> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.len() != 8 * len as u64 {
            return Ok(None);
        }
        let checksums = Checksums::of(Mapped::new(&file, 0..len)?.bytes());
        Ok((checksums.whole() == crc32)
            .then(|| Self::new(path, len, checksums, Stamp::from(&metadata))))
    }

    /// Whether a read has failed, or the file is not as it was.
    pub(super) fn is_suspect(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
            || self.mapped.get().is_some_and(CheckedWords::is_damaged)
            || !fs::metadata(&self.path).is_ok_and(|now| Stamp::from(&now) == self.stamp)
    }

    /// The words in place. Their reader verifies those that it has used.
    pub(super) fn map(&self) -> io::Result<CheckedWords> {
        if let Some(mapped) = self.mapped.get() {
            return Ok(mapped.clone());
        }
        let mapped = File::open(&self.path).and_then(|file| Mapped::new(&file, 0..self.len));
        let mapped = CheckedWords::new(
            mapped.map_err(|error| self.fail(error))?,
            Arc::clone(&self.checksums),
        );
        Ok(self.mapped.get_or_init(|| mapped).clone())
    }

    /// Gives `take` these words, verified, a piece at a time, each with its offset among them.
    pub(super) fn read(
        &self,
        words: Range<usize>,
        mut take: impl FnMut(usize, &[u64]),
    ) -> io::Result<()> {
        let mut attempt = || {
            let (mut file, mut buffer) = (File::open(&self.path)?, Vec::<u64>::new());
            self.checksums.covering(words.clone()).try_for_each(|(piece, crc32)| {
                buffer.resize(piece.len(), 0);
                file.seek(SeekFrom::Start(8 * piece.start as u64))?;
                file.read_exact(buffer.as_mut_bytes())?;
                if crc32fast::hash(buffer.as_bytes()) != crc32 {
                    return Err(io::Error::other(DAMAGED));
                }
                let (start, end) = (piece.start.max(words.start), piece.end.min(words.end));
                take(start - words.start, &buffer[start - piece.start..end - piece.start]);
                Ok(())
            })
        };
        attempt().map_err(|error| self.fail(error))
    }

    /// Reads it all, so that any damage makes it suspect.
    pub(super) fn verify(&self) {
        _ = self.read(0..self.len, |_, _| {});
    }

    fn fail(&self, error: io::Error) -> io::Error {
        self.failed.store(true, Ordering::Relaxed);
        match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::UnexpectedEof => io::Error::other(DAMAGED),
            _ => error,
        }
    }
}
