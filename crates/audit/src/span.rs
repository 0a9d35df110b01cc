//! A subspace of vectors with one entry for each server.

use crossalign_field::{Field, Matrix};

/// Kept as the checks that its vectors pass, so that testing many at once is one matrix product.
#[derive(Clone)]
pub(crate) struct Span<F> {
    checks: Matrix<F>,
}

impl<F: Field> Span<F> {
    pub(crate) fn zero(servers: usize) -> Self {
        Self { checks: Matrix::from_fn(servers, servers, |i, j| F::from(i == j)) }
    }

    pub(crate) fn of(columns: &Matrix<F>) -> Self {
        Self { checks: columns.transpose().null_space().transpose() }
    }

    pub(crate) fn add(&mut self, columns: &Matrix<F>) {
        let misses = &self.checks * columns;
        if !misses.is_zero() {
            self.checks = &Self::of(&misses).checks * &self.checks;
        }
    }

    /// Adds the entrywise product of each column of `left` with each of `right`.
    pub(crate) fn add_products(&mut self, left: &Matrix<F>, right: &Matrix<F>) {
        for j in 0..left.cols() {
            self.add(&Matrix::from_fn(right.rows(), right.cols(), |s, k| {
                left[(s, j)] * right[(s, k)]
            }));
        }
    }

    pub(crate) fn holds(&self, columns: &Matrix<F>) -> bool {
        (&self.checks * columns).is_zero()
    }

    /// A basis, as columns.
    pub(crate) fn basis(&self) -> Matrix<F> {
        self.checks.null_space()
    }
}

pub(crate) fn columns_from<F: Field>(matrix: &Matrix<F>, first: usize) -> Matrix<F> {
    Matrix::from_fn(matrix.rows(), matrix.cols() - first, |i, j| matrix[(i, first + j)])
}
