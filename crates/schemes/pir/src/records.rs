//! Records of any bytes as rows of symbols, all of one length.
//!
//! A row holds the record's length, a checksum, the bytes and then zeros, six bytes to a symbol.

use std::fmt;
use std::ops::Range;

const SYMBOL: usize = 6;
const HEADER: usize = 8;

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

    /// The symbols that hold a record of `len` bytes.
    pub fn symbols_for(len: usize) -> usize {
        (HEADER + len).div_ceil(SYMBOL)
    }

    /// Writes some of the symbols of one record's row.
    pub fn read(&self, index: usize, symbols: Range<usize>, out: &mut [u64]) {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let bytes =
            self.bytes[start..self.ends[index]].get(SYMBOL * symbols.start..).unwrap_or_default();
        for (at, symbol) in (0..).step_by(SYMBOL).zip(&mut out[..symbols.len()]) {
            let rest = bytes.get(at..).unwrap_or_default();
            let word = match rest.first_chunk() {
                Some(&word) => u64::from_le_bytes(word),
                None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
            };
            *symbol = word & ((1 << (8 * SYMBOL)) - 1);
        }
    }

    /// The record with this index from its row of symbols; `None` if the row is anything else.
    pub fn unpack(index: usize, row: &[u64]) -> Option<Vec<u8>> {
        let mut bytes = Vec::with_capacity(SYMBOL * row.len());
        for symbol in row {
            let [low @ .., 0, 0] = symbol.to_le_bytes() else { return None };
            bytes.extend(low);
        }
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
