//! The lanes whose elements are plain machine words, which the kernel and files use as they lie.

use std::marker::PhantomData;

use bytes::Bytes;
use crossalign_kernel::{Kernel, MatMut, MatRef};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::residue::{kernel, modulo};
use crate::{Block, Keystream, Lane, Residue, WIDE_PRIMES};

#[cfg(target_endian = "big")]
compile_error!("messages and files hold little-endian words, which are used in place");

/// A lane that jobs run in.
pub trait MachineLane: Lane<Element = Residue, Word: FromBytes + IntoBytes + Immutable> {}

/// A 51-bit prime in 64-bit words.
#[derive(Debug, Clone, Copy)]
pub struct Wide(Kernel);

impl Wide {
    /// The lane with this index in [`WIDE_PRIMES`].
    ///
    /// # Panics
    /// If there is none.
    pub fn new(index: usize) -> Self {
        Self(kernel(WIDE_PRIMES[index]))
    }
}

impl MachineLane for Wide {}

impl Lane for Wide {
    type Word = u64;
    type Element = Residue;
    const BYTES: usize = 8;

    fn bits(&self) -> u32 {
        self.0.modulus().ilog2()
    }

    fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        modulo(self.0.modulus(), work)
    }

    fn word(element: Residue) -> u64 {
        element.0
    }

    fn element(word: u64) -> Residue {
        Residue(word)
    }

    fn mul_add(&self, c: MatMut<u64>, a: MatRef<u64>, b: MatRef<u64>) {
        self.0.mul_add(c, a, b);
    }

    fn combine_here(&self, by: MatRef<u64>, inputs: &[&[u64]], outputs: &mut [&mut [u64]]) {
        self.0.combine(by, inputs, outputs);
    }

    fn add(&self, sum: &mut [u64], x: &[u64]) {
        self.0.add(sum, x);
    }

    fn add_scaled(&self, sum: &mut [u64], factor: u64, x: &[u64]) {
        self.0.add_scaled(sum, factor, x);
    }

    fn mul_entries(&self, product: &mut [u64], x: &[u64]) {
        self.0.mul_entries(product, x);
    }

    fn dot(&self, x: &[u64], y: &[u64]) -> u64 {
        self.0.dot(x, y)
    }

    fn contains(&self, words: &[u64]) -> bool {
        self.0.all_reduced(words)
    }

    fn draw(&self, stream: &Keystream, first: usize, out: &mut [u64]) {
        stream.fill(0, 8 * first as u64, out.as_mut_bytes());
        if !self.0.truncate(out) {
            let accept = |limbs: &[u64]| (limbs[0] < self.0.modulus()).then_some(limbs[0]);
            stream.draw_by_rejection(self.bits() + 1, first, out, accept);
        }
    }

    fn pack(words: Vec<u64>) -> Bytes {
        Bytes::from_owner(AsBytes(words))
    }

    fn unpack(bytes: Bytes) -> Option<Block<u64>> {
        as_words(bytes)
    }
}

struct AsBytes<W>(Vec<W>);

impl<W: IntoBytes + Immutable> AsRef<[u8]> for AsBytes<W> {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

struct AsWords<W>(Bytes, PhantomData<W>);

impl<W: FromBytes + Immutable> AsRef<[W]> for AsWords<W> {
    fn as_ref(&self) -> &[W] {
        <[W]>::ref_from_bytes(&self.0).expect("the bytes were found to be aligned words")
    }
}

/// Copies the bytes only if they are not aligned.
fn as_words<W>(bytes: Bytes) -> Option<Block<W>>
where
    W: FromBytes + IntoBytes + Immutable + Copy + Default + Send + Sync + 'static,
{
    if <[W]>::ref_from_bytes(&bytes).is_ok() {
        return Some(Box::new(AsWords(bytes, PhantomData)));
    }
    bytes.len().is_multiple_of(size_of::<W>()).then(|| {
        let mut words = vec![W::default(); bytes.len() / size_of::<W>()];
        words.as_mut_bytes().copy_from_slice(&bytes);
        Box::new(words) as Block<W>
    })
}
