//! Records of any bytes as rows of symbols, all of one length.
//!
//! A row holds the record's length, a checksum, the bytes and then zeros. A wide symbol holds 48 bits of
//! that, and four narrow ones hold 55, as the digits of a number.

use std::fmt;

use crossalign_field::{LaneWidth, NARROW_PRIMES};

const HEADER: usize = 8;

const BASE: u64 = NARROW_PRIMES[0];

/// So many symbols hold so many bits.
fn packing(width: LaneWidth) -> (usize, usize) {
    if width == LaneWidth::Wide { (1, 48) } else { (4, 55) }
}

/// A list of byte strings. `Debug` shows only how many.
#[derive(Clone, Default)]
pub struct Records {
    /// Each record behind its header, end to end.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    longest: usize,
}

/// It covers the index too, so that no other record can pass for the one that was asked for.
fn checksum(index: usize, record: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&(index as u64).to_le_bytes());
    hasher.update(record);
    hasher.finalize().to_le_bytes()
}

impl Records {
    /// The most bytes in a record.
    pub const MAX_LEN: usize = u32::MAX as usize;

    /// Adds a record, which must not be longer than [`Self::MAX_LEN`].
    ///
    /// # Panics
    /// If it is longer.
    pub fn push(&mut self, record: &[u8]) {
        let len = u32::try_from(record.len()).expect("the record is within the limit");
        self.bytes.extend(len.to_le_bytes());
        self.bytes.extend(checksum(self.ends.len(), record));
        self.bytes.extend_from_slice(record);
        self.ends.push(self.bytes.len());
        self.longest = self.longest.max(record.len());
    }

    /// The number of records.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The bytes in the longest record.
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// The bytes in all records.
    pub fn total(&self) -> usize {
        self.bytes.len() - HEADER * self.count()
    }

    /// A record.
    pub fn get(&self, index: usize) -> &[u8] {
        &self.with_header(index)[HEADER..]
    }

    fn with_header(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    /// The symbols that hold a record of `len` bytes, in the first lane of this width.
    pub fn symbols_for(width: LaneWidth, len: usize) -> usize {
        let ((symbols, bits), all) = (packing(width), 8 * (HEADER + len));
        all / bits * symbols + (all % bits * symbols).div_ceil(bits)
    }

    /// One symbol of a record's row.
    #[inline]
    pub fn symbol(&self, width: LaneWidth, index: usize, place: usize) -> u64 {
        let (symbols, bits) = packing(width);
        let first_bit = place / symbols * bits;
        let rest = self.with_header(index).get(first_bit / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&word) => u64::from_le_bytes(word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let number = word >> (first_bit % 8) & ((1 << bits) - 1);
        match (symbols, place % 4) {
            (1, _) => number,
            (_, 0) => number % BASE,
            (_, 1) => number / BASE % BASE,
            (_, 2) => number / BASE.pow(2) % BASE,
            _ => number / BASE.pow(3),
        }
    }

    /// The record with this index from its row of symbols; `None` if the row is anything else.
    pub fn unpack<W: Copy + Into<u64>>(
        width: LaneWidth,
        index: usize,
        row: &[W],
    ) -> Option<Vec<u8>> {
        let (symbols, bits) = packing(width);
        let (mut bytes, mut pending, mut held) =
            (Vec::with_capacity(row.len().div_ceil(symbols) * bits / 8 + 1), 0_u64, 0);
        for digits in row.chunks(symbols) {
            let number = digits.iter().rev().fold(0, |number, &digit| number * BASE + digit.into());
            pending |= (number >> bits == 0).then_some(number)? << held;
            let whole = (held + bits) / 8;
            bytes.extend(&pending.to_le_bytes()[..whole]);
            (pending, held) = (pending >> (8 * whole), (held + bits) % 8);
        }
        bytes.push(pending as u8);
        let (len, rest) = bytes.split_first_chunk()?;
        let (sum, rest) = rest.split_first_chunk()?;
        let (record, padding) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        (*sum == checksum(index, record) && padding.iter().all(|&byte| byte == 0))
            .then(|| record.into())
    }
}

impl fmt::Debug for Records {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Records({})", self.count())
    }
}
