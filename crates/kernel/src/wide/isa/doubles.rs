//! The packed product of AVX2, exact on doubles.
//!
//! Two fused multiply-adds split a product of integers, `|x·y| < 2^102`, into `2^51·high + low`. The
//! first adds a constant so large that the sum is rounded to a multiple of 2^51, and the second finds
//! what the rounding lost. Each result has a fixed exponent, so its bits are those of a constant plus
//! `high` or `low`, and can be summed as integers. No value is ever subnormal, so the time does not
//! depend on the data.

use std::arch::asm;
use std::arch::x86_64::*;

use super::avx2::{Avx2, registers};
use super::limbs::Limbs;
use super::{Arithmetic, Isa, Lanes, MAX_TILE};

const ROWS: usize = 4;
const VECTORS: usize = 2;
const COLS: usize = 4 * VECTORS;
/// The rows whose sums fit in registers together.
const PASS: usize = 2;

/// Doubles within 2^102 of this are 2^51 apart.
const HIGH_ZERO: f64 = (3u128 << 102) as f64;
/// Doubles within 2^51 of this are 1 apart.
const LOW_ZERO: f64 = (3u64 << 51) as f64;

/// The sums of the bits of the high parts and of the low parts.
type Parts = [__m256i; 2];

/// Adds the parts of `(a₀ + b₁)(a₁ + b₀)`, where `pair` holds the rows b₀ and b₁.
///
/// Given intrinsics, the compiler keeps `pair` in registers and spills the sums.
#[target_feature(enable = "avx2,fma")]
#[inline]
fn add_product<const VECTOR: usize>(parts: &mut Parts, a: [__m256i; 2], pair: &[u64; 2 * COLS]) {
    const { assert!(VECTOR < VECTORS) };
    // SAFETY: the instructions are part of these features, and read only two vectors of `pair`.
    unsafe {
        asm!(
            "vaddpd {x}, {a0}, [{pair} + {b1}]",
            "vaddpd {y}, {a1}, [{pair} + {b0}]",
            "vmovapd {part}, {high_zero}",
            "vfmadd231pd {part}, {x}, {y}",
            "vpaddq {high}, {high}, {part}",
            "vsubpd {part}, {both_zeros}, {part}",
            "vfmadd231pd {part}, {x}, {y}",
            "vpaddq {low}, {low}, {part}",
            high = inout(ymm_reg) parts[0],
            low = inout(ymm_reg) parts[1],
            x = out(ymm_reg) _,
            y = out(ymm_reg) _,
            part = out(ymm_reg) _,
            a0 = in(ymm_reg) a[0],
            a1 = in(ymm_reg) a[1],
            high_zero = in(ymm_reg) _mm256_set1_pd(HIGH_ZERO),
            both_zeros = in(ymm_reg) _mm256_set1_pd(HIGH_ZERO + LOW_ZERO),
            pair = in(reg) pair,
            b0 = const 32 * VECTOR,
            b1 = const 32 * (VECTORS + VECTOR),
            options(readonly, nostack, preserves_flags),
        );
    }
}

impl Avx2<'_> {
    /// Residues as doubles of at most `p / 2` in size, so that the sum of two is below 2^51.
    #[inline(always)]
    fn centred(self, x: __m256i) -> __m256i {
        let p = self.modulus().value;
        let raised = self.add_mod(x, self.splat(p / 2));
        let bits = self.add(raised, self.splat(LOW_ZERO.to_bits() - p / 2));
        registers!(_mm256_castpd_si256(_mm256_sub_pd(
            _mm256_castsi256_pd(bits),
            _mm256_set1_pd(LOW_ZERO)
        )))
    }

    /// A value in `1..=p` that cancels `sum`.
    #[inline(always)]
    fn negate(self, sum: <Self as Arithmetic>::Sum) -> __m256i {
        self.sub(self.splat(self.modulus().value), self.reduce(sum, self.splat(0)))
    }

    /// Parts that so many products will leave without the constants, and positive: each gets a
    /// multiple of `p` that is at least the size of a part. So a product adds less than 3·2^51.
    #[inline(always)]
    fn start(self, products: usize) -> Parts {
        let lift = 2 * self.modulus().shifted;
        let start = |zero: f64| lift.wrapping_sub(zero.to_bits()).wrapping_mul(products as u64);
        [self.splat(start(HIGH_ZERO)), self.splat(start(LOW_ZERO))]
    }

    /// `(2^51·high + low + addend) mod p`.
    #[inline(always)]
    fn join(self, [high, low]: Parts, addend: __m256i) -> __m256i {
        let low = self.add(low, self.shift_left(self.and(high, self.splat(1)), 51));
        let high = self.shift_right(high, 1);
        self.reduce([low, high, self.add(low, high)], addend)
    }
}

