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

/// One unit serves the whole result. To leave a smaller block its digits, a larger one may show so many.
pub(super) const MOST_BESIDE_SMALLER: i64 = 16;

/// The size that entries would have if signs were random: the least that is not zero, and the most.
#[derive(Clone, Copy)]
struct Typical([Magnitude; 2]);

impl Default for Typical {
    fn default() -> Self {
        Self([Magnitude::ZERO; 2])
    }
}

impl Entry for Typical {
    fn plus(&self, other: &Self) -> Self {
        Self([0, 1].map(|end| Magnitude::norm([self.0[end], other.0[end]].into_iter())))
    }

    fn times(&self, other: &Self) -> Self {
        Self([0, 1].map(|end| self.0[end] * other.0[end]))
    }

    fn summed(&self, count: usize) -> Self {
        Self(self.0.map(|it| it * Magnitude::root(count)))
    }

    fn either(&self, other: &Self) -> Self {
        let least =
            [self.0[0], other.0[0]].into_iter().filter(|it| !it.is_zero()).reduce(Magnitude::min);
        Self([least.unwrap_or(Magnitude::ZERO), self.0[1].max(other.0[1])])
    }
}

/// The typical size of each block of each node so far. [`Bounds`] know only that of the smallest part
/// that was ever stacked, which would make the last digit far too fine once a larger one is added to it.
#[derive(Default)]
pub(super) struct Sizes(Vec<Blocks<Typical>>);

impl Sizes {
    /// Takes the next node, and gives the size of its smallest block. One that has no operands, or is a
    /// regression, has entries of up to the `largest` typical size.
    pub fn add(
        &mut self,
        node: &Node,
        shape: &[usize],
        bounds: &Bounds,
        largest: Magnitude,
    ) -> Magnitude {
        let of = Vec::from_iter(node.operands().into_iter().map(|node| &self.0[node]));
        let blocks = match node {
            Node::Plain(Op::Input(_) | Op::One) | Node::Ridge(..) => {
                Blocks::uniform(shape, Typical([bounds.typical, largest.max(bounds.typical)]))
            }
            Node::Plain(op) => Blocks::of(op, &of, shape),
            Node::Scale(_, by) => of[0].map(|it| it.times(&Typical([by.size(); 2]))),
        };
        self.0.push(blocks.map(|it| Typical(it.0.map(|it| it.min(bounds.size.entry)))));
        self.0[self.0.len() - 1].all().0[0]
    }

    /// About the size of an entry in the smallest column of a matrix of so many rows, and in the largest.
    pub fn of_columns(&self, node: usize, rows: usize) -> [Magnitude; 2] {
        self.0[node].sum(0).all().0.map(|it| it.shifted(-Magnitude::root(rows).bits() as i32))
    }

    /// The bits before the point in the largest block of a node whose `weights` are above so many.
    pub fn of_weighted(&self, node: usize, weights: &Blocks<Weights>, above: i64) -> Option<i64> {
        let weighted = weights.iter().filter(|(_, it)| it.largest() > above);
        let sizes = weighted.map(|(corner, _)| self.0[node].at(&corner).0[1]);
        sizes.filter(|it| !it.is_zero()).map(Magnitude::bits).max()
    }
}
