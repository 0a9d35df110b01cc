//! Pseudorandom generators of uniform field elements.

use zerocopy::IntoBytes;

use crate::{Lane, Seed};

/// No lane derives seeds for these two purposes.
const BITS: u16 = u16::MAX;
const STEPS: u16 = u16::MAX - 1;

/// A place in a generator's output. Distinct places hold independent elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    /// Separates the uses of one generator. `u16::MAX` is reserved: drawing from it panics.
    pub purpose: u16,
    /// Which of that use's blocks.
    pub block: usize,
    /// The first entry wanted from the block.
    pub offset: usize,
}

/// Blocks of uniform elements, any part of which can be made again.
pub trait Prg<L: Lane>: Send + Sync {
    /// Fills `out` with the entries from `at` on. No two lanes may share a purpose.
    fn fill(&self, lane: &L, at: Position, out: &mut [L::Word]);

    /// A public name for this generator, which says nothing about its output.
    fn fingerprint(&self) -> [u8; 16];

    /// A seed to hand out. It says nothing about this generator's output, or about its other seeds.
    fn derive(&self, purpose: u16, recipient: usize) -> Seed;

    /// Fills `out` with uniform words of 32 bits, from word `first` on. They say nothing about its
    /// elements or its seeds.
    fn fill_bits(&self, first: usize, out: &mut [u32]) {
        self.derive(BITS, 0).stream(0, 0).fill(0, 4 * first as u64, out.as_mut_bytes());
    }

    /// The generator of one step of a program, which says nothing about this one or any other.
    fn for_step(&self, step: usize) -> Box<dyn Prg<L>> {
        self.expand(self.derive(STEPS, step))
    }

    /// The generator that such a seed stands for.
    fn expand(&self, seed: Seed) -> Box<dyn Prg<L>> {
        Box::new(seed)
    }
}

impl<L: Lane> Prg<L> for Seed {
    fn fill(&self, lane: &L, at: Position, out: &mut [L::Word]) {
        lane.draw(&self.stream(at.purpose, at.block), at.offset, out);
    }

    fn fingerprint(&self) -> [u8; 16] {
        Seed::fingerprint(self)
    }

    fn derive(&self, purpose: u16, recipient: usize) -> Seed {
        self.derived(purpose, recipient)
    }
}
