//! AVX-512: 32 words at a time. With VNNI, the instruction that multiplies adds to the sum too.

use std::arch::asm;
use std::arch::x86_64::*;

use super::Simd;
use crate::narrow::modulus::{FOLD_BIAS, Modulus};
use crate::product::packed::Blocking;

#[derive(Clone, Copy)]
pub struct Avx512<const VNNI: bool>(Modulus);

impl<const VNNI: bool> Avx512<VNNI> {
    /// # Safety
    /// The processor must have these instructions.
    pub unsafe fn new(modulus: Modulus) -> Self {
        Self(modulus)
    }
}

impl<const VNNI: bool> Avx512<VNNI> {
    /// Takes away the nearest multiple of p, or one beside it.
    #[inline(always)]
    fn near(self, x: __m512i) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe {
            let quotient = _mm512_mul_ps(_mm512_cvtepi32_ps(x), _mm512_set1_ps(self.0.reciprocal));
            _mm512_sub_epi32(
                x,
                _mm512_mullo_epi32(_mm512_cvtps_epi32(quotient), self.splat_sums(self.0.value)),
            )
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw")]
#[inline(never)]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[target_feature(enable = "avx512f,avx512bw,avx512vnni")]
#[inline(never)]
fn with_vnni<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Keeps the compiler from regrouping a chain of sums, which would push them out of the registers.
#[target_feature(enable = "avx512f")]
#[inline]
fn pinned(mut x: __m512i) -> __m512i {
    // SAFETY: there is no instruction.
    unsafe { asm!("/* {} */", inout(zmm_reg) x, options(pure, nomem, nostack, preserves_flags)) };
    x
}

/// The mask of the first words of a vector.
#[inline(always)]
fn first(words: usize) -> __mmask32 {
    ((1_u64 << words.min(32)) - 1) as u32
}

impl<const VNNI: bool> Simd for Avx512<VNNI> {
    type Words = __m512i;
    type Sums = __m512i;
    const WORDS: usize = 32;
    const BLOCKING: Blocking = Blocking {
        tile: [if VNNI { 6 } else { 5 }, 64],
        block: [2048, 1024, 256],
        strassen_cutoff: 1024,
        spare_lines: 2,
    };

    #[inline(always)]
    fn modulus(self) -> Modulus {
        self.0
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { if VNNI { with_vnni(work) } else { with_avx512(work) } }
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
    fn load_whole(self, words: &[u16]) -> __m512i {
        assert_eq!(words.len(), Self::WORDS);
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { _mm512_loadu_si512(words.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_whole(self, words: &mut [u16], x: __m512i) {
        assert_eq!(words.len(), Self::WORDS);
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { _mm512_storeu_si512(words.as_mut_ptr().cast(), x) }
    }

    #[inline(always)]
    fn splat_pair(self, pair: u32) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm512_set1_epi32(pair as i32) }
    }

    #[inline(always)]
    fn add(self, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm512_add_epi16(x, y) }
    }

    #[inline(always)]
    fn sub(self, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm512_sub_epi16(x, y) }
    }

    #[inline(always)]
    fn min(self, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm512_min_epu16(x, y) }
    }

    #[inline(always)]
    fn interleave(self, x: __m512i, y: __m512i) -> [__m512i; 2] {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { [_mm512_unpacklo_epi16(x, y), _mm512_unpackhi_epi16(x, y)] }
    }

    #[inline(always)]
    fn splat_sums(self, value: u16) -> __m512i {
        self.splat_pair(value.into())
    }

    #[inline(always)]
    fn fold(self, sums: __m512i) -> __m512i {
        let weights = self.splat_pair(u32::from(self.0.radix) << 16 | 1);
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm512_madd_epi16(_mm512_xor_si512(sums, self.splat_pair(FOLD_BIAS)), weights) }
    }

    #[inline(always)]
    fn reduce(self, [low, high]: [__m512i; 2]) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { _mm512_packs_epi32(self.near(low), self.near(high)) }
    }

    #[inline(always)]
    fn mul_add(self, sums: __m512i, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe {
            if VNNI {
                pinned(_mm512_dpwssd_epi32(sums, x, y))
            } else {
                pinned(_mm512_add_epi32(sums, _mm512_madd_epi16(x, y)))
            }
        }
    }

    #[inline(always)]
    fn load_part(self, words: &[u16]) -> __m512i {
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { _mm512_maskz_loadu_epi16(first(words.len()), words.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_part(self, words: &mut [u16], x: __m512i) {
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { _mm512_mask_storeu_epi16(words.as_mut_ptr().cast(), first(words.len()), x) }
    }
}
