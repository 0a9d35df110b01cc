//! Arithmetic for instruction sets that multiply only 32 by 32 bits.
//!
//! A residue is `low + 2^26·high`. Karatsuba's identity needs three products: of the lows, of the
//! highs, and of `low + high`. The sum of the third kind may wrap, since the cross terms that remain
//! after subtracting the other two are below 2^52 per product.

use super::{Arithmetic, Lanes};

const LIMB: u32 = 26;

/// The further operations that limb arithmetic needs.
pub(crate) trait Limbs: Lanes {
    /// The products of the low 32 bits of each lane.
    fn mul_halves(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn and(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn shift_left(self, x: Self::Vector, bits: u32) -> Self::Vector;
    fn shift_right(self, x: Self::Vector, bits: u32) -> Self::Vector;
    /// `x mod p` for `x < 2^51`.
    fn remainder(self, x: Self::Vector) -> Self::Vector;
}

/// `2^26·upper + lower` modulo the shifted modulus `P`, in `0..2P`, for `upper < 2^52`.
///
/// Barrett's estimate of the quotient is short by less than 1/4 for the dropped bits, about 1/8 for
/// the rounded reciprocal, and 1 for rounding down.
#[inline(always)]
fn shift_in<S: Limbs>(isa: S, upper: S::Vector, lower: S::Vector) -> S::Vector {
    let modulus = isa.modulus();
    let top = isa.add(isa.shift_right(upper, 47 - LIMB), isa.shift_right(lower, 47));
    let quotient =
        isa.shift_right(isa.mul_halves(top, isa.splat(modulus.shifted_reciprocal)), 81 - 47);
    let low = isa.mul_halves(quotient, isa.splat(modulus.shifted));
    let high = isa.mul_halves(quotient, isa.splat(modulus.shifted >> 32));
    let value = isa.add(isa.shift_left(upper, LIMB), lower);
    isa.sub(isa.sub(value, low), isa.shift_left(high, 32))
}

impl<S: Limbs> Arithmetic for S {
    /// The low limb, the high limb and their sum, of a value below 2^51.
    type Factor = [S::Vector; 3];
    type Sum = [S::Vector; 3];
    const MANY_REGISTERS: bool = false;

    #[inline(always)]
    fn factor(self, x: S::Vector) -> Self::Factor {
        let (low, high) = (self.and(x, self.splat((1 << LIMB) - 1)), self.shift_right(x, LIMB));
        [low, high, self.add(low, high)]
    }

    #[inline(always)]
    fn empty_sum(self) -> Self::Sum {
        [self.splat(0); 3]
    }

    #[inline(always)]
    fn mul_add(self, sum: Self::Sum, x: Self::Factor, y: Self::Factor) -> Self::Sum {
        [
            self.add(sum[0], self.mul_halves(x[0], y[0])),
            self.add(sum[1], self.mul_halves(x[1], y[1])),
            self.add(sum[2], self.mul_halves(x[2], y[2])),
        ]
    }

    #[inline(always)]
    fn reduce(self, [low, high, both]: Self::Sum, addend: S::Vector) -> S::Vector {
        let modulus = self.modulus();
        let cross = self.sub(both, self.add(low, high));
        let value = shift_in(self, self.splat(0), high);
        let value = shift_in(self, value, cross);
        let value = shift_in(self, value, self.add(low, addend));
        let value = self.sub_if_above(value, self.splat(modulus.shifted));
        if modulus.shifted == modulus.value { value } else { self.remainder(value) }
    }
}
