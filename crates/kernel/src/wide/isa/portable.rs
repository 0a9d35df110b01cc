//! Plain Rust for the arithmetic in [`limbs`](super::limbs), on pairs of words that compilers map
//! to NEON or SSE2 registers.

use super::limbs::Limbs;
use super::{Arithmetic, Isa, Lanes, MAX_TILE};
use crate::wide::modulus::Modulus;

const ROWS: usize = 6;

type Pair = [u64; 2];

#[derive(Clone, Copy)]
pub(crate) struct Portable<'a>(pub &'a Modulus);

#[inline(always)]
fn lanewise(x: Pair, y: Pair, operation: impl Fn(u64, u64) -> u64) -> Pair {
    [operation(x[0], y[0]), operation(x[1], y[1])]
}

/// The inner product of each row with the low and with the high halves of `words`.
#[inline(never)]
fn inner_products(rows: [&[u64]; ROWS], words: &[u64]) -> [[u64; 2]; ROWS] {
    assert!(rows.iter().all(|row| row.len() == words.len()));
    let mut sums = [[0u64; 2]; ROWS];
    for (step, &word) in words.iter().enumerate() {
        for i in 0..ROWS {
            // SAFETY: by the assertion, each row has an entry for each step.
            let limb = u64::from(unsafe { *rows[i].get_unchecked(step) } as u32);
            sums[i][0] = sums[i][0].wrapping_add(limb * u64::from(word as u32));
            sums[i][1] = sums[i][1].wrapping_add(limb * (word >> 32));
        }
    }
    sums
}

/// The unreduced products of rows of limbs with the low and the high halves of a plane's words.
#[inline(always)]
fn multiply_plane(rows: [&[u64]; ROWS], plane: &[u64]) -> [[Pair; 2]; ROWS] {
    let (first, second) = plane.split_at(plane.len() / 2);
    let (first, second) = (inner_products(rows, first), inner_products(rows, second));
    std::array::from_fn(|i| [0, 1].map(|half| [first[i][half], second[i][half]]))
}

impl Lanes for Portable<'_> {
    type Vector = Pair;
    const LANES: usize = 2;

    #[inline(always)]
    fn modulus(&self) -> &Modulus {
        self.0
    }

    #[inline(never)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn prefetch(self, _address: *const u64) {}

    #[inline(always)]
    fn splat(self, word: u64) -> Pair {
        [word; 2]
    }

    #[inline(always)]
    fn load(self, words: &[u64]) -> Pair {
        match *words {
            [first, second, ..] => [first, second],
            [first] => [first, 0],
            [] => [0, 0],
        }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], x: Pair) {
        match words {
            [first, second, ..] => [*first, *second] = x,
            [first] => *first = x[0],
            [] => {}
        }
    }

    #[inline(always)]
    fn add(self, x: Pair, y: Pair) -> Pair {
        lanewise(x, y, u64::wrapping_add)
    }

    #[inline(always)]
    fn sub(self, x: Pair, y: Pair) -> Pair {
        lanewise(x, y, u64::wrapping_sub)
    }

    #[inline(always)]
    fn sub_if_above(self, x: Pair, bound: Pair) -> Pair {
        let less = self.sub(x, bound);
        let negative = self.sub([0; 2], self.shift_right(less, 63));
        self.add(less, self.and(negative, bound))
    }

    #[inline(always)]
    fn add_lanes(self, x: Pair) -> u64 {
        x[0].wrapping_add(x[1])
    }
}

impl Limbs for Portable<'_> {
    #[inline(always)]
    fn mul_halves(self, x: Pair, y: Pair) -> Pair {
        lanewise(x, y, |x, y| u64::from(x as u32) * u64::from(y as u32))
    }

    #[inline(always)]
    fn and(self, x: Pair, y: Pair) -> Pair {
        lanewise(x, y, |x, y| x & y)
    }

    #[inline(always)]
    fn shift_left(self, x: Pair, bits: u32) -> Pair {
        [x[0] << bits, x[1] << bits]
    }

    #[inline(always)]
    fn shift_right(self, x: Pair, bits: u32) -> Pair {
        [x[0] >> bits, x[1] >> bits]
    }

    #[inline(always)]
    fn remainder(self, x: Pair) -> Pair {
        [self.0.remainder(x[0]), self.0.remainder(x[1])]
    }
}

/// Each of the three limb products is a pass of its own over a plane of the packed operands, so that
/// twelve registers cover a tile three times as large. In a panel, a word holds the limbs of two
/// columns, and each lane is a run of its own, so that the products are plain inner products: the
/// loop that compilers vectorise most reliably.
impl Isa for Portable<'_> {
    const TILE_ROWS: usize = ROWS;
    const TILE_COLS: usize = 2 * Self::LANES;
    const BLOCK_ROWS: usize = 86 * ROWS;
    const BLOCK_COLS: usize = 128;
    const BLOCK_DEPTH: usize = 256;
    const STRASSEN_CUTOFF: usize = 512;

    #[inline(always)]
    fn left_len(depth: usize) -> usize {
        3 * depth.next_multiple_of(Self::LANES)
    }

    #[inline(always)]
    fn right_len(depth: usize) -> usize {
        3 * depth * Self::LANES
    }

    #[inline(always)]
    fn pack_left(self, row: &mut [u64], depth: usize) {
        let vectors = depth.div_ceil(Self::LANES);
        for index in 0..vectors {
            let limbs = self.factor(self.load_nth(row, index));
            for plane in 0..3 {
                self.store_nth(row, plane * vectors + index, limbs[plane]);
            }
        }
    }

    #[inline(always)]
    fn pack_right(self, panel: &mut [u64], depth: usize, index: usize, entries: &[u64]) {
        let first = self.factor(self.load_nth(entries, 0));
        let second = self.factor(self.load_nth(entries, 1));
        for plane in 0..3 {
            let both = self.add(first[plane], self.shift_left(second[plane], 32));
            let at = 2 * plane * depth + index;
            [panel[at], panel[at + depth]] = both;
        }
    }

    #[inline(always)]
    fn finish_right(self, _panel: &mut [u64], _depth: usize) {}

    /// Limbs are below 2^27. A sum takes `depth ≤ 256` of its 2048 products.
    #[inline(always)]
    fn tile(self, left: &[u64], right: &[u64], depth: usize, product: &mut [u64; MAX_TILE]) {
        let stride = Self::left_len(depth);
        let mut planes = [[[self.splat(0); 2]; ROWS]; 3];
        for (plane, sums) in planes.iter_mut().enumerate() {
            let mut rows = [&[][..]; ROWS];
            for i in 0..ROWS {
                rows[i] = &left[i * stride + plane * (stride / 3)..][..depth];
            }
            *sums =
                multiply_plane(rows, &right[plane * depth * Self::LANES..][..depth * Self::LANES]);
        }
        for i in 0..ROWS {
            for j in 0..2 {
                let sum = [planes[0][i][j], planes[1][i][j], planes[2][i][j]];
                self.store_nth(product, 2 * i + j, self.reduce(sum, self.splat(0)));
            }
        }
    }
}
