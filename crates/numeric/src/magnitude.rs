//! Arithmetic for upper bounds: it rounds upwards, and neither overflows nor underflows.

use std::ops::{Add, Mul};

use num_bigint::BigUint;

use crate::scales::{power_of_two, scale};

/// The number `fraction`·2^`exponent`, with the fraction in [1, 2), or zero.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Magnitude {
    exponent: i64,
    fraction: f64,
}

impl Magnitude {
    pub const ZERO: Self = Self { exponent: i64::MIN, fraction: 0.0 };
    pub const ONE: Self = Self::power(0);
    /// The relative error of rounding to the nearest `f64`.
    pub const ROUNDOFF: Self = Self::power(-53);
    /// The absolute error of rounding to the nearest `f64` below the normal range.
    pub const UNDERFLOW: Self = Self::power(-1075);

    pub const fn power(exponent: i64) -> Self {
        Self { exponent, fraction: 1.0 }
    }

    /// Exactly `x`, which is finite and not negative.
    #[inline]
    pub fn new(x: f64) -> Self {
        if x == 0.0 {
            return Self::ZERO;
        }
        let lift = if x < f64::MIN_POSITIVE { 64 } else { 0 };
        let bits = (x * power_of_two(lift)).to_bits();
        Self {
            exponent: (bits >> 52) as i64 - 1023 - i64::from(lift),
            fraction: f64::from_bits(bits & ((1 << 52) - 1) | 1_f64.to_bits()),
        }
    }

    /// At least the size of `x`.
    pub fn of_integer(x: i64) -> Self {
        let near = x.unsigned_abs() as f64;
        Self::new(if (near as u64) < x.unsigned_abs() { near.next_up() } else { near })
    }

    /// At least `x`.
    pub fn of_big(x: &BigUint) -> Self {
        let cut = x.bits().saturating_sub(53);
        let top = (x >> cut).iter_u64_digits().next().unwrap_or(0) + u64::from(cut > 0);
        Self::new(top as f64).shifted(cut as i32)
    }

    /// The least power of two that is larger, by its exponent; 0 for zero.
    pub fn bits(self) -> i64 {
        if self.is_zero() { 0 } else { self.exponent + 1 }
    }

    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    /// At least the square root of `count`.
    pub fn root(count: usize) -> Self {
        Self::new((count as f64).sqrt() * (1.0 + 2.0 * f64::EPSILON))
    }

    /// At least the 2-norm of `parts`.
    pub fn norm(parts: impl Iterator<Item = Self>) -> Self {
        let sum = parts.fold(Self::ZERO, |sum, part| sum + part * part);
        if sum.is_zero() {
            return sum;
        }
        let odd = (sum.exponent & 1) as i32;
        Self::above((sum.fraction * power_of_two(odd)).sqrt(), sum.exponent >> 1)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.fraction == 0.0
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// This times 2^`by`.
    #[inline]
    pub fn shifted(self, by: i32) -> Self {
        if self.is_zero() { self } else { Self { exponent: self.exponent + i64::from(by), ..self } }
    }

    /// The largest shift that leaves this at or below `limit`, which is not zero; 0 for zero.
    #[inline]
    pub fn headroom(self, limit: Self) -> i32 {
        if self.is_zero() {
            return 0;
        }
        (limit.exponent - self.exponent) as i32 - i32::from(self.fraction > limit.fraction)
    }

    /// Shifts that add up to `total` and bring `sizes`, none of them zero, within a factor of four
    /// of each other.
    #[inline]
    pub fn level(sizes: &[Self], total: i32) -> impl Iterator<Item = i32> {
        let count = sizes.len() as i32;
        let bits = total + sizes.iter().map(|size| size.exponent as i32).sum::<i32>();
        let (each, spare) = (bits.div_euclid(count), bits.rem_euclid(count));
        (0..).zip(sizes).map(move |(k, size)| each + i32::from(k < spare) - size.exponent as i32)
    }

    /// The next `f64` upwards, which may be infinity.
    pub fn to_f64(self) -> f64 {
        let near = scale(self.fraction, self.exponent.clamp(-2000, 2000) as i32);
        if near.is_finite() && Self::new(near) < self { near.next_up() } else { near }
    }

    /// The integer part, which still bounds any integer that this bounds.
    pub fn floor(self) -> BigUint {
        if self.exponent < 0 {
            return BigUint::ZERO;
        }
        BigUint::from((self.fraction * power_of_two(52)) as u64) << self.exponent >> 52
    }

    #[inline]
    fn above(fraction: f64, exponent: i64) -> Self {
        let unit = Self::new(fraction.next_up());
        Self { exponent: exponent + unit.exponent, ..unit }
    }
}

impl Mul for Magnitude {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        Self::above(self.fraction * other.fraction, self.exponent + other.exponent)
    }
}

impl Add for Magnitude {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (large, small) = if self > other { (self, other) } else { (other, self) };
        if small.is_zero() {
            return large;
        }
        let gap = (small.exponent - large.exponent).max(-100) as i32;
        Self::above(large.fraction + small.fraction * power_of_two(gap), large.exponent)
    }
}
