//! Repeatable random choices for test cases.

use std::ops::RangeInclusive;

use crossalign_field::{Lane, Matrix, Position, Prg, Seed, Shape, Wide};

/// The choices of one numbered case.
#[derive(Debug)]
pub struct TestRng {
    seed: Seed,
    throws: usize,
}

impl TestRng {
    /// The same `case` always gives the same choices.
    pub fn new(case: u8) -> Self {
        Self { seed: Seed::restore([case; 32]), throws: 0 }
    }

    /// A number in the range.
    pub fn roll(&mut self, range: RangeInclusive<usize>) -> usize {
        let throw = self.matrix(&Wide::new(0), Shape::new(1, 1));
        range.start() + throw.entries()[0] as usize % (range.end() - range.start() + 1)
    }

    /// `count` different numbers below `bound`.
    pub fn subset(&mut self, count: usize, bound: usize) -> Vec<usize> {
        let mut left: Vec<usize> = (0..bound).collect();
        (0..count).map(|_| left.swap_remove(self.roll(0..=left.len() - 1))).collect()
    }

    /// A matrix of uniform entries.
    pub fn matrix<L: Lane>(&mut self, lane: &L, shape: Shape) -> Matrix<L::Word> {
        let mut entries = vec![L::Word::default(); shape.area()];
        self.throws += 1;
        self.seed.fill(lane, Position { purpose: 0, block: self.throws, offset: 0 }, &mut entries);
        Matrix::from_vec(shape.rows, shape.cols, entries)
    }
}
