//! An expression on inputs of known shapes, with NumPy's rules spelt out as views.

use std::collections::HashMap;

use crossalign_codec::{Op, ViewAxis};

use crate::array::entry_count;
use crate::error::{MATCHING, tuple};
use crate::expression::{Constant, Index, Reduction, Syntax};
use crate::{Expression, NumericError};

/// An operation on real numbers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// One that does to them what it does to integers.
    Plain(Op),
    Scale(usize, Constant),
    /// Of two matrices, with a penalty.
    Ridge(usize, usize, Constant),
}

impl Node {
    pub fn operands(&self) -> Vec<usize> {
        match self {
            Self::Plain(op) => op.operands(),
            Self::Scale(of, _) => vec![*of],
            Self::Ridge(x, y, _) => vec![*x, *y],
        }
    }
}

/// What depends on the length of an axis.
#[derive(Clone, Copy)]
pub(crate) enum LengthUse {
    Mean,
    IndexFromEnd,
}

/// Each node comes after those that it reads, and no two are the same.
#[derive(Clone, Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub shapes: Vec<Vec<usize>>,
    pub result: usize,
    /// Each node and axis whose length enters a mean, or an index that counts from the end.
    pub lengths_used: Vec<(usize, usize, LengthUse)>,
    numbers: HashMap<Node, usize>,
}

/// A node, or why its operands do not fit.
type Resolved = Result<usize, String>;

const BROADCASTING: &str = "counted from the last axis, lengths must be equal or 1";

pub(crate) fn broadcast(left: &[usize], right: &[usize]) -> Option<Vec<usize>> {
    let (long, short) = if left.len() > right.len() { (left, right) } else { (right, left) };
    let mut shape = long.to_vec();
    for (length, &other) in shape.iter_mut().rev().zip(short.iter().rev()) {
        if *length == 1 {
            *length = other;
        } else if other != 1 && other != *length {
            return None;
        }
    }
    Some(shape)
}

impl Graph {
    pub fn new(expression: &Expression, inputs: &[&[usize]]) -> Result<Self, NumericError> {
        expression.check_inputs(inputs.len())?;
        inputs.iter().try_for_each(|shape| entry_count(shape).map(drop))?;
        let (mut graph, mut resolved) = (Self::default(), Vec::new());
        for &(ref syntax, position) in &expression.nodes {
            let node = graph.resolve(syntax, &resolved, inputs);
            resolved.push(node.map_err(|problem| NumericError::Misfit { position, problem })?);
        }
        Ok(Self { result: resolved[resolved.len() - 1], ..graph })
    }

    fn resolve(&mut self, syntax: &Syntax, nodes: &[usize], inputs: &[&[usize]]) -> Resolved {
        let all = |parts: &[usize]| Vec::from_iter(parts.iter().map(|&part| nodes[part]));
        match *syntax {
            Syntax::Input(input) => self.push(Node::Plain(Op::Input(input)), inputs[input].into()),
            Syntax::One => self.plain(Op::One),
            Syntax::Scale(of, ref by) => self.scale(nodes[of], by.clone()),
            Syntax::Add(a, b) => self.entrywise(Op::Add, nodes[a], nodes[b]),
            Syntax::Mul(a, b) => self.entrywise(Op::Mul, nodes[a], nodes[b]),
            Syntax::MatMul(a, b) => self.matmul(nodes[a], nodes[b]),
            Syntax::Transpose(of) => {
                self.view(nodes[of], self.axes(nodes[of]).into_iter().rev().collect())
            }
            Syntax::Index(of, ref indices) => self.index(nodes[of], indices),
            Syntax::VStack(ref parts) => self.stack(all(parts), true),
            Syntax::HStack(ref parts) => self.stack(all(parts), false),
            Syntax::Reduce(of, how) => self.reduce(nodes[of], how),
            Syntax::Ridge(x, y, ref penalty) => self.ridge(nodes[x], nodes[y], penalty),
        }
    }

    fn push(&mut self, node: Node, shape: Vec<usize>) -> Resolved {
        entry_count(&shape).map_err(|error| error.to_string())?;
        Ok(self.insert(node, shape))
    }

