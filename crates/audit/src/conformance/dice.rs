//! Repeatable random choices for test cases.

use std::ops::RangeInclusive;

use crossalign_field::{Field, Lane, Matrix, Position, Seed, Shape, Uniform, residues};

/// The choices of one numbered case.
#[derive(Debug)]
pub struct Dice {
    seed: Seed,
    throws: usize,
}

impl Dice {
    /// The same `case` always gives the same choices.
    pub fn new(case: u8) -> Self {
        Self { seed: Seed::restore([case; 32]), throws: 0 }
    }

    /// A number in the range.
    pub fn roll(&mut self, range: RangeInclusive<usize>) -> usize {
        let throw = self.matrix::<Lane<0>>(Shape::new(1, 1));
        range.start() + residues(throw.entries())[0] as usize % (range.end() - range.start() + 1)
    }

    /// `count` different numbers below `bound`.
    pub fn subset(&mut self, count: usize, bound: usize) -> Vec<usize> {
        let mut left: Vec<usize> = (0..bound).collect();
        (0..count).map(|_| left.swap_remove(self.roll(0..=left.len() - 1))).collect()
    }

    /// A matrix of uniform entries.
    pub fn matrix<F: Field>(&mut self, shape: Shape) -> Matrix<F> {
        let mut entries = F::zeros(shape.area());
        self.throws += 1;
        self.seed.fill(Position { purpose: 0, block: self.throws, offset: 0 }, &mut entries);
        Matrix::from_vec(shape.rows, shape.cols, entries)
    }
}
