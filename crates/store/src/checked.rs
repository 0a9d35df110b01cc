//! Shares that are read in place from a file, and verified whenever they have been used.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_fs::Mapping;
use crossalign_protocol::{DAMAGED, StoredShares};
use rayon::prelude::*;
use zerocopy::{FromBytes, Immutable};

use crate::checksums::Checksums;
use crate::damage;

struct CheckedMapping {
    mapping: Mapping,
    checksums: Arc<Checksums>,
    path: PathBuf,
    failed: AtomicBool,
    damaged: AtomicBool,
}

/// Why a mapping of the file at `path` fails its checksum. Pages that could not be read are zeros in it,
/// which says nothing of the file unless that is cut short.
pub(crate) fn mismatch(mapping: &Mapping, path: &Path) -> io::Error {
    let is_short = || path.metadata().is_ok_and(|it| it.len() < mapping.len() as u64);
    if !mapping.faulted() || is_short() {
        return damage::error(DAMAGED);
    }
    // A plain read gives the system's own error.
    let read = File::open(path).and_then(|mut file| io::copy(&mut file, &mut io::sink()));
    read.err().unwrap_or_else(|| io::Error::other("a page of a mapped file could not be read"))
}

/// Some bytes of a mapped file whose checksums are known. Clones share the mapping.
#[derive(Clone)]
pub struct CheckedBytes {
    whole: Arc<CheckedMapping>,
    range: Range<usize>,
}

impl CheckedBytes {
    pub(crate) fn new(mapping: Mapping, path: &Path, checksums: Arc<Checksums>) -> Self {
        let range = 0..mapping.len();
        Self {
            whole: Arc::new(CheckedMapping {
                mapping,
                checksums,
                path: path.into(),
                failed: false.into(),
                damaged: false.into(),
            }),
            range,
        }
    }

    /// Some of these bytes. To be read as words, they must be whole and aligned ones.
    pub fn part(&self, bytes: Range<usize>) -> Self {
        let start = self.range.start;
        Self { whole: Arc::clone(&self.whole), range: start + bytes.start..start + bytes.end }
    }

    /// Whether any part could not be verified, for whatever cause.
    pub(crate) fn has_failed(&self) -> bool {
        self.whole.failed.load(Ordering::Relaxed)
    }

    /// Whether any part of the file has failed its checksum.
    pub fn is_damaged(&self) -> bool {
        self.whole.damaged.load(Ordering::Relaxed)
    }
}

impl<W: FromBytes + Immutable> AsRef<[W]> for CheckedBytes {
    fn as_ref(&self) -> &[W] {
        <[W]>::ref_from_bytes(&self.whole.mapping[self.range.clone()])
            .expect("they are whole words")
    }
}

impl<W: FromBytes + Immutable> StoredShares<W> for CheckedBytes {
    fn verify(&self, words: Range<usize>) -> io::Result<()> {
        let CheckedMapping { mapping, checksums, path, failed, damaged } = &*self.whole;
        let bytes = self.part(words.start * size_of::<W>()..words.end * size_of::<W>()).range;
        let pieces: Vec<_> = checksums.covering(bytes).collect();
        let is_whole =
            |(piece, crc32): (Range<usize>, u32)| crc32fast::hash(&mapping[piece]) == crc32;
        if pieces.into_par_iter().with_min_len(4).all(is_whole) {
            return Ok(());
        }
        let error = mismatch(mapping, path);
        failed.store(true, Ordering::Relaxed);
        damaged.fetch_or(damage::is_damage(&error), Ordering::Relaxed);
        Err(error)
    }
}

#[test]
fn damage_is_found_in_what_is_read_and_only_there() {
    use std::io::{Seek, SeekFrom, Write};

    let (mut file, bytes) = (tempfile::tempfile().unwrap(), vec![1; 800_000]);
    file.write_all(&bytes).unwrap();
    let all = CheckedBytes::new(
        Mapping::new(&file, 0..800_000).unwrap(),
        Path::new(""),
        Checksums::of(&bytes).into(),
    );
    let verify = |words| StoredShares::<u64>::verify(&all.part(80_000..800_000), words).is_ok();
    file.seek(SeekFrom::Start(8 * 70_000)).and_then(|_| file.write_all(&[3])).unwrap();
    assert!(verify(0..50_000) && !all.is_damaged());
    assert!(!verify(60_000..60_001) && all.is_damaged());
}
