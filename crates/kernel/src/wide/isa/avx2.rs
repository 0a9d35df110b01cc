//! AVX2: four lanes for the arithmetic in [`limbs`](super::limbs). Its packed product is in
//! [`doubles`](super::doubles).

use std::arch::asm;
use std::arch::x86_64::*;

use super::Lanes;
use super::limbs::Limbs;
use crate::wide::modulus::Modulus;

#[derive(Clone, Copy)]
pub(crate) struct Avx2<'a>(&'a Modulus);

/// Evaluates intrinsics that touch no memory.
macro_rules! registers {
    ($intrinsics:expr) => {
        // SAFETY: used only in methods of `Avx2`, which exists only if the processor has them.
        unsafe { $intrinsics }
    };
}

pub(super) use registers;

impl<'a> Avx2<'a> {
    /// # Safety
    /// The processor must have AVX2 and FMA.
    pub unsafe fn new(modulus: &'a Modulus) -> Self {
        Self(modulus)
    }

    /// A mask of the first `len` lanes.
    #[inline(always)]
    fn first(self, len: usize) -> __m256i {
        registers!(_mm256_cmpgt_epi64(self.splat(len as u64), _mm256_setr_epi64x(0, 1, 2, 3)))
    }
}

/// The bare instruction. Given the intrinsic, the compiler splits a broadcast from memory into a
/// load and a shuffle, which competes with the multiplications.
#[target_feature(enable = "avx2")]
#[inline]
fn vpmuludq(x: __m256i, y: __m256i) -> __m256i {
    let product;
    // SAFETY: the instruction is part of AVX2, and touches only the registers named.
    unsafe {
        asm!(
            "vpmuludq {}, {}, {}",
            lateout(ymm_reg) product,
            in(ymm_reg) x,
            in(ymm_reg) y,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

impl Lanes for Avx2<'_> {
    type Vector = __m256i;
    const LANES: usize = 4;

    #[inline(always)]
    fn modulus(&self) -> &Modulus {
        self.0
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,fma")]
        #[inline(never)]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u64) {
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m256i {
        registers!(_mm256_set1_epi64x(word as i64))
    }

    #[inline(always)]
    fn load(self, words: &[u64]) -> __m256i {
        // SAFETY: `self` proves AVX2, and only lanes inside `words` are read.
        unsafe {
            match words.len() {
                4.. => _mm256_loadu_si256(words.as_ptr().cast()),
                len => _mm256_maskload_epi64(words.as_ptr().cast(), self.first(len)),
            }
        }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], x: __m256i) {
        // SAFETY: `self` proves AVX2, and only lanes inside `words` are written.
        unsafe {
            match words.len() {
                4.. => _mm256_storeu_si256(words.as_mut_ptr().cast(), x),
                len => _mm256_maskstore_epi64(words.as_mut_ptr().cast(), self.first(len), x),
            }
        }
    }

    #[inline(always)]
    fn add(self, x: __m256i, y: __m256i) -> __m256i {
        registers!(_mm256_add_epi64(x, y))
    }

    #[inline(always)]
    fn sub(self, x: __m256i, y: __m256i) -> __m256i {
        registers!(_mm256_sub_epi64(x, y))
    }

    #[inline(always)]
    fn sub_if_above(self, x: __m256i, bound: __m256i) -> __m256i {
        let less = registers!(_mm256_castsi256_pd(self.sub(x, bound)));
        registers!(_mm256_castpd_si256(_mm256_blendv_pd(less, _mm256_castsi256_pd(x), less)))
    }

    #[inline(always)]
    fn add_lanes(self, x: __m256i) -> u64 {
        let mut lanes = [0; 4];
        self.store(&mut lanes, x);
        lanes.into_iter().fold(0, u64::wrapping_add)
    }
}

impl Limbs for Avx2<'_> {
    #[inline(always)]
    fn mul_halves(self, x: __m256i, y: __m256i) -> __m256i {
        registers!(vpmuludq(x, y))
    }

    #[inline(always)]
    fn and(self, x: __m256i, y: __m256i) -> __m256i {
        registers!(_mm256_and_si256(x, y))
    }

    #[inline(always)]
    fn shift_left(self, x: __m256i, bits: u32) -> __m256i {
        registers!(_mm256_sllv_epi64(x, self.splat(bits.into())))
    }

    #[inline(always)]
    fn shift_right(self, x: __m256i, bits: u32) -> __m256i {
        registers!(_mm256_srlv_epi64(x, self.splat(bits.into())))
    }

    /// The rounded quotient is off by at most 3/4, and every other step is exact in a double.
    #[inline(always)]
    fn remainder(self, x: __m256i) -> __m256i {
        // From 2^52 to 2^53, doubles are the integers, held as such in the low bits.
        const OFFSET: f64 = (1u64 << 52) as f64;
        let offset_bits = self.splat(OFFSET.to_bits());
        let rest = registers!({
            let (offset, p) = (_mm256_set1_pd(OFFSET), _mm256_set1_pd(self.0.value as f64));
            let x = _mm256_sub_pd(_mm256_castsi256_pd(self.add(x, offset_bits)), offset);
            let ratio = _mm256_mul_pd(x, _mm256_set1_pd(self.0.float_reciprocal));
            let quotient = _mm256_sub_pd(_mm256_add_pd(ratio, offset), offset);
            let signed = _mm256_sub_pd(x, _mm256_mul_pd(quotient, p));
            _mm256_castpd_si256(_mm256_add_pd(signed, _mm256_add_pd(p, offset)))
        });
        self.sub_if_above(self.sub(rest, offset_bits), self.splat(self.0.value))
    }
}
