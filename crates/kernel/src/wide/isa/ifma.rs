//! AVX-512 IFMA: eight 52-bit multipliers, with the low and high halves summed apart.

use std::arch::x86_64::*;

use super::{Arithmetic, Isa, Lanes, MAX_TILE};
use crate::wide::modulus::{Modulus, Weight};

const ROWS: usize = 5;
const VECTORS: usize = 2;
const COLS: usize = 8 * VECTORS;

#[derive(Clone, Copy)]
pub(crate) struct Ifma<'a>(&'a Modulus);

/// Evaluates intrinsics that touch no memory.
macro_rules! registers {
    ($intrinsics:expr) => {
        // SAFETY: used only in methods of `Ifma`, which exists only if the processor has them.
        unsafe { $intrinsics }
    };
}

impl<'a> Ifma<'a> {
    /// # Safety
    /// The processor must have AVX-512F and AVX-512 IFMA.
    pub unsafe fn new(modulus: &'a Modulus) -> Self {
        Self(modulus)
    }

    /// `sum` plus the low 52 bits of `x·y`. Bits of the factors past 52 are ignored.
    #[inline(always)]
    fn add_low(self, sum: __m512i, x: __m512i, y: __m512i) -> __m512i {
        registers!(_mm512_madd52lo_epu64(sum, x, y))
    }

    /// `sum` plus the high 52 bits of `x·y`.
    #[inline(always)]
    fn add_high(self, sum: __m512i, x: __m512i, y: __m512i) -> __m512i {
        registers!(_mm512_madd52hi_epu64(sum, x, y))
    }

    #[inline(always)]
    fn low_bits(self, x: __m512i, bits: u32) -> __m512i {
        registers!(_mm512_and_si512(x, self.splat((1 << bits) - 1)))
    }

    /// Brings any word below `2^51 + 2^29`, using `2^51 ≡ gap`.
    #[inline(always)]
    fn fold(self, x: __m512i, gap: u64) -> __m512i {
        let top = registers!(_mm512_srli_epi64::<51>(x));
        self.add_low(self.low_bits(x, 51), top, self.splat(gap))
    }

    /// The low 52 bits of `digit` times `weight`, reduced by Shoup's method.
    #[inline(always)]
    fn weigh(self, digit: __m512i, weight: Weight) -> __m512i {
        let (zero, p) = (self.splat(0), self.0.value);
        let quotient = self.add_high(zero, digit, self.splat(weight.quotient));
        let product = self.add_low(zero, digit, self.splat(weight.factor));
        let rest = self.add_low(product, quotient, self.splat(p.wrapping_neg()));
        self.sub_if_above(self.low_bits(rest, 52), self.splat(p))
    }

    /// A value in `1..=p` that cancels `sum`.
    #[inline(always)]
    fn negate(self, sum: [__m512i; 2]) -> __m512i {
        self.sub(self.splat(self.0.value), self.reduce(sum, self.splat(0)))
    }
}

impl Lanes for Ifma<'_> {
    type Vector = __m512i;
    const LANES: usize = 8;

    #[inline(always)]
    fn modulus(&self) -> &Modulus {
        self.0
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512f,avx512ifma")]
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
    fn splat(self, word: u64) -> __m512i {
        registers!(_mm512_set1_epi64(word as i64))
    }

    #[inline(always)]
    fn load(self, words: &[u64]) -> __m512i {
        // SAFETY: `self` proves the features, and only lanes inside `words` are read.
        unsafe {
            match words.len() {
                8.. => _mm512_loadu_si512(words.as_ptr().cast()),
                len => _mm512_maskz_loadu_epi64((1 << len) - 1, words.as_ptr().cast()),
            }
        }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], x: __m512i) {
        // SAFETY: `self` proves the features, and only lanes inside `words` are written.
        unsafe {
            match words.len() {
                8.. => _mm512_storeu_si512(words.as_mut_ptr().cast(), x),
                len => _mm512_mask_storeu_epi64(words.as_mut_ptr().cast(), (1 << len) - 1, x),
            }
        }
    }

    #[inline(always)]
    fn add(self, x: __m512i, y: __m512i) -> __m512i {
        registers!(_mm512_add_epi64(x, y))
    }

    #[inline(always)]
    fn sub(self, x: __m512i, y: __m512i) -> __m512i {
        registers!(_mm512_sub_epi64(x, y))
    }

    #[inline(always)]
    fn sub_if_above(self, x: __m512i, bound: __m512i) -> __m512i {
        registers!(_mm512_min_epu64(x, self.sub(x, bound)))
    }

    #[inline(always)]
    fn add_lanes(self, x: __m512i) -> u64 {
        registers!(_mm512_reduce_add_epi64(x)) as u64
    }
}

