//! Uniform field elements from a seekable generator: AES-256 in counter mode, with rejection.

use std::fmt;

use aes::Aes256;
use aes::cipher::{KeyIvInit, StreamCipher, StreamCipherSeek};
use rand_core::TryRng;
use zerocopy::IntoBytes;
use zeroize::Zeroizing;

use crate::cast::Native;
use crate::{Field, reference};

/// The purpose whose output is published as the fingerprint.
const FINGERPRINT: u16 = u16::MAX;

/// The operating system gave no randomness.
#[derive(Debug, Clone, thiserror::Error)]
#[error("the operating system's random generator failed ({cause}); nothing was sent")]
pub struct EntropyError {
    cause: getrandom::Error,
}

/// Bytes from the operating system's generator.
pub fn random_bytes<const N: usize>() -> Result<[u8; N], EntropyError> {
    let mut bytes = [0; N];
    getrandom::SysRng.try_fill_bytes(&mut bytes).map_err(|cause| EntropyError { cause })?;
    Ok(bytes)
}

/// A place in a generator's output. Distinct places hold independent elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    /// Separates the uses of one generator. `u16::MAX` is reserved: drawing from it panics.
    pub purpose: u16,
    /// Which of that use's blocks.
    pub block: usize,
    /// The first entry wanted from the block.
    pub offset: usize,
}

/// Blocks of uniform elements, any part of which can be made again.
pub trait Uniform<F>: Send + Sync {
    /// Fills `out` with the entries from `at` on.
    fn fill(&self, at: Position, out: &mut [F]);

    /// A public name for this generator, which says nothing about its output.
    fn fingerprint(&self) -> [u8; 16];
}

/// The secret key of the generator. It is wiped on drop.
pub struct Seed(Zeroizing<[u8; 32]>);

impl Seed {
    /// A new seed from the operating system.
    pub fn fresh() -> Result<Self, EntropyError> {
        Ok(Self(Zeroizing::new(random_bytes()?)))
    }

    /// A seed that [`Seed::expose`] gave earlier. It must only ever mask the same data again.
    pub fn restore(bytes: [u8; 32]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// The key, for a source's own durable record.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    /// A public name for this seed.
    pub fn fingerprint(&self) -> [u8; 16] {
        let mut words = [0; 2];
        self.keystream(Position { purpose: FINGERPRINT, block: 0, offset: 0 }, 0, 1, &mut words);
        (u128::from(words[0]) | u128::from(words[1]) << 64).to_le_bytes()
    }

    /// A rejected entry is drawn again from the same place of the next `attempt`'s stream, so that
    /// its value does not depend on how a block is cut into panels.
    fn keystream(&self, at: Position, attempt: u16, width: usize, words: &mut [u64]) {
        let block = u32::try_from(at.block).expect("a code has far fewer than 2^32 masks");
        let mut iv = [0; 16];
        iv[8..12].copy_from_slice(&block.to_le_bytes());
        iv[12..14].copy_from_slice(&at.purpose.to_le_bytes());
        iv[14..].copy_from_slice(&attempt.to_le_bytes());
        let mut cipher = ctr::Ctr64LE::<Aes256>::new((&*self.0).into(), &iv.into());
        cipher.seek(at.offset as u64 * 8 * width as u64);
        cipher.write_keystream(words.as_mut_bytes());
        words.iter_mut().for_each(|word| *word = u64::from_le(*word));
    }

    fn fill_by_rejection<F: Field>(&self, at: Position, out: &mut [F]) {
        let spare_bits = 64 * F::WORDS as u32 - F::MODULUS_BIT_SIZE;
        let mut words = Zeroizing::new(vec![0; out.len() * F::WORDS]);
        let mut open: Vec<usize> = (0..out.len()).collect();
        for attempt in 0..=u16::MAX {
            self.keystream(at, attempt, F::WORDS, &mut words);
            open.retain(|&i| {
                let limbs = &mut words[i * F::WORDS..][..F::WORDS];
                limbs[F::WORDS - 1] &= u64::MAX.checked_shr(spare_bits).unwrap_or(0);
                reference::from_limbs(limbs).map(|value| out[i] = value).is_none()
            });
            if open.is_empty() {
                return;
            }
        }
        unreachable!("each attempt succeeds at least half of the time");
    }
}

impl<F: Field> Uniform<F> for Seed {
    fn fill(&self, at: Position, out: &mut [F]) {
        assert_ne!(at.purpose, FINGERPRINT, "this purpose is reserved for the public fingerprint");
        if let Some(native) = Native::get() {
            let words = native.words_mut(out);
            self.keystream(at, 0, 1, words);
            if native.kernel.truncate(words) {
                return;
            }
        }
        self.fill_by_rejection(at, out);
    }

    fn fingerprint(&self) -> [u8; 16] {
        Seed::fingerprint(self)
    }
}

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Seed(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Lane;

    #[test]
    fn the_fast_path_draws_what_rejection_draws() {
        let seed = Seed::restore([7; 32]);
        let at = Position { purpose: 1, block: 2, offset: 3 };
        let (mut fast, mut slow) = (Lane::<0>::zeros(99), Lane::<0>::zeros(99));
        seed.fill(at, &mut fast);
        seed.fill_by_rejection(at, &mut slow);
        assert_eq!(fast, slow);
    }
}
