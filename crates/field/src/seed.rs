//! Secret seeds, and the seekable streams that they give: AES-256 in counter mode.

use std::fmt;

use aes::Aes256;
use aes::cipher::{KeyIvInit, StreamCipher, StreamCipherSeek};
use crossalign_error::{Cause, ErrorKind};
use rand_core::TryRng;
use zerocopy::IntoBytes;
use zeroize::Zeroizing;

/// The purpose whose block 0 is published as the fingerprint. Its other blocks are derived seeds.
const FINGERPRINT: u16 = u16::MAX;

/// The operating system gave no randomness.
#[derive(Debug, Clone, thiserror::Error)]
#[error("the operating system's random generator failed ({cause}); nothing was sent")]
pub struct EntropyError {
    cause: getrandom::Error,
}

impl Cause for EntropyError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::System
    }
}

/// Bytes from the operating system's generator.
///
/// # Errors
/// If it gives none.
pub fn random_bytes<const N: usize>() -> Result<[u8; N], EntropyError> {
    let mut bytes = [0; N];
    getrandom::SysRng.try_fill_bytes(&mut bytes).map_err(|cause| EntropyError { cause })?;
    Ok(bytes)
}

/// The secret key of the generator. It is wiped on drop.
#[derive(Clone)]
pub struct Seed(Zeroizing<[u8; 32]>);

impl Seed {
    /// A new seed from the operating system.
    ///
    /// # Errors
    /// If that gives no randomness.
    pub fn fresh() -> Result<Self, EntropyError> {
        Ok(Self(Zeroizing::new(random_bytes()?)))
    }

    /// A seed that [`Seed::expose`] gave earlier. It must only ever mask the same data again.
    pub fn restore(bytes: [u8; 32]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// The key, for its owner's durable record or for its one recipient.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    /// A public name for this seed.
    pub fn fingerprint(&self) -> [u8; 16] {
        let mut name = [0; 16];
        Keystream { seed: self, purpose: FINGERPRINT, block: 0 }.fill(0, 0, &mut name);
        name
    }

    pub(crate) fn derived(&self, purpose: u16, recipient: usize) -> Self {
        let block = u32::try_from(recipient + 1).expect("a job has far fewer than 2^32 servers");
        let mut seed = Self(Zeroizing::default());
        Keystream { seed: self, purpose: FINGERPRINT, block }.fill(purpose, 0, &mut *seed.0);
        seed
    }

    pub(crate) fn stream(&self, purpose: u16, block: usize) -> Keystream<'_> {
        assert_ne!(purpose, FINGERPRINT, "this purpose is reserved for the public fingerprint");
        let block = u32::try_from(block).expect("a code has far fewer than 2^32 masks");
        Keystream { seed: self, purpose, block }
    }
}

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Seed(..)")
    }
}

/// The random bytes behind one block. It has a stream of them for each attempt to draw.
#[derive(Debug)]
pub struct Keystream<'a> {
    seed: &'a Seed,
    purpose: u16,
    block: u32,
}

fn library_ctr(key: &[u8; 32], nonce: [u8; 8], offset: u64, bytes: &mut [u8]) {
    let mut iv = [0; 16];
    iv[8..].copy_from_slice(&nonce);
    let mut cipher = ctr::Ctr64LE::<Aes256>::new(key.into(), &iv.into());
    cipher.seek(offset);
    cipher.write_keystream(bytes);
}

impl Keystream<'_> {
    pub(crate) fn fill(&self, attempt: u16, offset: u64, bytes: &mut [u8]) {
        let mut nonce = [0; 8];
        nonce[..4].copy_from_slice(&self.block.to_le_bytes());
        nonce[4..6].copy_from_slice(&self.purpose.to_le_bytes());
        nonce[6..].copy_from_slice(&attempt.to_le_bytes());
        if !crossalign_kernel::aes256_ctr(&self.seed.0, nonce, offset, bytes) {
            library_ctr(&self.seed.0, nonce, offset, bytes);
        }
    }

    /// Draws integers of so many `bits`, as 64-bit limbs, until `accept` has made an element of
    /// each. A rejected one is drawn again from the same place of the next attempt's stream, so that
    /// its value does not depend on how a block is cut into panels.
    pub(crate) fn draw_by_rejection<W>(
        &self,
        bits: u32,
        first: usize,
        out: &mut [W],
        accept: impl Fn(&[u64]) -> Option<W>,
    ) {
        let width = bits.div_ceil(u64::BITS) as usize;
        let mut words = Zeroizing::new(vec![0_u64; out.len() * width]);
        let mut open: Vec<usize> = (0..out.len()).collect();
        for attempt in 0..=u16::MAX {
            self.fill(attempt, first as u64 * 8 * width as u64, words.as_mut_bytes());
            open.retain(|&i| {
                let limbs = &mut words[i * width..][..width];
                limbs[width - 1] &= u64::MAX >> (64 * width as u32 - bits);
                accept(limbs).map(|value| out[i] = value).is_none()
            });
            if open.is_empty() {
                return;
            }
        }
        unreachable!("each attempt succeeds at least half of the time");
    }
}

#[test]
fn the_kernels_stream_is_the_librarys() {
    for (case, offset) in (0..40).chain([255, 256, 4097, (16 << 32) - 40, 1 << 60]).enumerate() {
        let key = std::array::from_fn(|at| (at * at * 37 + case * 101) as u8);
        let nonce = std::array::from_fn(|at| (at * 53 + case * 7) as u8);
        for len in [0, 1, 16, 239, 255, 256, 257, 1031] {
            let [mut ours, mut theirs] = [vec![0; len], vec![1; len]];
            library_ctr(&key, nonce, offset, &mut theirs);
            assert!(
                !crossalign_kernel::aes256_ctr(&key, nonce, offset, &mut ours) || ours == theirs
            );
        }
    }
}
