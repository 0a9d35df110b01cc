//! Plain Rust for the arithmetic in [`limbs`](super::limbs), on pairs of words that compilers map
//! to NEON or SSE2 registers.

use super::Lanes;
use super::limbs::{Limbs, ROWS};
use crate::modulus::Modulus;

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

    /// Each lane is a run of its own, so that the products below are plain inner products: the loop
    /// that compilers vectorise most reliably.
    #[inline(always)]
    fn place(self, plane: &mut [u64], index: usize, words: Pair) {
        [plane[index], plane[plane.len() / 2 + index]] = words;
    }

    #[inline(always)]
    fn multiply_plane(self, rows: [&[u64]; ROWS], plane: &[u64]) -> [[Pair; 2]; ROWS] {
        let (first, second) = plane.split_at(plane.len() / 2);
        let (first, second) = (inner_products(rows, first), inner_products(rows, second));
        std::array::from_fn(|i| [0, 1].map(|half| [first[i][half], second[i][half]]))
    }

    #[inline(always)]
    fn remainder(self, x: Pair) -> Pair {
        [self.0.remainder(x[0]), self.0.remainder(x[1])]
    }
}
