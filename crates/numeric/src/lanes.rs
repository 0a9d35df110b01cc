//! The moduli, and the Chinese remainder theorem on them.
//!
//! An integer is rebuilt as d₀ + p₀(d₁ + p₁(d₂ + …)) with digits |dₖ| < pₖ/2, which covers exactly
//! the integers smaller in size than half the product of the moduli. Digits are whole `f64`s,
//! because fused multiply-add gives their exact products in SIMD registers.

use crossalign_field::WIDE_PRIMES;
use num_bigint::{BigInt, BigUint};

use crate::NumericError;

/// Every modulus is just under 2 to this power.
pub(crate) const LANE_BITS: usize = 51;

/// `INVERSES[k][j]` is 1/pⱼ modulo pₖ, of least size, for j < k.
const INVERSES: [[f64; 4]; 4] = {
    let mut table = [[0.0; 4]; 4];
    let mut cell = 0;
    while cell < 16 {
        let (k, j) = (cell / 4, cell % 4);
        if j < k {
            // pⱼ is congruent to the small gap, so some small multiple of pₖ, plus 1, divides by it.
            let gap = WIDE_PRIMES[j] - WIDE_PRIMES[k];
            let mut multiple = 1;
            while multiple % gap != 0 {
                multiple += WIDE_PRIMES[k];
            }
            table[k][j] = centre((multiple / gap) as f64, WIDE_PRIMES[k] as f64);
        }
        cell += 1;
    }
    table
};

/// The fewest lanes that tell apart all integers up to `largest` in size.
pub(crate) fn lanes_for(largest: &BigUint) -> Result<usize, NumericError> {
    let mut product = BigUint::from(1_u8);
    for (lane, modulus) in WIDE_PRIMES.into_iter().enumerate() {
        product *= modulus;
        if largest * 2_u8 < product {
            return Ok(lane + 1);
        }
    }
    let available = product.bits() - 1;
    Err(NumericError::TooManyBits { needed: largest.bits() + 1, available })
}

/// Adding this to a float under 2⁵¹ in size leaves the nearest integer in the low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The nearest integer to `x`, for |x| ≤ 2⁵¹. Unlike a cast, this vectorises.
#[inline(always)]
pub(crate) fn to_integer(x: f64) -> i64 {
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
}

/// A residue as a float.
#[inline(always)]
pub(crate) fn to_float(residue: u64) -> f64 {
    f64::from_bits(ROUNDER.to_bits() | residue) - ROUNDER
}

/// The number of least size that is congruent to `x`, for |x| < 3p/2.
#[inline(always)]
const fn centre(x: f64, p: f64) -> f64 {
    let x = if x > p / 2.0 { x - p } else { x };
    if x < -p / 2.0 { x + p } else { x }
}

vectorised! {
    /// Turns residues into the digits of the lane that follows the `earlier` ones.
    pub(crate) fn to_digits(residues: &mut [f64], earlier: &[Vec<f64>]) {
        let p = WIDE_PRIMES[earlier.len()] as f64;
        let reciprocal = 1.0 / p;
        for x in residues.iter_mut() {
            *x = centre(*x, p);
        }
        for (digits, inverse) in earlier.iter().zip(INVERSES[earlier.len()]) {
            for (x, digit) in residues.iter_mut().zip(digits) {
                let difference = *x - digit;
                let high = difference * inverse;
                let low = difference.mul_add(inverse, -high);
                // The quotient is under 2⁵⁰ and off by less than 1, so what is left is exact.
                let quotient = (high * reciprocal + ROUNDER) - ROUNDER;
                *x = centre(quotient.mul_add(-p, high) + low, p);
            }
        }
    }
}

vectorised! {
    /// The integers as floats, with one rounding for each lane after the first.
    pub(crate) fn join_rounded(digits: &[Vec<f64>], out: &mut [f64]) {
        out.fill(0.0);
        for (digits, modulus) in digits.iter().zip(WIDE_PRIMES).rev() {
            for (x, &digit) in out.iter_mut().zip(digits) {
                *x = x.mul_add(modulus as f64, digit);
            }
        }
    }
}

vectorised! {
    /// The integers modulo 2⁶⁴.
    pub(crate) fn join_wrapping(digits: &[Vec<f64>], out: &mut [i64]) {
        out.fill(0);
        for (digits, modulus) in digits.iter().zip(WIDE_PRIMES).rev() {
            for (x, &digit) in out.iter_mut().zip(digits) {
                *x = x.wrapping_mul(modulus as i64).wrapping_add(to_integer(digit));
            }
        }
    }
}

/// The integer at `index`, in full.
pub(crate) fn join_exact(digits: &[Vec<f64>], index: usize) -> BigInt {
    let lanes = digits.iter().zip(WIDE_PRIMES).rev();
    lanes.fold(BigInt::ZERO, |x, (digits, modulus)| x * modulus + to_integer(digits[index]))
}
