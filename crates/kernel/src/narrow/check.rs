//! A trial of one instruction set against the portable code.

use super::isa::Simd;
use super::isa::portable::Portable;
use super::methods::multiply;
use super::modulus::Modulus;
use crate::product::operands::{Input, Output, Region};
use crate::product::tuning::Tuning;
use crate::{MatMut, MatRef};

/// Rows, inner length and columns: one for each method, past the limit of its sums.
const SHAPES: [[usize; 3]; 3] = [[13, 71, 19], [3, 37, 21], [5, 150, 1]];

/// Whether it gives the same products, of mixed entries and of extreme ones.
pub(super) fn agrees_with_portable<S: Simd>(simd: S) -> bool {
    let Some(modulus) = Modulus::new(simd.modulus().value) else { return false };
    let p = usize::from(modulus.value);
    let fills: [&dyn Fn(usize) -> usize; 3] =
        [&|at| at * at * 7919 % p, &|_| p / 2, &|_| p / 2 + 1];
    SHAPES.iter().flat_map(|shape| fills.map(|fill| (shape, fill))).all(|(&[m, k, n], fill)| {
        let words = Vec::from_iter((0..k * m.max(n)).map(|at| fill(at) as u16));
        let (a, b) = (MatRef::new(&words, m, k), MatRef::new(&words, k, n));
        product(simd, a, b) == product(Portable(modulus), a, b)
    })
}

fn product<S: Simd>(simd: S, a: MatRef<u16>, b: MatRef<u16>) -> Vec<u16> {
    let mut c = vec![1; a.rows() * b.cols()];
    let mut sum = Output::AddTo(Region::new(MatMut::new(&mut c, a.rows(), b.cols())));
    simd.run(
        #[inline(always)]
        || multiply(simd, &mut sum, a, Input::Matrix(b), Tuning::MEASURED),
    );
    c
}
