//! NEON: `smlal` multiplies four words and adds them to four sums, so a pair has a sum for each word.

use std::arch::aarch64::*;

use super::Simd;
use crate::narrow::modulus::{FOLD_BIAS, Modulus};
use crate::product::packed::Blocking;

#[derive(Clone, Copy)]
pub struct Neon(Modulus);

impl Neon {
    /// # Safety
    /// The processor must have these instructions.
    pub unsafe fn new(modulus: Modulus) -> Self {
        Self(modulus)
    }
}

impl Neon {
    /// Adds up each pair, and takes away the nearest multiple of p, or one beside it.
    #[inline(always)]
    fn near(self, sums: [int32x4_t; 2]) -> int32x4_t {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe {
            let x = vpaddq_s32(sums[0], sums[1]);
            let quotient = vcvtnq_s32_f32(vmulq_n_f32(vcvtq_f32_s32(x), self.0.reciprocal));
            vmlsq_n_s32(x, quotient, self.0.value.into())
        }
    }
}

#[target_feature(enable = "neon")]
#[inline(never)]
fn with_neon<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Simd for Neon {
    type Words = uint16x8_t;
    type Sums = [int32x4_t; 2];
    const WORDS: usize = 8;
    const BLOCKING: Blocking =
        Blocking { tile: [6, 8], block: [2048, 1024, 128], strassen_cutoff: 512, spare_lines: 2 };

    #[inline(always)]
    fn modulus(self) -> Modulus {
        self.0
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { with_neon(work) }
    }

    #[inline(always)]
    fn load_whole(self, words: &[u16]) -> uint16x8_t {
        assert_eq!(words.len(), Self::WORDS);
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { vld1q_u16(words.as_ptr()) }
    }

    #[inline(always)]
    fn store_whole(self, words: &mut [u16], x: uint16x8_t) {
        assert_eq!(words.len(), Self::WORDS);
        // SAFETY: `self` proves that the processor has the instructions, and the words were counted.
        unsafe { vst1q_u16(words.as_mut_ptr(), x) }
    }

    #[inline(always)]
    fn splat_pair(self, pair: u32) -> uint16x8_t {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { vreinterpretq_u16_u32(vdupq_n_u32(pair)) }
    }

    #[inline(always)]
    fn add(self, x: uint16x8_t, y: uint16x8_t) -> uint16x8_t {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { vaddq_u16(x, y) }
    }

    #[inline(always)]
    fn sub(self, x: uint16x8_t, y: uint16x8_t) -> uint16x8_t {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { vsubq_u16(x, y) }
    }

    #[inline(always)]
    fn min(self, x: uint16x8_t, y: uint16x8_t) -> uint16x8_t {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { vminq_u16(x, y) }
    }

    #[inline(always)]
    fn interleave(self, x: uint16x8_t, y: uint16x8_t) -> [uint16x8_t; 2] {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { [vzip1q_u16(x, y), vzip2q_u16(x, y)] }
    }

    #[inline(always)]
    fn splat_sums(self, value: u16) -> [int32x4_t; 2] {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { [vreinterpretq_s32_u64(vdupq_n_u64(value.into())); 2] }
    }

    #[inline(always)]
    fn mul_add(self, sums: [int32x4_t; 2], x: uint16x8_t, y: uint16x8_t) -> [int32x4_t; 2] {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe {
            let (x, y) = (vreinterpretq_s16_u16(x), vreinterpretq_s16_u16(y));
            [vmlal_s16(sums[0], vget_low_s16(x), vget_low_s16(y)), vmlal_high_s16(sums[1], x, y)]
        }
    }

    #[inline(always)]
    fn fold(self, sums: [int32x4_t; 2]) -> [int32x4_t; 2] {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe {
            let whole = veorq_s32(vpaddq_s32(sums[0], sums[1]), vdupq_n_s32(FOLD_BIAS as i32));
            let weights = self.splat_pair(u32::from(self.0.radix) << 16 | 1);
            self.mul_add(self.splat_sums(0), vreinterpretq_u16_s32(whole), weights)
        }
    }

    #[inline(always)]
    fn reduce(self, [low, high]: [[int32x4_t; 2]; 2]) -> uint16x8_t {
        // SAFETY: `self` proves that the processor has the instructions.
        unsafe { vreinterpretq_u16_s16(vmovn_high_s32(vmovn_s32(self.near(low)), self.near(high))) }
    }
}
