//! The vector operations that an instruction set must provide. All else is generic over them.
//!
//! A value of an implementing type proves that the processor has the instructions. They are only
//! inlined into code compiled for them, so vector code is `#[inline(always)]` all the way up to a
//! closure given to [`Simd::run`].

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(super) mod avx512;
#[cfg(target_arch = "aarch64")]
pub(super) mod neon;
pub(super) mod portable;

use super::modulus::Modulus;
use crate::product::packed::Blocking;

/// The most words in a vector.
pub(super) const MAX_WORDS: usize = 32;

/// Vectors of 16-bit words, on which addition and subtraction wrap.
pub(super) trait Simd: Copy {
    type Words: Copy;
    /// A signed 32-bit sum for each pair of neighbouring words.
    type Sums: Copy;
    const WORDS: usize;
    /// A tile is a whole number of vectors wide.
    const BLOCKING: Blocking;

    fn modulus(self) -> Modulus;
    /// Calls `work` from a function that is compiled for this instruction set.
    fn run<T>(self, work: impl FnOnce() -> T) -> T;
    /// Asks for a cache line. The address need not be valid.
    fn prefetch(self, _address: *const u16) {}
    /// The same, into the nearest cache.
    fn prefetch_near(self, _address: *const u16) {}

    /// `words` has exactly one vector.
    fn load_whole(self, words: &[u16]) -> Self::Words;
    fn store_whole(self, words: &mut [u16], x: Self::Words);
    /// The low half of `pair` in the even words, and the high half in the odd ones.
    fn splat_pair(self, pair: u32) -> Self::Words;
    fn add(self, x: Self::Words, y: Self::Words) -> Self::Words;
    fn sub(self, x: Self::Words, y: Self::Words) -> Self::Words;
    /// Without signs.
    fn min(self, x: Self::Words, y: Self::Words) -> Self::Words;
    /// The pairs (xᵢ, yᵢ), in an order that [`Simd::reduce`] undoes.
    fn interleave(self, x: Self::Words, y: Self::Words) -> [Self::Words; 2];

    fn splat_sums(self, value: u16) -> Self::Sums;
    /// Adds the two products of each pair, whose words have signs.
    fn mul_add(self, sums: Self::Sums, x: Self::Words, y: Self::Words) -> Self::Sums;
    /// Reads each sum less `FOLD_BIAS` as two signed halves, and gives low + (2¹⁶ mod p)·high.
    fn fold(self, sums: Self::Sums) -> Self::Sums;
    /// Congruent words that are smaller in size than p.
    fn reduce(self, sums: [Self::Sums; 2]) -> Self::Words;

    /// Fewer words than a vector has, with zeros after them.
    #[inline(always)]
    fn load_part(self, words: &[u16]) -> Self::Words {
        let mut padded = [0; MAX_WORDS];
        padded[..words.len()].copy_from_slice(words);
        self.load_whole(&padded[..Self::WORDS])
    }

    #[inline(always)]
    fn store_part(self, words: &mut [u16], x: Self::Words) {
        let mut padded = [0; MAX_WORDS];
        self.store_whole(&mut padded[..Self::WORDS], x);
        words.copy_from_slice(&padded[..words.len()]);
    }

    /// The vector from `at` on, with zeros for words that are missing.
    #[inline(always)]
    fn load(self, words: &[u16], at: usize) -> Self::Words {
        match words.get(at..at + Self::WORDS) {
            Some(whole) => self.load_whole(whole),
            None => self.load_part(words.get(at..).unwrap_or_default()),
        }
    }

    /// Writes as many words from `at` on as there is room for.
    #[inline(always)]
    fn store(self, words: &mut [u16], at: usize, x: Self::Words) {
        match words.get_mut(at..at + Self::WORDS) {
            Some(whole) => self.store_whole(whole, x),
            None => self.store_part(&mut words[at..], x),
        }
    }

    #[inline(always)]
    fn splat(self, word: u16) -> Self::Words {
        self.splat_pair(u32::from(word) * 0x1_0001)
    }

    #[inline(always)]
    fn add_mod(self, x: Self::Words, y: Self::Words) -> Self::Words {
        let sum = self.add(x, y);
        self.min(sum, self.sub(sum, self.splat(self.modulus().value)))
    }

    /// Adds p to the words that are negative.
    #[inline(always)]
    fn lift(self, x: Self::Words) -> Self::Words {
        self.min(x, self.add(x, self.splat(self.modulus().value)))
    }

    #[inline(always)]
    fn add_signed(self, x: Self::Words, y: Self::Words, negative: bool) -> Self::Words {
        if negative { self.lift(self.sub(x, y)) } else { self.add_mod(x, y) }
    }

    /// The congruent words of least size.
    #[inline(always)]
    fn centre(self, x: Self::Words) -> Self::Words {
        let half = self.splat(self.modulus().value / 2);
        self.sub(self.add_mod(x, half), half)
    }

    #[inline(always)]
    fn residues(self, sums: [Self::Sums; 2]) -> Self::Words {
        self.lift(self.reduce(sums))
    }
}
