//! AVX2: one instruction multiplies 16 words and adds them in pairs.

use std::arch::asm;
use std::arch::x86_64::*;

use super::Simd;
use crate::narrow::modulus::{FOLD_BIAS, Modulus};
use crate::product::packed::Blocking;

#[derive(Clone, Copy)]
pub struct Avx2(Modulus);

impl Avx2 {
    /// # Safety
    /// The processor must have these instructions.
    pub unsafe fn new(modulus: Modulus) -> Self {
        Self(modulus)
    }
}

impl Avx2 {
    /// Takes away the nearest multiple of p, or one beside it.
    #[inline(always)]
    fn near(self, x: __m256i) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe {
            let quotient = _mm256_mul_ps(_mm256_cvtepi32_ps(x), _mm256_set1_ps(self.0.reciprocal));
            _mm256_sub_epi32(
                x,
                _mm256_mullo_epi32(_mm256_cvtps_epi32(quotient), self.splat_sums(self.0.value)),
            )
        }
    }
}

#[target_feature(enable = "avx2")]
#[inline(never)]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Keeps the compiler from regrouping a chain of sums, which would push them out of the registers.
#[target_feature(enable = "avx2")]
#[inline]
fn pinned(mut x: __m256i) -> __m256i {
    // SAFETY: there is no instruction.
    unsafe { asm!("/* {} */", inout(ymm_reg) x, options(pure, nomem, nostack, preserves_flags)) };
    x
}

impl Simd for Avx2 {
    type Words = __m256i;
    type Sums = __m256i;
    const WORDS: usize = 16;
    const BLOCKING: Blocking =
        Blocking { tile: [4, 16], block: [2048, 1024, 128], strassen_cutoff: 640, spare_lines: 2 };

    #[inline(always)]
    fn modulus(self) -> Modulus {
        self.0
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { with_avx2(work) }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u16) {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
    }

    #[inline(always)]
    fn prefetch_near(self, address: *const u16) {
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
    }

    #[inline(always)]
    fn load_whole(self, words: &[u16]) -> __m256i {
        assert_eq!(words.len(), Self::WORDS);
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { _mm256_loadu_si256(words.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_whole(self, words: &mut [u16], x: __m256i) {
        assert_eq!(words.len(), Self::WORDS);
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { _mm256_storeu_si256(words.as_mut_ptr().cast(), x) }
    }

    #[inline(always)]
    fn splat_pair(self, pair: u32) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm256_set1_epi32(pair as i32) }
    }

    #[inline(always)]
    fn add(self, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm256_add_epi16(x, y) }
    }

    #[inline(always)]
    fn sub(self, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm256_sub_epi16(x, y) }
    }

    #[inline(always)]
    fn min(self, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm256_min_epu16(x, y) }
    }

    #[inline(always)]
    fn interleave(self, x: __m256i, y: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { [_mm256_unpacklo_epi16(x, y), _mm256_unpackhi_epi16(x, y)] }
    }

    #[inline(always)]
    fn splat_sums(self, value: u16) -> __m256i {
        self.splat_pair(value.into())
    }

    #[inline(always)]
    fn fold(self, sums: __m256i) -> __m256i {
        let weights = self.splat_pair(u32::from(self.0.radix) << 16 | 1);
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm256_madd_epi16(_mm256_xor_si256(sums, self.splat_pair(FOLD_BIAS)), weights) }
    }

    #[inline(always)]
    fn reduce(self, [low, high]: [__m256i; 2]) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm256_packs_epi32(self.near(low), self.near(high)) }
    }

    #[inline(always)]
    fn mul_add(self, sums: __m256i, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { pinned(_mm256_add_epi32(sums, _mm256_madd_epi16(x, y))) }
    }
}
