//! Plain Rust on short arrays, which compilers turn into the vectors that a processor has.

use std::array::from_fn;

use super::Simd;
use crate::narrow::modulus::{FOLD_BIAS, Modulus};
use crate::product::packed::Blocking;

#[derive(Clone, Copy)]
pub struct Portable(pub Modulus);

#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Simd for Portable {
    type Words = [u16; 8];
    type Sums = [i32; 4];
    const WORDS: usize = 8;
    const BLOCKING: Blocking =
        Blocking { tile: [5, 8], block: [2048, 1024, 128], strassen_cutoff: 512, spare_lines: 2 };

    #[inline(always)]
    fn modulus(self) -> Modulus {
        self.0
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        apart(work)
    }

    #[inline(always)]
    fn load_whole(self, words: &[u16]) -> [u16; 8] {
        words.try_into().expect("they are one vector")
    }

    #[inline(always)]
    fn store_whole(self, words: &mut [u16], x: [u16; 8]) {
        words.copy_from_slice(&x);
    }

    #[inline(always)]
    fn splat_pair(self, pair: u32) -> [u16; 8] {
        zerocopy::transmute!([pair; 4])
    }

    #[inline(always)]
    fn add(self, x: [u16; 8], y: [u16; 8]) -> [u16; 8] {
        from_fn(|i| x[i].wrapping_add(y[i]))
    }

    #[inline(always)]
    fn sub(self, x: [u16; 8], y: [u16; 8]) -> [u16; 8] {
        from_fn(|i| x[i].wrapping_sub(y[i]))
    }

    #[inline(always)]
    fn min(self, x: [u16; 8], y: [u16; 8]) -> [u16; 8] {
        from_fn(|i| x[i].min(y[i]))
    }

    #[inline(always)]
    fn interleave(self, x: [u16; 8], y: [u16; 8]) -> [[u16; 8]; 2] {
        from_fn(|half| from_fn(|i| if i % 2 == 0 { x } else { y }[4 * half + i / 2]))
    }

    #[inline(always)]
    fn splat_sums(self, value: u16) -> [i32; 4] {
        [value.into(); 4]
    }

    /// Compilers do not find this instruction on their own, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn mul_add(self, sums: [i32; 4], x: [u16; 8], y: [u16; 8]) -> [i32; 4] {
        use std::arch::x86_64::{_mm_add_epi32, _mm_madd_epi16};

        use zerocopy::transmute;

        let (sums, x, y) = (transmute!(sums), transmute!(x), transmute!(y));
        // SAFETY: SSE2 is part of x86-64.
        transmute!(unsafe { _mm_add_epi32(sums, _mm_madd_epi16(x, y)) })
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn mul_add(self, sums: [i32; 4], x: [u16; 8], y: [u16; 8]) -> [i32; 4] {
        let products: [i32; 8] = from_fn(|i| i32::from(x[i] as i16) * i32::from(y[i] as i16));
        from_fn(|i| sums[i].wrapping_add(products[2 * i].wrapping_add(products[2 * i + 1])))
    }

    #[inline(always)]
    fn fold(self, sums: [i32; 4]) -> [i32; 4] {
        let halves = zerocopy::transmute!(sums.map(|sum| sum ^ FOLD_BIAS as i32));
        self.mul_add([0; 4], halves, self.splat_pair(u32::from(self.0.radix) << 16 | 1))
    }

    #[inline(always)]
    fn reduce(self, [low, high]: [[i32; 4]; 2]) -> [u16; 8] {
        // Adding this to a small float leaves the nearest integer in the low bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        from_fn(|i| {
            let x = if i < 4 { low[i] } else { high[i - 4] };
            let quotient = (x as f32 * self.0.reciprocal + ROUNDER).to_bits() as u16;
            (x as u16).wrapping_sub(quotient.wrapping_mul(self.0.value))
        })
    }
}
