//! The [`Field`] trait: arithmetic on whole blocks, routed to the kernel where the field allows.

use std::borrow::Cow;

use ark_ff::{BigInteger, PrimeField};
use crossalign_kernel::{MatMut, MatRef};
use rayon::prelude::*;

use crate::cast::Native;
use crate::reference;

/// Multiply-adds in one `combine` above which a second thread pays.
const PARALLEL_WORK: usize = 1 << 21;

/// A prime field with bulk arithmetic. Every [`PrimeField`] is one.
///
/// Slices and views of unequal size are a programming error, and panic.
pub trait Field: PrimeField {
    /// The `u64` words that one element takes in a message or a file.
    const WORDS: usize = Self::BigInt::NUM_LIMBS;

    /// `c += a · b`, on all cores.
    fn mul_add(c: MatMut<Self>, a: MatRef<Self>, b: MatRef<Self>) {
        match Native::get() {
            Some(n) => n.kernel.mul_add(n.view_mut(c), n.view(a), n.view(b)),
            None => reference::mul_add(c, a, b),
        }
    }

    /// A small matrix times a stack of blocks: `outputs[i] = Σ by[i][j] · inputs[j]`.
    fn combine(by: MatRef<Self>, inputs: &[&[Self]], outputs: &mut [&mut [Self]]) {
        let len = outputs.first().map_or(0, |output| output.len());
        // Checked here, because cutting the blocks into parts would hide a longer one.
        assert!(outputs.iter().all(|output| output.len() == len));
        assert!(outputs.is_empty() || inputs.iter().all(|input| input.len() == len));
        if len * by.rows() * by.cols() < PARALLEL_WORK {
            return combine_here(by, inputs, outputs);
        }
        let step = len.div_ceil(rayon::current_num_threads()).next_multiple_of(64);
        let mut parts: Vec<Vec<&mut [Self]>> = (0..len).step_by(step).map(|_| Vec::new()).collect();
        for output in outputs {
            parts.iter_mut().zip(output.chunks_mut(step)).for_each(|(part, c)| part.push(c));
        }
        parts.into_par_iter().enumerate().for_each(|(i, mut outputs)| {
            let range = i * step..len.min((i + 1) * step);
            let inputs: Vec<&[Self]> = inputs.iter().map(|input| &input[range.clone()]).collect();
            combine_here(by, &inputs, &mut outputs);
        });
    }

    /// `sum += x`.
    fn add_entries(sum: &mut [Self], x: &[Self]) {
        match Native::get() {
            Some(n) => n.kernel.add(n.words_mut(sum), n.words(x)),
            None => reference::add_scaled(sum, Self::ONE, x),
        }
    }

    /// `sum += factor · x`.
    fn add_scaled(sum: &mut [Self], factor: Self, x: &[Self]) {
        match Native::get() {
            Some(n) => n.kernel.add_scaled(n.words_mut(sum), n.words(&[factor])[0], n.words(x)),
            None => reference::add_scaled(sum, factor, x),
        }
    }

    /// `product *= x`, entry by entry.
    fn mul_entries(product: &mut [Self], x: &[Self]) {
        assert_eq!(product.len(), x.len());
        match Native::get() {
            Some(n) => n.kernel.mul_entries(n.words_mut(product), n.words(x)),
            None => product.iter_mut().zip(x).for_each(|(p, x)| *p *= x),
        }
    }

    /// The inner product.
    fn dot(x: &[Self], y: &[Self]) -> Self {
        assert_eq!(x.len(), y.len());
        match Native::get() {
            Some(n) => Self::from(n.kernel.dot(n.words(x), n.words(y))),
            None => x.iter().zip(y).map(|(x, y)| *x * y).sum(),
        }
    }

    /// A block of zeros. For a lane, its pages are not touched until they are used.
    fn zeros(len: usize) -> Vec<Self> {
        match Native::get() {
            Some(n) => n.element_vec(vec![0; len]),
            None => vec![Self::ZERO; len],
        }
    }

    /// The canonical limbs of each element, least significant first.
    fn as_words(values: &[Self]) -> Cow<'_, [u64]> {
        if let Some(n) = Native::get() {
            return Cow::Borrowed(n.words(values));
        }
        let mut words = Vec::with_capacity(values.len() * Self::WORDS);
        values.iter().for_each(|value| words.extend_from_slice(value.into_bigint().as_ref()));
        Cow::Owned(words)
    }

    /// [`Field::as_words`], keeping the allocation where it can.
    fn into_words(values: Vec<Self>) -> Vec<u64> {
        match Native::get() {
            Some(n) => n.word_vec(values),
            None => Self::as_words(&values).into_owned(),
        }
    }

    /// The inverse of [`Field::into_words`]; `None` if any element is out of range or cut short.
    fn from_words(words: Vec<u64>) -> Option<Vec<Self>> {
        match Native::get() {
            Some(n) => n.kernel.all_reduced(&words).then(|| n.element_vec(words)),
            None if !words.len().is_multiple_of(Self::WORDS) => None,
            None => words.chunks(Self::WORDS).map(reference::from_limbs).collect(),
        }
    }

    /// Words that were checked before, as elements; `None` for a field that needs a conversion.
    fn view_words(words: &[u64]) -> Option<&[Self]> {
        Native::get().map(|n| n.elements(words))
    }
}

impl<F: PrimeField> Field for F {}

fn combine_here<F: Field>(by: MatRef<F>, inputs: &[&[F]], outputs: &mut [&mut [F]]) {
    let Some(n) = Native::get() else {
        return reference::combine(by, inputs, outputs);
    };
    let inputs: Vec<&[u64]> = inputs.iter().map(|input| n.words(input)).collect();
    let mut outputs: Vec<&mut [u64]> = outputs.iter_mut().map(|out| n.words_mut(out)).collect();
    n.kernel.combine(n.view(by), &inputs, &mut outputs);
}
