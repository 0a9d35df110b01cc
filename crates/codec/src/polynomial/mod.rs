//! Polynomials and power series over any [`Field`], on `ark-poly`.
//!
//! A lane's prime is known only to the calling thread. Any crate in a build may turn on `ark-poly`'s
//! feature `parallel`, which hands `evaluate`, `+` and scaling to other threads. So those are not used
//! here, and the tests run with that feature.

mod coefficient;
mod series;

use std::ops::{Mul, Sub};

use ark_poly::univariate::DensePolynomial;
use ark_poly::{DenseUVPolynomial, Polynomial as _};
use crossalign_field::Field;

use coefficient::Coefficient;
pub(crate) use series::Series;

pub(crate) struct Polynomial<F: Field>(DensePolynomial<Coefficient<F>>);

impl<F: Field> Polynomial<F> {
    /// From its coefficients, the constant first.
    pub(crate) fn new(coefficients: impl IntoIterator<Item = F>) -> Self {
        let coefficients = coefficients.into_iter().map(Coefficient).collect();
        Self(DensePolynomial::from_coefficients_vec(coefficients))
    }

    /// x to this power.
    pub(crate) fn power(exponent: usize) -> Self {
        Self::new([F::ONE]).raised(exponent)
    }

    /// `None` for zero, which is less than any degree.
    pub(crate) fn degree(&self) -> Option<usize> {
        (!self.0.is_empty()).then(|| self.0.degree())
    }

    fn coefficient(&self, power: usize) -> F {
        self.0.get(power).map_or(F::ZERO, |it| it.0)
    }

    /// Without the remainder. The divisor must not be zero.
    pub(crate) fn quotient(&self, divisor: &Self) -> Self {
        Self(self.0.naive_div(&divisor.0))
    }

    /// Times x to this power.
    fn raised(&self, by: usize) -> Self {
        Self::new(std::iter::repeat_n(F::ZERO, by).chain(self.0.iter().map(|it| it.0)))
    }

    /// Over x, without the remainder.
    fn lowered(mut self) -> Self {
        self.0.coeffs.drain(..self.0.len().min(1));
        self
    }

    /// Whether x − `root` leaves no remainder.
    pub(crate) fn has_root(&self, root: F) -> bool {
        let quotient = self.quotient(&Self::new([-root, F::ONE]));
        self.coefficient(0) == -root * quotient.coefficient(0)
    }
}

impl<F: Field> Mul for &Polynomial<F> {
    type Output = Polynomial<F>;

    /// The primes of lanes have too few roots of unity for an FFT.
    fn mul(self, other: Self) -> Polynomial<F> {
        Polynomial(self.0.naive_mul(&other.0))
    }
}

impl<F: Field> Sub for &Polynomial<F> {
    type Output = Polynomial<F>;

    fn sub(self, other: Self) -> Polynomial<F> {
        Polynomial(&self.0 - &other.0)
    }
}