/// Winograd's inner product, laid out as in [`ifma`](super::ifma). The corrections stay residues.
impl Isa for Avx2<'_> {
    const TILE_ROWS: usize = ROWS;
    const TILE_COLS: usize = COLS;
    const BLOCK_ROWS: usize = 256 * ROWS;
    const BLOCK_COLS: usize = 4 * COLS;
    const BLOCK_DEPTH: usize = 512;
    const STRASSEN_CUTOFF: usize = 1024;

    #[inline(always)]
    fn left_len(depth: usize) -> usize {
        (depth + 1).next_multiple_of(4)
    }

    #[inline(always)]
    fn right_len(depth: usize) -> usize {
        (depth + 1) * COLS
    }

    #[inline(always)]
    fn pack_left(self, row: &mut [u64], depth: usize) {
        let mut sum = self.empty_sum();
        for entries in row[..depth].chunks_mut(8) {
            let (first, second) = entries.split_at_mut(entries.len().min(4));
            let (x, y) = (self.load(first), self.load(second));
            let even = registers!(_mm256_unpacklo_epi64(x, y));
            let odd = registers!(_mm256_unpackhi_epi64(x, y));
            sum = self.mul_add(sum, self.factor(even), self.factor(odd));
            self.store(first, self.centred(x));
            self.store(second, self.centred(y));
        }
        row[depth] = self.add_lanes(self.negate(sum));
    }

    #[inline(always)]
    fn pack_right(self, panel: &mut [u64], _depth: usize, index: usize, entries: &[u64]) {
        panel[index * COLS..][..COLS].copy_from_slice(&entries[..COLS]);
    }

    #[inline(always)]
    fn finish_right(self, panel: &mut [u64], depth: usize) {
        let (entries, corrections) = panel.split_at_mut(depth * COLS);
        let mut sums = [self.empty_sum(); VECTORS];
        for pair in entries.chunks_exact_mut(2 * COLS) {
            for j in 0..VECTORS {
                let (x, y) = (self.load_nth(pair, j), self.load_nth(pair, VECTORS + j));
                sums[j] = self.mul_add(sums[j], self.factor(x), self.factor(y));
                self.store_nth(pair, j, self.centred(x));
                self.store_nth(pair, VECTORS + j, self.centred(y));
            }
        }
        for j in 0..VECTORS {
            self.store_nth(corrections, j, self.negate(sums[j]));
        }
    }

    /// A sum takes `depth / 2 ≤ 256` products, and so stays below 2^61.
    #[inline(always)]
    fn tile(self, left: &[u64], right: &[u64], depth: usize, product: &mut [u64; MAX_TILE]) {
        let stride = Self::left_len(depth);
        let (entries, corrections) = right.split_at(depth * COLS);
        assert!(depth <= Self::BLOCK_DEPTH && left.len() >= ROWS * stride);
        let mut parts = [[self.start(depth / 2); VECTORS]; ROWS];
        for first in (0..ROWS).step_by(PASS) {
            let (rows, mut sums) = (&left[first * stride..], [parts[first]; PASS]);
            for (step, pair) in entries.as_chunks().0.iter().enumerate() {
                for i in 0..PASS {
                    let at = i * stride + 2 * step;
                    // SAFETY: `2·step + 1 < depth < stride`, `rows` holds `PASS` strides, and `self`
                    // proves the features.
                    unsafe {
                        let (a0, a1) = (*rows.get_unchecked(at), *rows.get_unchecked(at + 1));
                        add_product::<0>(&mut sums[i][0], [self.splat(a0), self.splat(a1)], pair);
                        add_product::<1>(&mut sums[i][1], [self.splat(a0), self.splat(a1)], pair);
                    }
                }
            }
            parts[first..][..PASS].copy_from_slice(&sums);
        }
        for i in 0..ROWS {
            let of_row = self.splat(left[i * stride + depth]);
            for j in 0..VECTORS {
                let correction = self.add(of_row, self.load_nth(corrections, j));
                self.store_nth(product, i * VECTORS + j, self.join(parts[i][j], correction));
            }
        }
    }
}
