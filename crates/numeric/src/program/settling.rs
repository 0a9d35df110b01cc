//! How finely the master may see a result: to its last digit, and not how its terms were rounded or weighed.

use crossalign_codec::Op;

use super::blocks::{Blocks, Entry};
use super::bounds::Bounds;
use super::graph::Node;
use super::weights::Weights;
use crate::magnitude::Magnitude;

/// The last opening's unit is this many bits above all earlier roundings, which it must hide.
pub(super) const HIDING_BITS: i64 = 40;
/// Unequal weights may show the master so many bits below the result's last digit, and no more.
pub(super) const MOST_WEIGHT: i64 = 8;

/// The size that an entry would have if signs were random.
#[derive(Clone, Copy)]
struct Typical(Magnitude);

impl Default for Typical {
    fn default() -> Self {
        Self(Magnitude::ZERO)
    }
}

impl Entry for Typical {
    fn plus(&self, other: &Self) -> Self {
        Self(Magnitude::norm([self.0, other.0].into_iter()))
    }

    fn times(&self, other: &Self) -> Self {
        Self(self.0 * other.0)
    }

    fn summed(&self, count: usize) -> Self {
        Self(self.0 * Magnitude::root(count))
    }

    /// The smaller, since it is to keep its digits too.
    fn either(&self, other: &Self) -> Self {
        if self.0.is_zero() || (other.0 < self.0 && !other.0.is_zero()) { *other } else { *self }
    }
}

/// The typical size of each block of each node so far. [`Bounds`] know only that of the smallest part
/// that was ever stacked, which would make the last digit far too fine once a larger one is added to it.
#[derive(Default)]
pub(super) struct Sizes(Vec<Blocks<Typical>>);

impl Sizes {
    /// Takes the next node, and gives the size of its smallest block.
    pub fn add(&mut self, node: &Node, shape: &[usize], bounds: &Bounds) -> Magnitude {
        let of = Vec::from_iter(node.operands().into_iter().map(|node| &self.0[node]));
        let blocks = match node {
            Node::Plain(Op::Input(_) | Op::One) | Node::Ridge(..) => {
                Blocks::uniform(shape, Typical(bounds.typical))
            }
            Node::Plain(op) => Blocks::of(op, &of, shape),
            Node::Scale(_, by) => of[0].map(|it| Typical(it.0 * by.size())),
        };
        self.0.push(blocks.map(|it| Typical(it.0.min(bounds.size.entry))));
        self.0[self.0.len() - 1].all().0
    }

    /// About the size of an entry in the smallest column of a matrix of so many rows.
    pub fn of_columns(&self, node: usize, rows: usize) -> Magnitude {
        self.0[node].sum(0).all().0.shifted(-Magnitude::root(rows).bits() as i32)
    }

    /// The most bits that a node's `weights` show below the last of an entry's `digits`, at this scale.
    pub fn excess(&self, node: usize, weights: &Blocks<Weights>, digits: i64, scale: i32) -> i64 {
        let shown = |(corner, weights): (Vec<usize>, &Weights)| {
            let size = self.0[node].at(&corner).0;
            (!size.is_zero())
                .then(|| weights.largest().min(i64::from(scale) + size.bits() - digits))
        };
        weights.iter().filter_map(shown).fold(0, i64::max)
    }
}
