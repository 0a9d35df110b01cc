//! The arithmetic that codes are written in.

use std::fmt::Debug;
use std::hash::Hash;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use crossalign_kernel::{MatMut, MatRef};

/// An element of a prime field, with the usual operators. Every `ark_ff::PrimeField` is one.
///
/// In a job, the prime is known only to the thread that calls a codec, and only during that call.
/// So a codec must not hand its arithmetic to other threads.
pub trait Field:
    Copy
    + Default
    + Debug
    + Eq
    + Hash
    + Send
    + Sync
    + 'static
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + Sum
    + Product
    + From<bool>
    + From<i32>
    + From<i64>
    + From<u64>
{
    /// Zero, which is the default too.
    const ZERO: Self;
    /// One.
    const ONE: Self;

    /// The number of elements, or `u64::MAX` if there are more.
    fn size() -> u64;

    /// One over this; `None` for zero.
    fn inverse(&self) -> Option<Self>;

    /// Whether it is zero.
    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    /// This to a power.
    fn pow(&self, exponent: u64) -> Self {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(Self::ONE, |power, bit| {
            if exponent >> bit & 1 == 1 { power * power * self } else { power * power }
        })
    }

    /// `c += a · b`. It panics if the shapes do not match.
    #[doc(hidden)]
    fn mul_add(mut c: MatMut<Self>, a: MatRef<Self>, b: MatRef<Self>) {
        assert_eq!((a.rows(), a.cols(), b.cols()), (c.rows(), b.rows(), c.cols()));
        for i in 0..a.rows() {
            for (j, entry) in c.row_mut(i).iter_mut().enumerate() {
                *entry += (0..a.cols()).map(|k| a.get(i, k) * b.get(k, j)).sum::<Self>();
            }
        }
    }

    /// `sum += factor · x`. It panics if the lengths differ.
    #[doc(hidden)]
    fn add_scaled(sum: &mut [Self], factor: Self, x: &[Self]) {
        assert_eq!(sum.len(), x.len());
        sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += factor * x);
    }
}

impl<F: ark_ff::PrimeField> Field for F {
    const ZERO: Self = <F as ark_ff::AdditiveGroup>::ZERO;
    const ONE: Self = <F as ark_ff::Field>::ONE;

    fn size() -> u64 {
        if F::MODULUS_BIT_SIZE > u64::BITS { u64::MAX } else { F::MODULUS.as_ref()[0] }
    }

    fn inverse(&self) -> Option<Self> {
        ark_ff::Field::inverse(self)
    }
}

/// Inverts every value but the zeros, for the price of one inversion.
pub fn invert_all<F: Field>(values: &mut [F]) {
    let (mut product, mut before) = (F::ONE, Vec::with_capacity(values.len()));
    for &value in values.iter().filter(|value| !value.is_zero()) {
        before.push(product);
        product *= value;
    }
    let mut inverse = F::ONE / product;
    let nonzero = values.iter_mut().rev().filter(|value| !value.is_zero());
    for (value, before) in nonzero.zip(before.into_iter().rev()) {
        (*value, inverse) = (inverse * before, inverse * *value);
    }
}
