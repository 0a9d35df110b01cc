//! Plain loops for the fields that the kernel does not serve.

use ark_ff::PrimeField;
use crossalign_kernel::{MatMut, MatRef};

pub(crate) fn mul_add<F: PrimeField>(mut c: MatMut<F>, a: MatRef<F>, b: MatRef<F>) {
    assert_eq!((a.rows(), a.cols(), b.cols()), (c.rows(), b.rows(), c.cols()));
    for i in 0..a.rows() {
        for (j, entry) in c.row_mut(i).iter_mut().enumerate() {
            *entry += (0..a.cols()).map(|k| a.get(i, k) * b.get(k, j)).sum::<F>();
        }
    }
}

pub(crate) fn combine<F: PrimeField>(by: MatRef<F>, inputs: &[&[F]], outputs: &mut [&mut [F]]) {
    assert_eq!((by.rows(), by.cols()), (outputs.len(), inputs.len()));
    for (i, output) in outputs.iter_mut().enumerate() {
        output.fill(F::ZERO);
        for (j, input) in inputs.iter().enumerate() {
            add_scaled(output, by.get(i, j), input);
        }
    }
}

pub(crate) fn add_scaled<F: PrimeField>(sum: &mut [F], factor: F, x: &[F]) {
    assert_eq!(sum.len(), x.len());
    sum.iter_mut().zip(x).for_each(|(s, x)| *s += factor * x);
}

/// The element with these little-endian limbs, if they are below the modulus.
pub(crate) fn from_limbs<F: PrimeField>(limbs: &[u64]) -> Option<F> {
    let mut integer = F::BigInt::default();
    integer.as_mut().copy_from_slice(limbs);
    F::from_bigint(integer)
}
