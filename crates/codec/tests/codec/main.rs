//! Points, Reed–Solomon decoding, pole codes and the matrix chain.

mod chain;
mod lanes;
mod locate;
mod poles;
mod reed_solomon;
mod refusals;

use crossalign_field::{Field, Matrix, Shape, Wide};
use crossalign_testkit::TestRng;
use crossalign_testkit::fields::{F11, F51 as Big};

fn random<F: Field>(case: usize, rows: usize, cols: usize) -> Matrix<F> {
    let mut rng = TestRng::new(case as u8);
    (0..case / 256).for_each(|_| _ = rng.roll(0..=1));
    rng.matrix(&Wide::new(0), Shape::new(rows, cols)).map(F::from)
}

/// Each column of `coefficients` is a polynomial; row s of the result is their values at α_s.
fn evaluate<F: Field>(alphas: &[F], coefficients: &Matrix<F>) -> Matrix<F> {
    Matrix::from_fn(alphas.len(), coefficients.cols(), |s, j| {
        coefficients.column(j).iter().rfold(F::ZERO, |sum, c| sum * alphas[s] + c)
    })
}

/// Every subset of `0..n`, in descending order so that no server's index is its place.
fn subsets(n: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..1u32 << n).map(move |bits| (0..n).rev().filter(|i| bits >> i & 1 == 1).collect())
}
