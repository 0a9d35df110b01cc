//! Points, Reed–Solomon decoding, pole codes and the matrix chain.

mod chain;
mod locate;
mod poles;
mod reed_solomon;
mod refusals;

use ark_ff::{Fp64, MontBackend, MontConfig};
use crossalign_field::{Field, Lane, Matrix, Position, Seed, Uniform};

#[derive(MontConfig)]
#[modulus = "11"]
#[generator = "2"]
struct F11Config;
type F11 = Fp64<MontBackend<F11Config, 1>>;
type Big = Lane<0>;

fn random<F: Field>(block: usize, rows: usize, cols: usize) -> Matrix<F> {
    let mut entries = F::zeros(rows * cols);
    Seed::restore([1; 32]).fill(Position { purpose: 0, block, offset: 0 }, &mut entries);
    Matrix::from_vec(rows, cols, entries)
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
