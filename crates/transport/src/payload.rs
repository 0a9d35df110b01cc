//! The field elements in a message, or the seed that stands for them.

use std::fmt;
use std::iter::Sum;
use std::ops::AddAssign;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// Field elements as little-endian bytes. Clones share them, and `Debug` shows only how many.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Words", into = "Words")]
pub struct Payload {
    /// The elements, end to end.
    pub bytes: Bytes,
    /// The bytes in one element.
    pub element_size: usize,
}

impl Payload {
    /// Elements of `width` 64-bit words each, least significant first.
    pub fn of_words(words: &[u64], width: usize) -> Self {
        let bytes = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        Self { bytes, element_size: width.saturating_mul(8) }
    }

    /// The inverse of [`Payload::of_words`].
    pub fn words(&self) -> Vec<u64> {
        self.bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()
    }

    /// How much it is.
    pub fn volume(&self) -> Volume {
        Volume { elements: self.elements(), bytes: self.bytes.len() as u64 }
    }

    /// The number of elements.
    pub fn elements(&self) -> u64 {
        (self.bytes.len() / self.element_size.max(1)) as u64
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Payload({} elements)", self.elements())
    }
}

/// The key of a generator. It is as secret as what it stands for, and `Debug` hides it.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SeedBytes(pub [u8; SeedBytes::LEN]);

impl SeedBytes {
    /// The bytes in a seed.
    pub const LEN: usize = 32;
}

impl fmt::Debug for SeedBytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SeedBytes(..)")
    }
}

/// An amount of shares, noise or answers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Volume {
    /// Field elements. A seed counts as those that it stands for.
    pub elements: u64,
    /// The bytes that they really took.
    pub bytes: u64,
}

impl Volume {
    /// As a server reports it. One of the first release counts no bytes, and has 8 in each element.
    pub fn reported(elements: u64, bytes: u64) -> Self {
        Self { elements, bytes: if bytes == 0 { elements.saturating_mul(8) } else { bytes } }
    }
}

impl AddAssign for Volume {
    fn add_assign(&mut self, other: Self) {
        self.elements = self.elements.saturating_add(other.elements);
        self.bytes = self.bytes.saturating_add(other.bytes);
    }
}

impl Sum for Volume {
    fn sum<I: Iterator<Item = Self>>(volumes: I) -> Self {
        let mut sum = Self::default();
        volumes.for_each(|volume| sum += volume);
        sum
    }
}

/// The layout under `serde`, which the wire between MPI ranks fixes. A width of zero stands for 16-bit
/// elements, which are filled up to whole words, and followed by the number of their bytes.
#[derive(Serialize, Deserialize)]
struct Words {
    words: Vec<u64>,
    width: usize,
}

impl From<Payload> for Words {
    fn from(payload: Payload) -> Self {
        let (mut words, width) = (payload.words(), payload.element_size / 8);
        if width == 0 {
            let mut rest = [0; 8];
            let left = payload.bytes.as_chunks::<8>().1;
            rest[..left.len()].copy_from_slice(left);
            words.extend([u64::from_le_bytes(rest), payload.bytes.len() as u64]);
        }
        Self { words, width }
    }
}

impl From<Words> for Payload {
    fn from(Words { words, width }: Words) -> Self {
        let mut payload = Self::of_words(&words, width);
        if width == 0 {
            payload.bytes.truncate(words.last().map_or(0, |&len| len as usize));
            payload.element_size = 2;
        }
        payload
    }
}
