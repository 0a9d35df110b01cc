//! Files of bare 64-bit words.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use zerocopy::IntoBytes;

/// Words are moved in runs that stay in the cache.
pub(super) const RUN: usize = 1 << 15;

/// A full disk fails a write like this one, where it would kill a process that wrote to a mapping.
pub(super) fn write(path: &Path, offset: usize, words: &[u64]) -> io::Result<Hasher> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create(true).truncate(false).open(path)?;
    file.seek(SeekFrom::Start(8 * offset as u64))?;
    file.write_all(words.as_bytes())?;
    let mut checksum = Hasher::new();
    checksum.update(words.as_bytes());
    Ok(checksum)
}

/// The checksums of a file's parts, by offset, which spare reading it back.
#[derive(Default)]
pub(super) struct Written(BTreeMap<usize, Hasher>);

impl Written {
    pub(super) fn add(&mut self, offset: usize, checksum: Hasher) {
        self.0.insert(offset, checksum);
    }

    /// The CRC-32 of the parts, end to end.
    pub(super) fn checksum(&self) -> u32 {
        let mut whole = Hasher::new();
        self.0.values().for_each(|part| whole.combine(part));
        whole.finalize()
    }
}

pub(super) fn read(mut file: &File, offset: usize, words: &mut [u64]) -> io::Result<()> {
    file.seek(SeekFrom::Start(8 * offset as u64))?;
    file.read_exact(words.as_mut_bytes())
}

/// The CRC-32 of a file that must hold exactly `len` words.
pub(super) fn checksum(file: &File, len: usize) -> io::Result<u32> {
    if file.metadata()?.len() != 8 * len as u64 {
        return Err(io::Error::other("a file has the wrong length"));
    }
    let (mut hasher, mut buffer) = (Hasher::new(), vec![0; RUN.min(len)]);
    for start in (0..len).step_by(RUN) {
        let run = &mut buffer[..RUN.min(len - start)];
        read(file, start, run)?;
        hasher.update(run.as_bytes());
    }
    Ok(hasher.finalize())
}

#[test]
fn parts_in_any_order_and_written_twice_give_the_files_checksum() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut written) = (folder.path().join("words"), Written::default());
    for (offset, words) in [(3, &[9, 8][..]), (0, &[1, 2, 3]), (5, &[7]), (3, &[4, 5])] {
        written.add(offset, write(&path, offset, words).unwrap());
    }
    assert_eq!(written.checksum(), checksum(&File::open(path).unwrap(), 6).unwrap());
}
