//! The numbers in an expression, which are kept exact until a scale is chosen.

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive};

use crate::magnitude::Magnitude;
use crate::scales::power_of_two;

/// The most bits in either part of a fraction.
const MOST_BITS: u64 = 4096;

/// A fraction in its lowest terms.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Constant {
    numerator: BigInt,
    /// Positive.
    denominator: BigInt,
    /// Whether NumPy would hold it as a float.
    pub is_float: bool,
}

impl From<i64> for Constant {
    fn from(whole: i64) -> Self {
        Self { numerator: whole.into(), denominator: BigInt::one(), is_float: false }
    }
}

impl Constant {
    /// `None` if it is too long, or divides by zero.
    fn new(numerator: BigInt, denominator: BigInt, is_float: bool) -> Option<Self> {
        let common = numerator.gcd(&denominator) * denominator.signum();
        (denominator != BigInt::ZERO).then_some(())?;
        let (numerator, denominator) = (numerator / &common, denominator / common);
        let fits = numerator.bits().max(denominator.bits()) <= MOST_BITS;
        fits.then_some(Self { numerator, denominator, is_float })
    }

    /// These digits times ten to a power.
    pub fn decimal(digits: &str, power: i64, is_float: bool) -> Option<Self> {
        (digits.len() as u64).max(power.unsigned_abs()).lt(&MOST_BITS).then_some(())?;
        let (digits, ten) = (digits.parse::<BigInt>().ok()?, BigInt::from(10));
        let [up, down] = [power, -power].map(|power| ten.pow(power.max(0) as u32));
        Self::new(digits * up, down, is_float)
    }

    pub fn plus(&self, other: &Self) -> Option<Self> {
        let sum = &self.numerator * &other.denominator + &other.numerator * &self.denominator;
        Self::new(sum, &self.denominator * &other.denominator, self.is_float || other.is_float)
    }

    pub fn times(&self, other: &Self) -> Option<Self> {
        let (above, below) =
            (&self.numerator * &other.numerator, &self.denominator * &other.denominator);
        Self::new(above, below, self.is_float || other.is_float)
    }

    pub fn reciprocal(&self) -> Option<Self> {
        Self::new(self.denominator.clone(), self.numerator.clone(), true)
    }

    pub fn negated(self) -> Self {
        Self { numerator: -self.numerator, ..self }
    }

    pub fn is_positive(&self) -> bool {
        self.numerator.sign() == Sign::Plus
    }

    pub fn is_zero(&self) -> bool {
        self.numerator == BigInt::ZERO
    }

    pub fn is_one(&self) -> bool {
        self.numerator == self.denominator
    }

    /// The greatest fraction that all of these are whole multiples of, and those multiples. None is zero.
    pub fn in_common(all: &[Self]) -> Option<(Self, Vec<Self>)> {
        let above = all.iter().fold(BigInt::ZERO, |gcd, it| gcd.gcd(&it.numerator));
        let below = all.iter().fold(BigInt::one(), |lcm, it| lcm.lcm(&it.denominator));
        let common = Self::new(above, below, true)?;
        let inverse = common.reciprocal()?;
        Some((common, all.iter().map(|it| it.times(&inverse)).collect::<Option<_>>()?))
    }

    /// It as a fraction of odd numbers, times two to a power; `None` for zero.
    pub fn odd_part(&self) -> Option<(Self, i64)> {
        let (up, down) = (self.numerator.trailing_zeros()?, self.denominator.trailing_zeros()?);
        let (numerator, denominator) = (&self.numerator >> up, &self.denominator >> down);
        Some((Self { numerator, denominator, is_float: true }, up as i64 - down as i64))
    }

    /// The least power of two that its numerator is not past, by its exponent.
    pub fn bits(&self) -> i64 {
        (self.numerator.abs() - 1_u8).bits() as i64
    }

    /// About its size.
    pub fn size(&self) -> Magnitude {
        let (whole, scale, _) = self.binary(f64::MANTISSA_DIGITS);
        Magnitude::of_big(whole.magnitude()).shifted(-scale)
    }

    /// What [`binary`](Self::binary) makes of it.
    pub fn cut(&self, bits: u32) -> Self {
        let (whole, scale, _) = self.binary(bits);
        let [up, down] = [-scale, scale].map(|shift| shift.max(0) as u32);
        Self { numerator: whole << up, denominator: BigInt::one() << down, ..self.clone() }
    }

    /// Two floats whose sum, times two to a power, is it to within 2⁻¹⁰⁰ of itself.
    pub fn as_floats(&self) -> ([f64; 2], i32) {
        let (whole, scale, _) = Self { is_float: true, ..self.clone() }.binary(104);
        let point = whole.bits().saturating_sub(1) as i32;
        let high = whole.to_f64().unwrap_or_default();
        let low = (whole - BigInt::from(high as i128)).to_f64().unwrap_or_default();
        ([high, low].map(|part| part * power_of_two(-point)), point - scale)
    }

    /// Its value, if it is an integer in NumPy too, and fits.
    pub fn whole(&self) -> Option<i64> {
        self.numerator.to_i64().filter(|_| !self.is_float)
    }

    /// An integer and a scale s that make it to within 2⁻ˢ, cut towards zero after so many `bits`,
    /// and whether they make it exactly. Integers are never cut.
    pub fn binary(&self, bits: u32) -> (BigInt, i32, bool) {
        if !self.is_float || self.is_zero() {
            return (self.numerator.clone(), 0, true);
        }
        let scale = bits as i32 + self.denominator.bits() as i32 - self.numerator.bits() as i32;
        let [up, down] = [scale, -scale].map(|shift| shift.max(0) as u32);
        let (whole, rest) = (&self.numerator << up).div_rem(&(&self.denominator << down));
        match whole.trailing_zeros().filter(|_| rest == BigInt::ZERO) {
            Some(zeros) => (whole >> zeros, scale - zeros as i32, true),
            None => (whole, scale, false),
        }
    }
}
