//! AES-256 in counter mode on VAES, where drawing masks would otherwise rival the products.
//!
//! It gives the very bytes of the `aes` and `ctr` crates, which stay the way on other processors.

/// Fills `out` from byte `offset` of the stream whose blocks are a little-endian 64-bit counter and
/// then `nonce`, encrypted under `key`. Says whether it did: the processor may lack the instructions.
#[must_use]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn aes256_ctr(key: &[u8; 32], nonce: [u8; 8], offset: u64, out: &mut [u8]) -> bool {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("vaes")
        && is_x86_feature_detected!("aes")
        && is_x86_feature_detected!("avx2")
    {
        // SAFETY: the processor has the instructions.
        unsafe { vaes::fill(key, nonce, offset, out) };
        return true;
    }
    false
}

#[cfg(target_arch = "x86_64")]
mod vaes {
    use std::arch::x86_64::*;

    use zerocopy::{IntoBytes, transmute};

    /// Enough vectors to hide an instruction's latency on two ports.
    const VECTORS: usize = 8;
    const BATCH: usize = VECTORS * size_of::<__m256i>();

    /// Each word of `key` becomes the sum of those up to it, and of `word`.
    #[target_feature(enable = "avx2,aes,vaes")]
    fn next_key(key: __m128i, word: __m128i) -> __m128i {
        let key = _mm_xor_si128(key, _mm_slli_si128::<4>(key));
        _mm_xor_si128(_mm_xor_si128(key, _mm_slli_si128::<8>(key)), word)
    }

    /// The key schedule of FIPS 197. Where all four words are equal, the last round is `SubWord`.
    #[target_feature(enable = "avx2,aes,vaes")]
    fn round_keys(key: &[u8; 32]) -> [__m256i; 15] {
        let [mut earlier, mut later]: [__m128i; 2] = transmute!(*key);
        let mut keys = [_mm256_broadcastsi128_si256(earlier); 15];
        for round in 1..15 {
            keys[round] = _mm256_broadcastsi128_si256(later);
            let (last_word, constant) = match round % 2 {
                1 => (0x0c0f_0e0d, 1 << (round / 2)),
                _ => (0x0f0e_0d0c, 0),
            };
            let word = _mm_shuffle_epi8(later, _mm_set1_epi32(last_word));
            let word = _mm_aesenclast_si128(word, _mm_set1_epi32(constant));
            (earlier, later) = (later, next_key(earlier, word));
        }
        keys
    }

    #[inline]
    #[target_feature(enable = "avx2,aes,vaes")]
    fn batch(keys: &[__m256i; 15], counters: &mut __m256i) -> [__m256i; VECTORS] {
        let mut blocks = [keys[0]; VECTORS];
        for block in &mut blocks {
            *block = _mm256_xor_si256(*block, *counters);
            *counters = _mm256_add_epi64(*counters, _mm256_set_epi64x(0, 2, 0, 2));
        }
        for &key in &keys[1..14] {
            for block in &mut blocks {
                *block = _mm256_aesenc_epi128(*block, key);
            }
        }
        for block in &mut blocks {
            *block = _mm256_aesenclast_epi128(*block, keys[14]);
        }
        blocks
    }

    #[target_feature(enable = "avx2,aes,vaes")]
    pub(super) fn fill(key: &[u8; 32], nonce: [u8; 8], offset: u64, out: &mut [u8]) {
        let (mut keys, nonce) = (round_keys(key), i64::from_le_bytes(nonce));
        let (first, skipped) = ((offset / 16) as i64, (offset % 16) as usize);
        let mut counters = _mm256_set_epi64x(nonce, first + 1, nonce, first);
        let (head, rest) = out.split_at_mut(out.len().min((BATCH - skipped) % BATCH));
        if !head.is_empty() {
            head.copy_from_slice(&batch(&keys, &mut counters).as_bytes()[skipped..][..head.len()]);
        }
        let (whole, tail) = rest.as_chunks_mut::<BATCH>();
        for bytes in whole {
            *bytes = transmute!(batch(&keys, &mut counters));
        }
        if !tail.is_empty() {
            tail.copy_from_slice(&batch(&keys, &mut counters).as_bytes()[..tail.len()]);
        }
        keys.fill(_mm256_setzero_si256());
        std::hint::black_box(&keys);
    }
}
