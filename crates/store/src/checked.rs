//! Shares that are read in place from a file, and verified whenever they have been used.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_field::{Lane, Mapped};
use crossalign_protocol::{DAMAGED, StoredShares};
use rayon::prelude::*;

use crate::Checksums;

struct Whole {
    mapped: Mapped,
    checksums: Arc<Checksums>,
    damaged: AtomicBool,
}

/// Some words of a mapped file whose checksums are known. Clones share the mapping.
#[derive(Clone)]
pub struct CheckedWords {
    whole: Arc<Whole>,
    range: Range<usize>,
}

impl CheckedWords {
    /// All of a mapping that begins where the `checksums` do.
    pub fn new(mapped: Mapped, checksums: Arc<Checksums>) -> Self {
        let range = 0..mapped.bytes().len() / 8;
        Self { whole: Arc::new(Whole { mapped, checksums, damaged: false.into() }), range }
    }

    /// Some of these words.
    pub fn part(&self, words: Range<usize>) -> Self {
        let start = self.range.start;
        Self { whole: Arc::clone(&self.whole), range: start + words.start..start + words.end }
    }

    /// Whether any part of the mapping has failed its checksum.
    pub fn is_damaged(&self) -> bool {
        self.whole.damaged.load(Ordering::Relaxed)
    }
}

impl<const I: usize> AsRef<[Lane<I>]> for CheckedWords {
    fn as_ref(&self) -> &[Lane<I>] {
        &self.whole.mapped.as_ref()[self.range.clone()]
    }
}

impl<const I: usize> StoredShares<Lane<I>> for CheckedWords {
    fn verify(&self, words: Range<usize>) -> io::Result<()> {
        let Whole { mapped, checksums, damaged } = &*self.whole;
        let pieces: Vec<_> = checksums.covering(self.part(words).range).collect();
        let is_whole = |(piece, crc32): (Range<usize>, u32)| {
            crc32fast::hash(&mapped.bytes()[8 * piece.start..8 * piece.end]) == crc32
        };
        if pieces.into_par_iter().with_min_len(4).all(is_whole) {
            return Ok(());
        }
        damaged.store(true, Ordering::Relaxed);
        Err(io::Error::other(DAMAGED))
    }
}

#[test]
fn damage_is_found_in_what_is_read_and_only_there() {
    use std::io::{Seek, SeekFrom, Write};
    let (mut file, bytes) = (tempfile::tempfile().unwrap(), vec![1; 800_000]);
    file.write_all(&bytes).unwrap();
    let words =
        CheckedWords::new(Mapped::new(&file, 0..100_000).unwrap(), Checksums::of(&bytes).into());
    let verify =
        |range| StoredShares::<Lane<0>>::verify(&words.part(10_000..100_000), range).is_ok();
    file.seek(SeekFrom::Start(8 * 70_000)).and_then(|_| file.write_all(&[3])).unwrap();
    assert!(verify(0..50_000) && !words.is_damaged());
    assert!(!verify(60_000..60_001) && words.is_damaged());
}