impl Arithmetic for Ifma<'_> {
    /// Anything below 2^52, so the sum of two residues too.
    type Factor = __m512i;
    /// `low + 2^52·high`.
    type Sum = [__m512i; 2];
    const MANY_REGISTERS: bool = true;
    const TAKES_SUMS: bool = true;

    #[inline(always)]
    fn factor(self, x: __m512i) -> __m512i {
        x
    }

    #[inline(always)]
    fn empty_sum(self) -> Self::Sum {
        [self.splat(0); 2]
    }

    #[inline(always)]
    fn mul_add(self, [low, high]: Self::Sum, x: __m512i, y: __m512i) -> Self::Sum {
        [self.add_low(low, x, y), self.add_high(high, x, y)]
    }

    #[inline(always)]
    fn reduce(self, [low, high]: Self::Sum, addend: __m512i) -> __m512i {
        let low = self.add(low, addend);
        if let Some(gap) = self.0.small_gap {
            let (high, radix) = (self.fold(high, gap), self.splat(2 * gap));
            let overflow = self.add_high(self.splat(0), high, radix);
            let low = self.add_low(self.add_low(low, high, radix), overflow, radix);
            return self.sub_if_above(self.fold(low, gap), self.splat(self.0.value));
        }
        let high = self.add(high, registers!(_mm512_srli_epi64::<52>(low)));
        let top = registers!(_mm512_srli_epi64::<52>(high));
        let weights = &self.0.digit_weights;
        let lower = self.add_mod(self.weigh(low, weights[0]), self.weigh(high, weights[1]));
        self.add_mod(lower, self.weigh(top, weights[2]))
    }
}

/// Winograd's inner product, which takes one multiplication for two terms:
/// `a₀b₀ + a₁b₁ = (a₀ + b₁)(a₁ + b₀) - a₀a₁ - b₀b₁`.
///
/// The last two products depend on one operand only. Their negated sums are found while packing,
/// and follow the entries of each row and each panel.
impl Isa for Ifma<'_> {
    const TILE_ROWS: usize = ROWS;
    const TILE_COLS: usize = COLS;
    const BLOCK_ROWS: usize = 206 * ROWS;
    const BLOCK_COLS: usize = 4 * COLS;
    const BLOCK_DEPTH: usize = 512;
    const STRASSEN_CUTOFF: usize = 1024;

    #[inline(always)]
    fn left_len(depth: usize) -> usize {
        (depth + 1).next_multiple_of(8)
    }

    #[inline(always)]
    fn right_len(depth: usize) -> usize {
        (depth + 1) * COLS
    }

    #[inline(always)]
    fn pack_left(self, row: &mut [u64], depth: usize) {
        let mut sum = self.empty_sum();
        for entries in row[..depth].chunks(16) {
            let (x, y) = (self.load(entries), self.load(entries.get(8..).unwrap_or(&[0; 8])));
            let even = registers!(_mm512_unpacklo_epi64(x, y));
            let odd = registers!(_mm512_unpackhi_epi64(x, y));
            sum = self.mul_add(sum, even, odd);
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
        for pair in entries.chunks_exact(2 * COLS) {
            for j in 0..VECTORS {
                sums[j] =
                    self.mul_add(sums[j], self.load_nth(pair, j), self.load_nth(pair, VECTORS + j));
            }
        }
        for j in 0..VECTORS {
            self.store_nth(corrections, j, self.negate(sums[j]));
        }
    }

    /// Entries are below 2^51, so factors are below 2^52. A sum takes `depth / 2 ≤ 256` of its
    /// 2048 products, and corrections of at most `9p`.
    #[inline(always)]
    fn tile(self, left: &[u64], right: &[u64], depth: usize, product: &mut [u64; MAX_TILE]) {
        let stride = Self::left_len(depth);
        let (entries, corrections) = right.split_at(depth * COLS);
        assert!(depth <= Self::BLOCK_DEPTH && left.len() >= ROWS * stride);
        let mut sums = [[self.empty_sum(); VECTORS]; ROWS];
        for (step, pair) in entries.chunks_exact(2 * COLS).enumerate() {
            // The next rows follow these, and would otherwise stall their first tile.
            self.prefetch(left.as_ptr().wrapping_add(ROWS * (stride + 2 * step)));
            for i in 0..ROWS {
                let at = i * stride + 2 * step;
                // SAFETY: `2·step + 1 < depth < stride`, and `left` holds `ROWS` strides.
                let (a0, a1) = unsafe { (*left.get_unchecked(at), *left.get_unchecked(at + 1)) };
                for j in 0..VECTORS {
                    let x = self.add(self.splat(a0), self.load_nth(pair, VECTORS + j));
                    let y = self.add(self.splat(a1), self.load_nth(pair, j));
                    sums[i][j] = self.mul_add(sums[i][j], x, y);
                }
            }
        }
        for i in 0..ROWS {
            let of_row = self.splat(left[i * stride + depth]);
            for j in 0..VECTORS {
                let correction = self.add(of_row, self.load_nth(corrections, j));
                self.store_nth(product, i * VECTORS + j, self.reduce(sums[i][j], correction));
            }
        }
    }
}
