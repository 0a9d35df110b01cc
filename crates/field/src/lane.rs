//! The [`Lane`] trait: arithmetic on whole blocks, with the prime as a value.

use bytes::Bytes;
use crossalign_kernel::{MatMut, MatRef};
use rayon::prelude::*;

use crate::{Field, Keystream};

/// Multiply-adds in one `combine` above which a second thread pays.
const PARALLEL_WORK: usize = 1 << 21;

/// Words that came in a message.
pub type Block<W> = Box<dyn AsRef<[W]> + Send + Sync>;

/// One field that a job runs in. Slices and views of unequal size are a programming error, and panic.
pub trait Lane: Copy + Send + Sync + 'static {
    /// An element as blocks hold it. The default is zero.
    type Word: Copy + Default + PartialEq + Send + Sync + 'static;
    /// An element as codes compute with it.
    type Element: Field;
    /// The bytes that one element takes in a message or a file.
    const BYTES: usize;

    /// The field has at least two to this power of elements.
    fn bits(&self) -> u32;

    /// Runs `work`, which may compute with this lane's elements on the calling thread.
    fn enter<T>(&self, work: impl FnOnce() -> T) -> T;

    /// An element as a word.
    fn word(element: Self::Element) -> Self::Word;

    /// A word as an element.
    fn element(word: Self::Word) -> Self::Element;

    /// The low 64 bits of a word, as a whole number below the prime.
    fn to_integer(word: Self::Word) -> u64;

    /// The word of a whole number below the prime.
    fn from_integer(integer: u64) -> Self::Word;

    /// `c += a · b`, on all cores.
    fn mul_add(&self, c: MatMut<Self::Word>, a: MatRef<Self::Word>, b: MatRef<Self::Word>);

    /// [`Lane::combine`] on the calling thread.
    fn combine_here(
        &self,
        by: MatRef<Self::Word>,
        inputs: &[&[Self::Word]],
        outputs: &mut [&mut [Self::Word]],
    );

    /// `sum += x`.
    fn add(&self, sum: &mut [Self::Word], x: &[Self::Word]);

    /// `sum += factor · x`.
    fn add_scaled(&self, sum: &mut [Self::Word], factor: Self::Word, x: &[Self::Word]);

    /// `product *= x`, entry by entry.
    fn mul_entries(&self, product: &mut [Self::Word], x: &[Self::Word]);

    /// The inner product.
    fn dot(&self, x: &[Self::Word], y: &[Self::Word]) -> Self::Word;

    /// Whether every word is an element of this field.
    fn contains(&self, words: &[Self::Word]) -> bool;

    /// Fills `out` with the uniform elements that `stream` gives from number `first` on. Each
    /// depends only on the stream and its number.
    fn draw(&self, stream: &Keystream, first: usize, out: &mut [Self::Word]);

    /// Words as the little-endian bytes of a message.
    fn pack(words: Vec<Self::Word>) -> Bytes;

    /// The inverse of [`Lane::pack`], or `None`. The words still need [`Lane::contains`].
    fn unpack(bytes: Bytes) -> Option<Block<Self::Word>>;

    /// A small matrix times a stack of blocks: `outputs[i] = Σ by[i][j] · inputs[j]`.
    fn combine(
        &self,
        by: MatRef<Self::Word>,
        inputs: &[&[Self::Word]],
        outputs: &mut [&mut [Self::Word]],
    ) {
        let len = outputs.first().map_or(0, |output| output.len());
        // Checked here, because cutting the blocks into parts would hide a longer one.
        assert!(outputs.iter().all(|output| output.len() == len));
        assert!(outputs.is_empty() || inputs.iter().all(|input| input.len() == len));
        if len * by.rows() * by.cols() < PARALLEL_WORK {
            return self.combine_here(by, inputs, outputs);
        }
        let step = len.div_ceil(rayon::current_num_threads()).next_multiple_of(64);
        let mut parts: Vec<Vec<_>> = (0..len).step_by(step).map(|_| Vec::new()).collect();
        for output in outputs {
            parts.iter_mut().zip(output.chunks_mut(step)).for_each(|(part, c)| part.push(c));
        }
        parts.into_par_iter().enumerate().for_each(|(i, mut outputs)| {
            let range = i * step..len.min((i + 1) * step);
            let inputs: Vec<_> = inputs.iter().map(|input| &input[range.clone()]).collect();
            self.combine_here(by, &inputs, &mut outputs);
        });
    }
}

/// Overwrites secret words that are about to be freed.
pub fn wipe<W: Copy + Default>(words: &mut [W]) {
    words.fill(W::default());
    std::hint::black_box(words);
}

/// Where the entries of a rectangle lie: (r, c) of lane l is at `l * lane + r * row + c`.
#[derive(Debug, Clone, Copy)]
pub struct Strides {
    /// The distance between two rows.
    pub row: usize,
    /// The distance between two lanes.
    pub lane: usize,
}