    pub(super) fn insert(&mut self, node: Node, shape: Vec<usize>) -> usize {
        *self.numbers.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.shapes.push(shape);
            self.nodes.len() - 1
        })
    }

    fn plain(&mut self, op: Op) -> Resolved {
        let shape = op.shape(&self.shapes).ok_or("the shapes do not fit")?;
        self.push(Node::Plain(op), shape)
    }

    fn scale(&mut self, of: usize, by: Constant) -> Resolved {
        self.push(Node::Scale(of, by), self.shapes[of].clone())
    }

    fn axes(&self, node: usize) -> Vec<ViewAxis> {
        self.shapes[node]
            .iter()
            .enumerate()
            .map(|(axis, &len)| ViewAxis::whole(axis, len))
            .collect()
    }

    /// A view that starts at the first entry.
    fn view(&mut self, of: usize, axes: Vec<ViewAxis>) -> Resolved {
        match axes == self.axes(of) {
            true => Ok(of),
            false => self.plain(Op::View(of, vec![0; self.shapes[of].len()], axes)),
        }
    }

    /// A view in a shape that the node broadcasts to.
    fn stretch(&mut self, of: usize, shape: &[usize]) -> Resolved {
        let mut own = self.axes(of).into_iter().rev();
        let axis = |&len: &usize| {
            own.next().filter(|own| own.len == len).unwrap_or(ViewAxis::repeated(len))
        };
        let mut axes: Vec<_> = shape.iter().rev().map(axis).collect();
        axes.reverse();
        self.view(of, axes)
    }

    fn with_new_axis(&mut self, of: usize, place: usize) -> Resolved {
        let mut axes = self.axes(of);
        axes.insert(place, ViewAxis::repeated(1));
        self.view(of, axes)
    }

    fn entrywise(&mut self, op: fn(usize, usize) -> Op, a: usize, b: usize) -> Resolved {
        let (left, right) = (&self.shapes[a], &self.shapes[b]);
        let misfit =
            || format!("the shapes {} and {} differ; {BROADCASTING}", tuple(left), tuple(right));
        let shape = broadcast(left, right).ok_or_else(misfit)?;
        let op = op(self.stretch(a, &shape)?, self.stretch(b, &shape)?);
        self.plain(op)
    }

    fn matmul(&mut self, a: usize, b: usize) -> Resolved {
        let (left, right) = (self.shapes[a].clone(), self.shapes[b].clone());
        let misfit =
            |why: &str| format!("{} times {} is undefined; {why}", tuple(&left), tuple(&right));
        if left.is_empty() || right.is_empty() {
            return Err(misfit("use * for a single number"));
        }
        // The last axis of a vector or a transpose is a table's rows.
        let is_transpose = |axes: &[ViewAxis]| axes.last().is_some_and(|it| it.along == Some(0));
        let is_of_rows = left.len() == 1
            || matches!(&self.nodes[a], Node::Plain(Op::View(.., axes)) if is_transpose(axes));
        let a = if left.len() == 1 { self.with_new_axis(a, 0)? } else { a };
        let b = if right.len() == 1 { self.with_new_axis(b, 1)? } else { b };
        let [(stack, first), (other, second)] =
            [a, b].map(|node| self.shapes[node].split_at(self.shapes[node].len() - 2));
        if first[1] != second[0] {
            return Err(misfit(&format!(
                "{} columns meet {} rows, so check the order and each .T{}",
                first[1],
                second[0],
                if is_of_rows && first[0] != second[0] { MATCHING } else { "" }
            )));
        }
        let stack =
            broadcast(stack, other).ok_or_else(|| misfit("stack axes must be equal or 1"))?;
        let [first, second] = [first, second].map(|matrix| [&stack, matrix].concat());
        let op = Op::MatMul(self.stretch(a, &first)?, self.stretch(b, &second)?);
        let product = self.plain(op)?;
        let mut axes = self.axes(product);
        axes.truncate(stack.len() + 1 + usize::from(right.len() > 1));
        if left.len() == 1 {
            axes.remove(stack.len());
        }
        self.view(product, axes)
    }

    fn index(&mut self, of: usize, indices: &[Index]) -> Resolved {
        let (shape, mut starts, mut axes) = (&self.shapes[of], Vec::new(), Vec::new());
        for &index in indices {
            let along = starts.len();
            let too_many =
                || format!("there are more indices than the shape {} has axes", tuple(shape));
            let len = || shape.get(along).map(|&len| len as i64).ok_or_else(too_many);
            let counted = |at: i64, len: i64| if at < 0 { at + len } else { at };
            if index.counts_from_end() && along < shape.len() {
                self.lengths_used.push((of, along, LengthUse::IndexFromEnd));
            }
            match index {
                Index::NewAxis => axes.push(ViewAxis::repeated(1)),
                Index::At(at) if (0..len()?).contains(&counted(at, len()?)) => {
                    starts.push(counted(at, len()?) as usize);
                }
                Index::At(at) => {
                    return Err(format!(
                        "index {at} is outside an axis of length {}; indices count from 0",
                        len()?
                    ));
                }
                Index::Slice(start, end, step) => {
                    let len = len()?;
                    let ends = if step > 0 { [0, len] } else { [len - 1, -1] };
                    let clamp =
                        |at| counted(at, len).clamp(ends[0].min(ends[1]), ends[0].max(ends[1]));
                    let (start, end) = (start.map_or(ends[0], clamp), end.map_or(ends[1], clamp));
                    let count = (((end - start) * step.signum()).max(0) as u64)
                        .div_ceil(step.unsigned_abs());
                    starts.push(if count > 0 { start as usize } else { 0 });
                    let step = if count > 1 { step as isize } else { 1 };
                    axes.push(ViewAxis { along: Some(along), step, len: count as usize });
                }
            }
        }
        axes.extend(&self.axes(of)[starts.len()..]);
        starts.resize(shape.len(), 0);
        self.plain(Op::View(of, starts, axes))
    }

    fn stack(&mut self, mut parts: Vec<usize>, is_vertical: bool) -> Resolved {
        let shapes = Vec::from_iter(parts.iter().map(|&part| tuple(&self.shapes[part]))).join(", ");
        let ranks = Vec::from_iter(parts.iter().map(|&part| self.shapes[part].len()));
        let differ_in_rows =
            |&part: &usize| self.shapes[part].first() != self.shapes[parts[0]].first();
        let rule = match is_vertical {
            _ if ranks.contains(&0) => {
                "a single number does not fill a row or a column; `A[:, :1]*0 + 1` is a column of ones"
            }
            true => "vstack needs equally many columns",
            false if ranks.iter().any(|&rank| rank != ranks[0]) => {
                "hstack needs equally many axes; v[:, None] makes a column of a vector"
            }
            false if parts.iter().any(differ_in_rows) => {
                &format!("hstack needs equally many rows{MATCHING}")
            }
            false => "hstack needs all axes but the second to be equally long",
        };
        for part in &mut parts {
            while self.shapes[*part].len() < 1 + usize::from(is_vertical) {
                *part = self.with_new_axis(*part, 0)?;
            }
        }
        let axis = usize::from(!is_vertical && self.shapes[parts[0]].len() > 1);
        let op = Op::Concat(parts, axis);
        op.shape(&self.shapes).ok_or(format!("the shapes {shapes} do not line up; {rule}"))?;
        self.plain(op)
    }

    fn reduce(&mut self, mut node: usize, how: Reduction) -> Resolved {
        let shape = self.shapes[node].clone();
        let rank = shape.len() as i64;
        let axes = match how.axis {
            None => 0..shape.len(),
            Some(axis) if (-rank..rank).contains(&axis) => {
                axis.rem_euclid(rank) as usize..axis.rem_euclid(rank) as usize + 1
            }
            Some(axis) => {
                return Err(format!(
                    "the shape {} has no axis {axis}; axes count from 0",
                    tuple(&shape)
                ));
            }
        };
        let means = axes.clone().filter(|_| how.is_mean);
        self.lengths_used.extend(means.map(|axis| (node, axis, LengthUse::Mean)));
        for axis in axes.clone().rev() {
            node = self.plain(Op::Sum(node, axis))?;
        }
        if how.is_mean {
            let count = Constant::from(shape[axes.clone()].iter().product::<usize>() as i64);
            node =
                self.scale(node, count.reciprocal().ok_or("a mean of no entries is undefined")?)?;
        }
        axes.filter(|_| how.keeps_axes).try_fold(node, |node, axis| self.with_new_axis(node, axis))
    }

    fn ridge(&mut self, x: usize, y: usize, penalty: &Constant) -> Resolved {
        let (columns, outcomes) = match (&self.shapes[x][..], &self.shapes[y][..]) {
            (&[rows, columns], &[same]) if rows == same => (columns, None),
            (&[rows, columns], &[same, outcomes]) if rows == same => (columns, Some(outcomes)),
            (x, y) => {
                let matching =
                    if x.len() == 2 && (1..=2).contains(&y.len()) { MATCHING } else { "" };
                let (x, y) = (tuple(x), tuple(y));
                return Err(format!(
                    "ridge got the shapes {x} and {y}; X must be a matrix, and y must have a row for each of its rows{matching}"
                ));
            }
        };
        let y = if outcomes.is_none() { self.with_new_axis(y, 1)? } else { y };
        let fit =
            self.push(Node::Ridge(x, y, penalty.clone()), vec![columns, outcomes.unwrap_or(1)])?;
        self.view(fit, self.axes(fit)[..1 + usize::from(outcomes.is_some())].into())
    }
}
