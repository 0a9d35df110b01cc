//! The [`Codec`] trait.

use crossalign_field::{Field, Matrix, Shape};

use crate::{ReedSolomon, Responders};

/// How one round's matrices are grouped and cut into blocks.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// Shares that a server gets from each source (ℓ).
    pub groups: usize,
    /// Batch items mixed into one share (K_c).
    pub group_size: usize,
    /// For each source, how many blocks its matrix is cut into, down and across.
    pub inputs: Vec<Shape>,
    /// The same for each result.
    pub output: Shape,
}

impl Layout {
    /// The layout of matrix products with A cut into m×p blocks and B into p×n.
    pub fn product(groups: usize, group_size: usize, [m, p, n]: [usize; 3]) -> Self {
        let inputs = vec![Shape::new(m, p), Shape::new(p, n)];
        Self { groups, group_size, inputs, output: Shape::new(m, n) }
    }

    /// The layout of so many `operands` that are not cut.
    pub fn uncut(groups: usize, group_size: usize, operands: usize) -> Self {
        let whole = Shape::new(1, 1);
        Self { groups, group_size, inputs: vec![whole; operands], output: whole }
    }

    /// Batch items in one round (L).
    pub fn items(&self) -> usize {
        self.groups * self.group_size
    }

    /// The data blocks that `source` mixes into one share.
    pub fn data_blocks(&self, source: usize) -> usize {
        self.group_size * self.inputs[source].area()
    }

    /// The blocks that one round decodes to.
    pub fn output_blocks(&self) -> usize {
        self.items() * self.output.area()
    }
}

/// A secure code. Blocks are always ordered by batch item, then block row, then block column.
pub trait Codec<F: Field>: Send + Sync + 'static {
    /// How a round is grouped and cut.
    fn layout(&self) -> Layout;

    /// How many servers may pool what they see (X).
    fn colluding(&self) -> usize;

    /// How many servers must learn nothing of this source's input, where that is not X.
    fn hides_from(&self, _source: usize) -> usize {
        self.colluding()
    }

    /// The space that honest answers lie in. It fixes the servers and the threshold.
    fn answers(&self) -> &ReedSolomon<F>;

    /// One row for each server; columns for the group's data blocks, then for its masks.
    fn encoding(&self, source: usize, group: usize) -> Matrix<F>;

    /// One row for each output block, one column for each responder.
    fn decoding(&self, responders: &Responders) -> Matrix<F>;

    /// The factor on `group`'s term in `server`'s answer.
    fn weight(&self, _server: usize, _group: usize) -> F {
        F::ONE
    }

    /// For a code with a round between the servers in place of noise: how `server` shares its
    /// result. One row for each server; a column for the result, then one for each mask.
    fn resharing(&self, _server: usize) -> Option<Matrix<F>> {
        None
    }
}
