//! Keeps a program's constants exact, by taking them out into one factor that the master applies.
//!
//! Rounded, 0.3 and 0.7 would be two long numbers, and a sum with such weights fixes each of its
//! terms. Here `0.3*A + 0.7*B` becomes `3*A + 7*B`, and a tenth.

use crossalign_codec::Op;

use super::graph::{Graph, Node};
use crate::expression::Constant;

/// The most bits in a weight that is kept exact. Rounding a longer one costs fewer lanes.
pub(super) const LONGEST_WEIGHT: u32 = 128;

/// A node of the new graph, and what it must be multiplied by.
type Multiple = (usize, Constant);

struct Factoring {
    graph: Graph,
}

impl Graph {
    /// A graph whose result, times the factor, is this one's. Constants of up to `bits` binary digits
    /// stay where they are.
    pub(super) fn factored(&self, bits: u32) -> (Self, Constant) {
        let (mut new, mut all) = (Factoring { graph: Self::default() }, Vec::<Multiple>::new());
        for (node, shape) in self.nodes.iter().zip(&self.shapes) {
            let of = Vec::from_iter(node.operands().into_iter().map(|node| all[node].clone()));
            all.push(new.follow(node, shape, of, bits));
        }
        let (result, factor) = all.swap_remove(self.result);
        new.graph.result = result;
        (new.graph, factor)
    }
}

impl Factoring {
    fn follow(&mut self, node: &Node, shape: &[usize], of: Vec<Multiple>, bits: u32) -> Multiple {
        let taken_out = |of: &[Multiple]| match node {
            Node::Scale(_, by) if by.binary(bits).2 => Some((node.clone(), of[0].1.clone())),
            Node::Scale(_, by) => Some((Node::Scale(0, 1.into()), of[0].1.times(by)?)),
            Node::Plain(op) if op.is_product() => Some((node.clone(), of[0].1.times(&of[1].1)?)),
            Node::Plain(_) => Some((node.clone(), of.first().map_or(1.into(), |it| it.1.clone()))),
            Node::Ridge(x, y, penalty) => {
                let inverse = of[0].1.reciprocal()?;
                let penalty = penalty.times(&inverse)?.times(&inverse)?;
                Some((Node::Ridge(*x, *y, penalty), of[1].1.times(&inverse)?))
            }
        };
        let mut of = match node {
            Node::Plain(Op::Add(..) | Op::Concat(..)) => self.with_one_factor(of),
            _ => of,
        };
        let (node, factor) = taken_out(&of).unwrap_or_else(|| {
            // The factor has grown past any constant, so it is left to be rounded.
            of = Vec::from_iter(of.iter().map(|(node, by)| (self.scale(*node, by), 1.into())));
            (node.clone(), 1.into())
        });
        let nodes = Vec::from_iter(of.iter().map(|it| it.0));
        let node = match node {
            Node::Plain(op) => self.graph.insert(Node::Plain(op.reading(&nodes)), shape.into()),
            Node::Scale(_, by) => self.scale(nodes[0], &by),
            Node::Ridge(.., by) => {
                self.graph.insert(Node::Ridge(nodes[0], nodes[1], by), shape.into())
            }
        };
        (node, factor)
    }

    fn scale(&mut self, node: usize, by: &Constant) -> usize {
        match by.is_one() {
            true => node,
            false => {
                self.graph.insert(Node::Scale(node, by.clone()), self.graph.shapes[node].clone())
            }
        }
    }

    /// The same values, as whole multiples of their greatest common factor if those are short.
    fn with_one_factor(&mut self, parts: Vec<Multiple>) -> Vec<Multiple> {
        let factors = Vec::from_iter(parts.iter().map(|it| it.1.clone()));
        let is_short = |weight: &Constant| weight.binary(LONGEST_WEIGHT).2;
        let (common, weights) = Constant::in_common(&factors)
            .filter(|(_, weights)| weights.iter().all(is_short))
            .unwrap_or((1.into(), factors));
        let weighted = parts.iter().zip(&weights);
        weighted.map(|((node, _), weight)| (self.scale(*node, weight), common.clone())).collect()
    }
}
