//! The field elements in a message.

use std::fmt;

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
