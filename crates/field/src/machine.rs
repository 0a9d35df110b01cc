//! The lanes whose elements are plain machine words, which the kernel and files use as they lie.

use std::marker::PhantomData;

use bytes::Bytes;
use crossalign_kernel::{Kernel, MatMut, MatRef, Word};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::residue::{kernel, modulo};
use crate::{Block, Keystream, Lane, LaneWidth, Residue, sampler};

#[cfg(target_endian = "big")]
compile_error!("messages and files hold little-endian words, which are used in place");

/// The word of one width of lanes.
pub trait MachineWord: Word {
    /// That width.
    const WIDTH: LaneWidth;

    /// The low bits of `residue`.
    fn truncating(residue: u64) -> Self;
    /// See [`Lane::draw`].
    fn draw(kernel: &Kernel<Self>, stream: &Keystream, first: usize, out: &mut [Self]);
}

impl MachineWord for u16 {
    const WIDTH: LaneWidth = LaneWidth::Narrow;

    #[inline(always)]
    fn truncating(residue: u64) -> Self {
        residue as Self
    }

    fn draw(kernel: &Kernel<Self>, stream: &Keystream, first: usize, out: &mut [Self]) {
        sampler::draw(kernel, stream, first, out);
    }
}

impl MachineWord for u64 {
    const WIDTH: LaneWidth = LaneWidth::Wide;

    #[inline(always)]
    fn truncating(residue: u64) -> Self {
        residue
    }

    fn draw(kernel: &Kernel, stream: &Keystream, first: usize, out: &mut [Self]) {
        stream.fill(0, 8 * first as u64, out.as_mut_bytes());
        if !kernel.truncate(out) {
            let accept = |limbs: &[u64]| (limbs[0] < kernel.modulus()).then_some(limbs[0]);
            stream.draw_by_rejection(Self::WIDTH.bits(), first, out, accept);
        }
    }
}

/// A lane that jobs run in.
#[derive(Debug, Clone, Copy)]
pub struct Machine<W: Word>(Kernel<W>);

/// A 14-bit prime in 16-bit words.
pub type Narrow = Machine<u16>;

/// A 51-bit prime in 64-bit words.
pub type Wide = Machine<u64>;

/// Any [`Machine`].
pub trait MachineLane: Lane<Element = Residue, Word: MachineWord> {}

impl<W: MachineWord> MachineLane for Machine<W> {}

impl<W: MachineWord> Machine<W> {
    /// The lane with this index among the primes of its width.
    ///
    /// # Panics
    /// If there is none.
    pub fn new(index: usize) -> Self {
        Self(kernel(W::truncating(W::WIDTH.primes()[index])))
    }
}

impl<W: MachineWord> Lane for Machine<W> {
    type Word = W;
    type Element = Residue;

    const BYTES: usize = size_of::<W>();

    fn bits(&self) -> u32 {
        self.0.modulus().into().ilog2()
    }

    fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        modulo(self.0.modulus().into(), work)
    }

    fn word(element: Residue) -> W {
        W::truncating(element.0)
    }

    fn element(word: W) -> Residue {
        Residue(word.into())
    }

    fn to_integer(word: W) -> u64 {
        word.into()
    }

    fn from_integer(integer: u64) -> W {
        W::truncating(integer)
    }

    fn mul_add(&self, c: MatMut<W>, a: MatRef<W>, b: MatRef<W>) {
        self.0.mul_add(c, a, b);
    }

    fn combine_here(&self, by: MatRef<W>, inputs: &[&[W]], outputs: &mut [&mut [W]]) {
        self.0.combine(by, inputs, outputs);
    }

    fn add(&self, sum: &mut [W], x: &[W]) {
        self.0.add(sum, x);
    }

    fn add_scaled(&self, sum: &mut [W], factor: W, x: &[W]) {
        self.0.add_scaled(sum, factor, x);
    }

    fn mul_entries(&self, product: &mut [W], x: &[W]) {
        self.0.mul_entries(product, x);
    }

    fn dot(&self, x: &[W], y: &[W]) -> W {
        self.0.dot(x, y)
    }

    fn contains(&self, words: &[W]) -> bool {
        self.0.all_reduced(words)
    }

    fn draw(&self, stream: &Keystream, first: usize, out: &mut [W]) {
        W::draw(&self.0, stream, first, out);
    }

    fn pack(words: Vec<W>) -> Bytes {
        Bytes::from_owner(AsBytes(words))
    }

    fn unpack(bytes: Bytes) -> Option<Block<W>> {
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
