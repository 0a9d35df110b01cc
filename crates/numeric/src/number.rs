//! What the conversions need from an entry of any type.

use half::{bf16, f16};
use num_bigint::{BigInt, Sign};
use num_traits::{FromPrimitive, ToPrimitive};

use crate::Element;

pub(crate) trait Number: Element {
    /// The nearest `f64`, or infinity for an integer beyond its range.
    fn real(&self) -> f64;

    /// The integer part.
    fn whole(&self) -> BigInt;

    /// Some `i64` that is congruent to the integer part.
    fn congruent(&self, modulus: u64) -> i64 {
        self.whole().congruent(modulus)
    }
}

macro_rules! numbers {
    (within_i64: $($integer:ty),*; floats: $($float:ty),*) => {
        $(impl Number for $integer {
            #[inline]
            fn real(&self) -> f64 {
                i64::from(*self) as f64
            }

            fn whole(&self) -> BigInt {
                BigInt::from(*self)
            }

            #[inline]
            fn congruent(&self, _: u64) -> i64 {
                i64::from(*self)
            }
        })*
        $(impl Number for $float {
            #[inline]
            fn real(&self) -> f64 {
                f64::from(*self)
            }

            fn whole(&self) -> BigInt {
                BigInt::from_f64(self.real()).unwrap_or_default()
            }
        })*
    };
}

numbers!(within_i64: bool, i8, i16, i32, i64, u8, u16, u32; floats: f16, bf16, f32, f64);

impl Number for u64 {
    #[inline]
    fn real(&self) -> f64 {
        *self as f64
    }

    fn whole(&self) -> BigInt {
        BigInt::from(*self)
    }

    #[inline]
    fn congruent(&self, modulus: u64) -> i64 {
        // 2¹³ times the modulus is just under 2⁶⁴.
        self.wrapping_sub((self >> 63) * (modulus << 13)) as i64
    }
}

impl Number for BigInt {
    fn real(&self) -> f64 {
        self.to_f64().unwrap_or(f64::INFINITY)
    }

    fn whole(&self) -> BigInt {
        self.clone()
    }

    fn congruent(&self, modulus: u64) -> i64 {
        self.to_i64().unwrap_or_else(|| {
            let step = |rest: u128, digit| (rest << 64 | u128::from(digit)) % u128::from(modulus);
            let rest = self.iter_u64_digits().rev().fold(0, step) as i64;
            if self.sign() == Sign::Minus { -rest } else { rest }
        })
    }
}
