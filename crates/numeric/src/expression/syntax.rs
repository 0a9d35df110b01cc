//! The parts of an expression, before any shape is known.

use super::Constant;

/// One place between the brackets of `A[…]`. Negative numbers count from the end.
#[derive(Clone, Copy)]
pub(crate) enum Index {
    At(i64),
    /// Its start, its end and its step.
    Slice(Option<i64>, Option<i64>, i64),
    NewAxis,
}

impl Index {
    pub fn counts_from_end(self) -> bool {
        match self {
            Self::At(at) => at < 0,
            Self::Slice(start, end, step) => {
                [start, end, Some(step)].iter().flatten().any(|it| *it < 0)
            }
            Self::NewAxis => false,
        }
    }
}

/// A sum or a mean.
#[derive(Clone, Copy)]
pub(crate) struct Reduction {
    /// Without one it is over all entries.
    pub axis: Option<i64>,
    pub keeps_axes: bool,
    pub is_mean: bool,
}

/// An operation on earlier nodes, which it names by their numbers.
#[derive(Clone)]
pub(crate) enum Syntax {
    Input(usize),
    One,
    Scale(usize, Constant),
    Add(usize, usize),
    Mul(usize, usize),
    MatMul(usize, usize),
    Transpose(usize),
    Index(usize, Vec<Index>),
    VStack(Vec<usize>),
    HStack(Vec<usize>),
    Reduce(usize, Reduction),
    Ridge(usize, usize, Constant),
}

impl Syntax {
    fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Input(_) | Self::One => Vec::new(),
            Self::Scale(of, _) | Self::Transpose(of) | Self::Index(of, _) | Self::Reduce(of, _) => {
                vec![of]
            }
            Self::Add(a, b) | Self::Mul(a, b) | Self::MatMul(a, b) | Self::Ridge(a, b, _) => {
                vec![a, b]
            }
            Self::VStack(parts) | Self::HStack(parts) => parts.iter_mut().collect(),
        }
    }
}

/// The nodes that lead to `result`, numbered afresh.
pub(super) fn leading_to(mut nodes: Vec<(Syntax, usize)>, result: usize) -> Vec<(Syntax, usize)> {
    let mut is_used: Vec<bool> = (0..nodes.len()).map(|node| node == result).collect();
    for (index, (node, _)) in nodes.iter_mut().enumerate().rev() {
        let is_own_used = is_used[index];
        node.operands().into_iter().for_each(|operand| is_used[*operand] |= is_own_used);
    }
    let (mut kept, mut numbers) = (Vec::new(), Vec::new());
    for (mut node, is_used) in nodes.into_iter().zip(is_used) {
        node.0.operands().into_iter().for_each(|operand| *operand = numbers[*operand]);
        numbers.push(kept.len());
        kept.extend(is_used.then_some(node));
    }
    kept
}
