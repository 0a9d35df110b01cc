//! The first terms of a power series in t.

use crossalign_field::{Field, Matrix};

use super::Polynomial;

/// Held as a polynomial in 1/t, so that long division yields the series' terms from the first on.
pub(crate) struct Series<F: Field> {
    /// The series times (1/t)^(len − 1).
    reversed: Polynomial<F>,
    len: usize,
}

impl<F: Field> Series<F> {
    /// So many terms of `scale` times the product of (c + t) over `constants`. `len` is at least one.
    pub(crate) fn product(len: usize, scale: F, constants: impl IntoIterator<Item = F>) -> Self {
        // One term is a plain number, and most series have no more.
        if len == 1 {
            let value = scale * constants.into_iter().product::<F>();
            return Self { reversed: Polynomial::new([value]), len };
        }
        let mut reversed = Polynomial::new([scale]).raised(len - 1);
        for constant in constants {
            reversed = (&Polynomial::new([F::ONE, constant]) * &reversed).lowered();
        }
        Self { reversed, len }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Over a series of the same length, whose first term is not zero.
    pub(crate) fn over(&self, divisor: &Self) -> Self {
        let dividend = self.reversed.raised(self.len - 1);
        Self { reversed: dividend.quotient(&divisor.reversed), len: self.len }
    }

    /// Column j has the terms of `scales[j]` times this series over (1 − `ratios[j]` · t).
    pub(crate) fn over_each(&self, ratios: &[F], scales: &[F]) -> Matrix<F> {
        if self.len == 1 {
            let value = self.term(0);
            return Matrix::from_fn(1, scales.len(), |_, j| value * scales[j]);
        }
        let (dividend, mut matrix) =
            (self.reversed.raised(1), Matrix::zeros(self.len, ratios.len()));
        for (j, (&ratio, &scale)) in ratios.iter().zip(scales).enumerate() {
            let reversed = dividend.quotient(&Polynomial::new([-ratio, F::ONE]));
            let quotient = Self { reversed, len: self.len };
            (0..self.len).for_each(|i| matrix[(i, j)] = scale * quotient.term(i));
        }
        matrix
    }

    fn term(&self, power: usize) -> F {
        self.reversed.coefficient(self.len - 1 - power)
    }
}
