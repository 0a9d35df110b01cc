//! The operations of a circuit, and the shapes that they give.

use serde::{Deserialize, Serialize};

/// One axis of a view.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "(Option<usize>, isize, usize)", into = "(Option<usize>, isize, usize)")]
pub struct ViewAxis {
    /// The axis of the operand that it runs along. Without one it repeats the same entries.
    pub along: Option<usize>,
    /// How far each index moves along that axis.
    pub step: isize,
    /// Its length.
    pub len: usize,
}

impl ViewAxis {
    /// All of an axis.
    pub fn whole(axis: usize, len: usize) -> Self {
        Self { along: Some(axis), step: 1, len }
    }

    /// So many copies.
    pub fn repeated(len: usize) -> Self {
        Self { along: None, step: 0, len }
    }
}

impl From<(Option<usize>, isize, usize)> for ViewAxis {
    fn from((along, step, len): (Option<usize>, isize, usize)) -> Self {
        Self { along, step, len }
    }
}

impl From<ViewAxis> for (Option<usize>, isize, usize) {
    fn from(axis: ViewAxis) -> Self {
        (axis.along, axis.step, axis.len)
    }
}

/// An operation on earlier nodes, which it names by their numbers. Only a view broadcasts.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Op {
    /// An input.
    Input(usize),
    /// What an earlier step left.
    Result(usize),
    /// The number 1.
    One,
    /// The identity matrix of this size.
    Identity(usize),
    /// A node times a whole number: its digits in base 2³², lowest first, times two to a power.
    Scale(usize, Vec<i64>, u32),
    /// Some entries of a node: the index at which each of its axes starts, and the new axes.
    View(usize, Vec<usize>, Vec<ViewAxis>),
    /// The sum of two nodes of one shape.
    Add(usize, usize),
    /// Their entrywise product.
    Mul(usize, usize),
    /// The matrix products of two stacks of one shape.
    MatMul(usize, usize),
    /// Nodes end to end along an axis.
    Concat(Vec<usize>, usize),
    /// A node summed along an axis, which it loses.
    Sum(usize, usize),
}

impl Op {
    /// The nodes that it reads.
    pub fn operands(&self) -> Vec<usize> {
        match self {
            Self::Input(_) | Self::Result(_) | Self::One | Self::Identity(_) => Vec::new(),
            Self::Scale(of, ..) | Self::View(of, ..) | Self::Sum(of, _) => vec![*of],
            Self::Add(a, b) | Self::Mul(a, b) | Self::MatMul(a, b) => vec![*a, *b],
            Self::Concat(parts, _) => parts.clone(),
        }
    }

    /// The same on other nodes, given in the order of [`Op::operands`].
    pub fn reading(&self, nodes: &[usize]) -> Self {
        let mut op = self.clone();
        match &mut op {
            Self::Input(_) | Self::Result(_) | Self::One | Self::Identity(_) => {}
            Self::Scale(of, ..) | Self::View(of, ..) | Self::Sum(of, _) => *of = nodes[0],
            Self::Add(a, b) | Self::Mul(a, b) | Self::MatMul(a, b) => {
                (*a, *b) = (nodes[0], nodes[1])
            }
            Self::Concat(parts, _) => *parts = nodes.into(),
        }
        op
    }

    /// Whether it multiplies its operands together, which adds their degrees.
    pub fn is_product(&self) -> bool {
        matches!(self, Self::Mul(..) | Self::MatMul(..))
    }

    /// Its shape, given those of all earlier nodes. `None` if they do not fit, and for an input or a
    /// result.
    pub fn shape(&self, nodes: &[Vec<usize>]) -> Option<Vec<usize>> {
        match self {
            Self::Input(_) | Self::Result(_) => None,
            Self::One => Some(Vec::new()),
            Self::Identity(size) => Some(vec![*size; 2]),
            Self::Scale(of, ..) => nodes.get(*of).cloned(),
            Self::View(of, starts, axes) => is_inside(nodes.get(*of)?, starts, axes)
                .then(|| axes.iter().map(|axis| axis.len).collect()),
            Self::Add(a, b) | Self::Mul(a, b) => {
                nodes.get(*a).filter(|&shape| Some(shape) == nodes.get(*b)).cloned()
            }
            Self::MatMul(a, b) => match (&nodes.get(*a)?[..], &nodes.get(*b)?[..]) {
                ([stack @ .., rows, inner], [other @ .., meets, cols])
                    if (stack, inner) == (other, meets) =>
                {
                    Some([stack, &[*rows, *cols]].concat())
                }
                _ => None,
            },
            Self::Concat(parts, axis) => {
                let mut shape = nodes.get(*parts.first()?)?.clone();
                let mut total = 0_usize;
                for part in parts {
                    let part = nodes.get(*part)?;
                    *shape.get_mut(*axis)? = *part.get(*axis)?;
                    total = total.checked_add(shape[*axis]).filter(|_| shape == *part)?;
                }
                shape[*axis] = total;
                Some(shape)
            }
            Self::Sum(of, axis) => {
                let mut shape = nodes.get(*of).filter(|shape| *axis < shape.len())?.clone();
                shape.remove(*axis);
                Some(shape)
            }
        }
    }
}

fn is_inside(shape: &[usize], starts: &[usize], axes: &[ViewAxis]) -> bool {
    let is_empty = axes.iter().any(|axis| axis.len == 0);
    let fits = |(index, (&len, &start)): (usize, (&usize, &usize))| {
        let mut along = axes.iter().filter(|axis| axis.along == Some(index));
        let reach = along.next().map_or(0, |axis| (axis.len as i128 - 1) * axis.step as i128);
        along.next().is_none()
            && (is_empty || (start < len && (0..len as i128).contains(&(start as i128 + reach))))
    };
    starts.len() == shape.len()
        && axes.iter().all(|axis| axis.along.is_none_or(|along| along < shape.len()))
        && shape.iter().zip(starts).enumerate().all(fits)
}
