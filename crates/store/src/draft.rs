//! A file of shares or noise that is being written, in any order.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crossalign_fs::{Stamp, open_or_create};
use crossalign_transport::lock;

use crate::WholeFile;
use crate::checksums::Checksums;

/// Its checksums are those of what it was given, so damage on the way to the disk shows later.
pub struct Draft {
    path: PathBuf,
    checksums: Mutex<Checksums>,
}

impl Draft {
    /// The file is made when it is first written.
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), checksums: Mutex::default() }
    }

    /// Writes pieces, each at its offset. A full disk fails a write like this one, where it would
    /// kill a process that wrote to a mapping.
    ///
    /// # Errors
    /// If there is no room, or the device fails.
    pub fn write<'a>(&self, pieces: impl IntoIterator<Item = (usize, &'a [u8])>) -> io::Result<()> {
        let mut file = open_or_create(&self.path)?;
        for (offset, bytes) in pieces.into_iter().filter(|(_, bytes)| !bytes.is_empty()) {
            file.seek(SeekFrom::Start(offset as u64))?;
            file.write_all(bytes)?;
            let crc32 = crc32fast::hash(bytes);
            lock(&self.checksums).add(offset, bytes.len(), crc32);
        }
        crossalign_fs::close(file)
    }

    /// The CRC-32 of the pieces so far, end to end.
    pub fn crc32(&self) -> u32 {
        lock(&self.checksums).whole()
    }

    /// Waits until the file is on disk.
    ///
    /// # Errors
    /// If the device fails.
    pub fn sync(&self) -> io::Result<()> {
        File::options().write(true).open(&self.path)?.sync_all()
    }

    /// The file, once the pieces fill its `len` bytes.
    pub(crate) fn finish(&self, len: usize) -> io::Result<WholeFile> {
        let stamp = Stamp::of(&File::open(&self.path)?)?;
        Ok(WholeFile::new(&self.path, len, lock(&self.checksums).clone(), stamp))
    }
}
