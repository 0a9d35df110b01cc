//! Any `ark-ff` prime field as a lane, on plain loops.

use std::marker::PhantomData;

use ark_ff::{BigInteger, PrimeField};
use bytes::Bytes;
use crossalign_kernel::{MatMut, MatRef};

use crate::{Block, Field, Keystream, Lane};

/// The lane of the field `F`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ark<F>(PhantomData<F>);

/// The element with these limbs, least significant first, if they are below the modulus.
fn from_limbs<F: PrimeField>(limbs: &[u64]) -> Option<F> {
    let mut integer = F::BigInt::default();
    integer.as_mut().copy_from_slice(limbs);
    F::from_bigint(integer)
}

impl<F: PrimeField> Lane for Ark<F> {
    type Word = F;
    type Element = F;
    const BYTES: usize = 8 * F::BigInt::NUM_LIMBS;

    fn bits(&self) -> u32 {
        F::MODULUS_BIT_SIZE - 1
    }

    fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    fn word(element: F) -> F {
        element
    }

    fn element(word: F) -> F {
        word
    }

    fn to_integer(word: F) -> u64 {
        word.into_bigint().as_ref()[0]
    }

    fn from_integer(integer: u64) -> F {
        integer.into()
    }

    fn mul_add(&self, c: MatMut<F>, a: MatRef<F>, b: MatRef<F>) {
        <F as Field>::mul_add(c, a, b);
    }

    fn combine_here(&self, by: MatRef<F>, inputs: &[&[F]], outputs: &mut [&mut [F]]) {
        assert_eq!((by.rows(), by.cols()), (outputs.len(), inputs.len()));
        for (i, output) in outputs.iter_mut().enumerate() {
            output.fill(F::default());
            for (j, input) in inputs.iter().enumerate() {
                self.add_scaled(output, by.get(i, j), input);
            }
        }
    }

    fn add(&self, sum: &mut [F], x: &[F]) {
        self.add_scaled(sum, <F as Field>::ONE, x);
    }

    fn add_scaled(&self, sum: &mut [F], factor: F, x: &[F]) {
        <F as Field>::add_scaled(sum, factor, x);
    }

    fn mul_entries(&self, product: &mut [F], x: &[F]) {
        assert_eq!(product.len(), x.len());
        product.iter_mut().zip(x).for_each(|(product, x)| *product *= x);
    }

    fn dot(&self, x: &[F], y: &[F]) -> F {
        assert_eq!(x.len(), y.len());
        x.iter().zip(y).map(|(x, y)| *x * y).sum()
    }

    fn contains(&self, _: &[F]) -> bool {
        true
    }

    fn draw(&self, stream: &Keystream, first: usize, out: &mut [F]) {
        stream.draw_by_rejection(F::MODULUS_BIT_SIZE, first, out, from_limbs);
    }

    fn pack(words: Vec<F>) -> Bytes {
        words.iter().flat_map(|word| word.into_bigint().to_bytes_le()).collect()
    }

    fn unpack(bytes: Bytes) -> Option<Block<F>> {
        let limbs: Vec<u64> = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
        bytes.len().is_multiple_of(Self::BYTES).then_some(())?;
        let elements = limbs.chunks(F::BigInt::NUM_LIMBS).map(from_limbs);
        Some(Box::new(elements.collect::<Option<Vec<F>>>()?))
    }
}
