//! The one routine behind shares and noise: a small matrix times data blocks and fresh masks.

use std::ops::Range;

use crossalign_field::{Field, Matrix, Position, Uniform};
use crossalign_transport::Payload;

use crate::Refusal;

/// Each lane takes two of a generator's 16-bit purposes, and the last purpose is reserved.
pub(crate) const LANES: usize = u16::MAX as usize / 2;

/// What a generator's blocks are drawn for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Masks,
    Noise,
}

/// A party's masks for one lane.
#[derive(Clone, Copy)]
pub(crate) struct Masks<'a, F> {
    pub(crate) generator: &'a dyn Uniform<F>,
    pub(crate) lane: usize,
    pub(crate) purpose: Purpose,
}

impl<F: Field> Masks<'_, F> {
    /// `outputs = matrix · (data, masks)` over `range`, with as many masks as the matrix has columns
    /// left. Each `group` has masks of its own.
    pub(crate) fn mix(
        &self,
        matrix: &Matrix<F>,
        data: &[F],
        group: usize,
        range: Range<usize>,
        outputs: &mut [&mut [F]],
    ) {
        let len = range.len();
        let count = matrix.cols() - data.len() / len;
        let purpose = 2 * self.lane as u16 + self.purpose as u16;
        let mut masks = F::zeros(count * len);
        for (i, mask) in masks.chunks_mut(len).enumerate() {
            // Groups need not have equally many masks, so each gets a fixed span of block numbers.
            let block = (group << 16) + i;
            self.generator.fill(Position { purpose, block, offset: range.start }, mask);
        }
        let inputs: Vec<&[F]> = data.chunks(len).chain(masks.chunks(len)).collect();
        F::combine(matrix.view(), &inputs, outputs);
        masks.fill(F::ZERO);
        std::hint::black_box(&masks);
    }
}

pub(crate) fn pack<F: Field>(values: Vec<F>) -> Payload {
    Payload { words: F::into_words(values), width: F::WORDS }
}

pub(crate) fn unpack<F: Field>(payload: Payload, expected: usize) -> Result<Vec<F>, Refusal> {
    let fits = payload.width == F::WORDS && payload.words.len() == expected * F::WORDS;
    fits.then(|| F::from_words(payload.words)).flatten().ok_or(Refusal::MalformedPanel { expected })
}
