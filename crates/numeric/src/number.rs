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

    /// The bits of the integer part, or of some `i64` that is congruent to it if it has more than 64.
    fn word(&self, modulus: u64) -> u64 {
        self.whole().word(modulus)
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
            fn word(&self, _: u64) -> u64 {
                i64::from(*self) as u64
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
    fn word(&self, _: u64) -> u64 {
        *self
    }
}

impl Number for BigInt {
    fn real(&self) -> f64 {
        self.to_f64().unwrap_or(f64::INFINITY)
    }

    fn whole(&self) -> BigInt {
        self.clone()
    }

    fn word(&self, modulus: u64) -> u64 {
        self.to_i64().unwrap_or_else(|| {
            let step = |rest: u128, digit| (rest << 64 | u128::from(digit)) % u128::from(modulus);
            let rest = self.iter_u64_digits().rev().fold(0, step) as i64;
            if self.sign() == Sign::Minus { -rest } else { rest }
        }) as u64
    }
}
