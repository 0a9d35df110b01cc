//! What an instruction set must provide. Everything else in the crate is generic over these traits.
//!
//! A value of an implementing type proves that the processor has the instructions. They are only
//! inlined into code compiled for them, so vector code is `#[inline(always)]` all the way up to a
//! closure given to [`Lanes::run`].

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
mod doubles;
#[cfg(target_arch = "x86_64")]
pub(crate) mod ifma;
mod limbs;
pub(crate) mod portable;

use crate::wide::modulus::Modulus;

/// How many products each lane of an [`Arithmetic::Sum`] may hold. Each adds less than 2^52 to a
/// 64-bit counter, which leaves half of the range for carries and an addend.
pub(crate) const MAX_TERMS: usize = 2048;

/// The most entries that a tile of any back end has.
pub(crate) const MAX_TILE: usize = 80;

/// Vectors of 64-bit words. Addition and subtraction wrap.
pub(crate) trait Lanes: Copy + Send + Sync {
    type Vector: Copy;
    const LANES: usize;

    fn modulus(&self) -> &Modulus;
    /// Calls `work` from a function that is compiled for this instruction set.
    fn run<T>(self, work: impl FnOnce() -> T) -> T;
    /// Asks for a cache line. The address need not be valid.
    fn prefetch(self, address: *const u64);

    fn splat(self, word: u64) -> Self::Vector;
    /// The first `LANES` words, with zeros for those that are missing.
    fn load(self, words: &[u64]) -> Self::Vector;
    /// Writes as many lanes as `words` has room for.
    fn store(self, words: &mut [u64], x: Self::Vector);
    fn add(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn sub(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// `x - bound` where that is not negative, else `x`. Both are below 2^63.
    fn sub_if_above(self, x: Self::Vector, bound: Self::Vector) -> Self::Vector;
    fn add_lanes(self, x: Self::Vector) -> u64;

    /// Vector number `index` of `words`, which must be whole.
    #[inline(always)]
    fn load_nth(self, words: &[u64], index: usize) -> Self::Vector {
        self.load(&words[index * Self::LANES..][..Self::LANES])
    }

    #[inline(always)]
    fn store_nth(self, words: &mut [u64], index: usize, x: Self::Vector) {
        self.store(&mut words[index * Self::LANES..][..Self::LANES], x);
    }

    #[inline(always)]
    fn add_mod(self, x: Self::Vector, y: Self::Vector) -> Self::Vector {
        self.sub_if_above(self.add(x, y), self.splat(self.modulus().value))
    }

    #[inline(always)]
    fn sub_mod(self, x: Self::Vector, y: Self::Vector) -> Self::Vector {
        self.add_mod(x, self.sub(self.splat(self.modulus().value), y))
    }
}

/// Sums of products, reduced only at the end.
pub(crate) trait Arithmetic: Lanes {
    /// A vector of residues in the form that the multiplier takes.
    type Factor: Copy;
    /// An unreduced sum of at most [`MAX_TERMS`] products per lane.
    type Sum: Copy;
    /// Whether a dozen sums fit in registers, or only three.
    const MANY_REGISTERS: bool;
    /// Whether the sum of two residues may be a factor.
    const TAKES_SUMS: bool = false;

    fn factor(self, x: Self::Vector) -> Self::Factor;
    fn empty_sum(self) -> Self::Sum;
    fn mul_add(self, sum: Self::Sum, x: Self::Factor, y: Self::Factor) -> Self::Sum;
    /// `(sum + addend) mod p`, for an addend below 2^60.
    fn reduce(self, sum: Self::Sum, addend: Self::Vector) -> Self::Vector;
}

/// The micro-kernel of the packed product and the layout of its operands.
///
/// `depth`, the inner length, is always even and at most `BLOCK_DEPTH`.
pub(crate) trait Isa: Arithmetic {
    const TILE_ROWS: usize;
    const TILE_COLS: usize;
    /// Rows of the left operand that are packed at once, for the last cache level.
    const BLOCK_ROWS: usize;
    /// Columns of the right operand that are packed at once, for the second cache level.
    const BLOCK_COLS: usize;
    const BLOCK_DEPTH: usize;
    /// A level of Strassen's method pays if every side is this long.
    const STRASSEN_CUTOFF: usize;

    /// The words that a packed row of the left operand takes: whole vectors, and at least `depth`.
    fn left_len(depth: usize) -> usize;
    /// The words that a panel of `TILE_COLS` columns of the right operand takes.
    fn right_len(depth: usize) -> usize;
    /// Packs in place a row that starts with `depth` residues.
    fn pack_left(self, row: &mut [u64], depth: usize);
    /// Puts `TILE_COLS` residues into a panel as its row `index`.
    fn pack_right(self, panel: &mut [u64], depth: usize, index: usize, entries: &[u64]);
    /// Completes a panel whose rows are all in place.
    fn finish_right(self, panel: &mut [u64], depth: usize);
    /// Writes the reduced product of `TILE_ROWS` packed rows and a panel, in row-major order.
    fn tile(self, left: &[u64], right: &[u64], depth: usize, product: &mut [u64; MAX_TILE]);
}
