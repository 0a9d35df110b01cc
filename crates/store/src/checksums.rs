//! The checksums of a file's pieces, so that a part can be verified without reading the rest.

use std::collections::BTreeMap;
use std::ops::Range;

use crc32fast::Hasher;
use rayon::prelude::*;

/// The bytes in a piece, where no writer has cut the file.
const PIECE: usize = 1 << 18;

/// The length and CRC-32 of each piece of a file, by the byte at which it starts.
#[derive(Clone, Default)]
pub(crate) struct Checksums(BTreeMap<usize, (usize, u32)>);

impl Checksums {
    /// Those of these bytes.
    pub fn of(bytes: &[u8]) -> Self {
        let piece =
            |(index, piece): (usize, &[u8])| (index * PIECE, (piece.len(), crc32fast::hash(piece)));
        Self(bytes.par_chunks(PIECE).enumerate().map(piece).collect())
    }

    /// Notes a piece of `len` bytes, in place of any that began at the same `offset`.
    pub fn add(&mut self, offset: usize, len: usize, crc32: u32) {
        self.0.insert(offset, (len, crc32));
    }

    /// The CRC-32 of the pieces, end to end.
    pub fn whole(&self) -> u32 {
        let mut whole = Hasher::new();
        for &(len, crc32) in self.0.values() {
            whole.combine(&Hasher::new_with_initial_len(crc32, len as u64));
        }
        whole.finalize()
    }

    /// The pieces that hold any of these `bytes`, each with its checksum.
    pub fn covering(&self, bytes: Range<usize>) -> impl Iterator<Item = (Range<usize>, u32)> {
        let first = self.0.range(..=bytes.start).next_back().map_or(0, |(&start, _)| start);
        self.0.range(first..bytes.end).map(|(&start, &(len, crc32))| (start..start + len, crc32))
    }
}

#[test]
fn pieces_in_any_order_and_written_twice_give_the_files_checksum() {
    let (bytes, mut checksums) = (Vec::from_iter(0..6), Checksums::default());
    checksums.add(3, 2, 99);
    for piece in [3..5, 0..3, 5..6] {
        checksums.add(piece.start, piece.len(), crc32fast::hash(&bytes[piece.clone()]));
    }
    assert_eq!([checksums.whole(), Checksums::of(&bytes).whole()], [crc32fast::hash(&bytes); 2]);
    assert!(checksums.covering(2..5).map(|(piece, _)| piece).eq([0..3, 3..5]));
}
