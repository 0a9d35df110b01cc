//! The numbers in an expression, which are kept exact until a scale is chosen.

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive};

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

    /// Its value, if it is an integer in NumPy too, and fits.
    pub fn whole(&self) -> Option<i64> {
        self.numerator.to_i64().filter(|_| !self.is_float)
    }

    /// An integer and a scale s that make it to within 2⁻ˢ, cut towards zero after so many `bits`,
    /// and whether they make it exactly. Integers are never cut.
    pub fn binary(&self, bits: u32) -> (BigInt, i32, bool) {
        if !self.is_float || self.numerator == BigInt::ZERO {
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
