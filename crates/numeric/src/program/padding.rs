//! Whether rows of zeros that fill up an input would change an expression's result.
//!
//! They may add rows to it. An input whose rows meet the filled ones is taken to be filled up too.

use std::collections::BTreeSet;
use std::ops::Range;

use crossalign_codec::{Op, ViewAxis};

use super::graph::{Graph, LengthUse, Node};
use crate::{Expression, NumericError};

/// How the rows would count, and another way out.
type Harm = (&'static str, Option<&'static str>);

const MEAN: Harm = (
    "a mean would count them",
    Some("for one that sums, with a column of ones in your table to count the rows"),
);
const SUM: Harm = (
    "something is added to them, and they are then summed or fitted",
    Some("for one that takes constants, such as a column of ones, from your table"),
);
const GAP: Harm = (
    "they would lie in the middle of a stack, beside rows of another input that belong further down",
    Some("for one that stacks the other input from parts too"),
);
const INDEX: Harm = ("an index would count them, or fall among them", None);

/// The most stretches of added rows that are told apart along one axis.
const MOST_STRETCHES: usize = 128;

/// An axis of a node.
#[derive(Clone, Default)]
struct Axis {
    /// The indices that added rows reach, and whether the node is zero there.
    added: Vec<(Range<usize>, bool)>,
    /// Whether it is zero at any index where the inputs along it are.
    keeps_zero: bool,
    /// Where the rows of each input along it end, since each fills up its own.
    ends: BTreeSet<usize>,
}

impl Axis {
    fn is_zero_at(&self, rows: &Range<usize>) -> bool {
        let mut own = self.added.iter().filter(|it| it.0.start < rows.end && rows.start < it.0.end);
        let covers = |it: &(Range<usize>, bool)| it.0.start <= rows.start && rows.end <= it.0.end;
        (self.keeps_zero || own.clone().any(covers)) && own.all(|it| it.1 && covers(it))
    }

    /// Two axes that lie on each other, where `is_zero` takes whether each side is.
    fn with(&self, other: &Self, is_zero: fn(bool, bool) -> bool) -> Result<Self, Harm> {
        let mut added = Vec::new();
        for (rows, _) in self.added.iter().chain(&other.added) {
            let ends_there = |it: &Self| it.ends.is_empty() || it.ends.contains(&rows.end);
            (ends_there(self) && ends_there(other)).then_some(()).ok_or(GAP)?;
            let next = (rows.clone(), is_zero(self.is_zero_at(rows), other.is_zero_at(rows)));
            added.extend((!added.contains(&next)).then_some(next));
        }
        Ok(Self {
            added,
            keeps_zero: is_zero(self.keeps_zero, other.keeps_zero),
            ends: &self.ends | &other.ends,
        })
    }

    fn times(&self, other: &Self) -> Result<Self, Harm> {
        self.with(other, |a, b| a || b)
    }

    fn plus(&self, other: &Self) -> Result<Self, Harm> {
        self.with(other, |a, b| a && b)
    }

    fn summed(&self) -> Result<(), Harm> {
        self.added.iter().all(|it| it.1).then_some(()).ok_or(SUM)
    }

    /// A slice of an axis of this `len`. Without the added rows it must pick the same ones of the others.
    fn sliced(&self, len: usize, start: usize, view: ViewAxis) -> Result<Self, Harm> {
        if (start, view.step, view.len) == (0, 1, len) {
            return Ok(self.clone());
        }
        let step = view.step.unsigned_abs();
        let reached = |index: usize| index.saturating_sub(start).div_ceil(step).min(view.len);
        let runs_to_the_end = len.saturating_sub(start).div_ceil(step) == view.len;
        let mut added = Vec::new();
        for (rows, is_zero) in &self.added {
            let is_reached = reached(rows.start) < view.len;
            if view.step < 0 || (is_reached && (rows.end < len || !runs_to_the_end)) {
                return Err(INDEX);
            }
            added.extend(is_reached.then(|| (reached(rows.start)..view.len, *is_zero)));
        }
        let ends = self.ends.iter().map(|&end| if view.step > 0 { reached(end) } else { view.len });
        Ok(Self { added, keeps_zero: self.keeps_zero, ends: ends.collect() })
    }
}

/// Checks that `input` can be filled up with zeros, from its `true_len` along an `axis` to its shape.
///
/// # Errors
/// If that would change the result, or the shapes do not fit the expression.
pub fn check_padding(
    expression: &Expression,
    shapes: &[&[usize]],
    input: usize,
    (axis, true_len): (usize, usize),
) -> Result<(), NumericError> {
    let (graph, rows) = (Graph::new(expression, shapes)?, true_len..shapes[input][axis]);
    let refusal =
        |(how, instead)| NumericError::PaddingCounts { input, rows: rows.len(), how, instead };
    let mut all = Vec::<Vec<Axis>>::new();
    for (node, shape) in graph.nodes.iter().zip(&graph.shapes) {
        let mut axes = follow(node, shape, &all, &graph.shapes).map_err(refusal)?;
        if *node == Node::Plain(Op::Input(input)) {
            axes[axis].added.push((rows.clone(), true));
        }
        for (axis, &len) in
            axes.iter_mut().zip(shape).filter(|it| it.0.added.len() > MOST_STRETCHES)
        {
            axis.added = vec![(0..len, false)];
        }
        all.push(axes);
    }
    match graph.lengths_used.iter().find(|&&(node, axis, _)| !all[node][axis].added.is_empty()) {
        Some((.., LengthUse::Mean)) => Err(refusal(MEAN)),
        Some((.., LengthUse::IndexFromEnd)) => Err(refusal(INDEX)),
        None => Ok(()),
    }
}

/// The axes of a node, given those of `all` before it.
fn follow(
    node: &Node,
    shape: &[usize],
    all: &[Vec<Axis>],
    shapes: &[Vec<usize>],
) -> Result<Vec<Axis>, Harm> {
    let pairs = |a: usize, b: usize| all[a].iter().zip(&all[b]);
    Ok(match *node {
        Node::Plain(Op::Input(_)) => shape
            .iter()
            .map(|&len| Axis { added: Vec::new(), keeps_zero: true, ends: [len].into() })
            .collect(),
        Node::Scale(of, _) => all[of].clone(),
        Node::Plain(Op::Add(a, b)) => {
            pairs(a, b).map(|(a, b)| a.plus(b)).collect::<Result<_, _>>()?
        }
        Node::Plain(Op::Mul(a, b)) => {
            pairs(a, b).map(|(a, b)| a.times(b)).collect::<Result<_, _>>()?
        }
        Node::Plain(Op::MatMul(a, b)) => {
            let rows = shape.len() - 2;
            all[a][rows + 1].times(&all[b][rows])?.summed()?;
            let stack = pairs(a, b).take(rows).map(|(a, b)| a.times(b));
            stack
                .chain([all[a][rows].clone(), all[b][rows + 1].clone()].map(Ok))
                .collect::<Result<_, _>>()?
        }
        Node::Ridge(x, y, _) => {
            // Only X's rows count: y enters through its product with them.
            all[x][0].with(&all[y][0], |x, _| x)?.summed()?;
            vec![all[x][1].clone(), all[y][1].clone()]
        }
        Node::Plain(Op::Sum(of, axis)) => {
            let mut axes = all[of].clone();
            axes.remove(axis).summed()?;
            axes
        }
        Node::Plain(Op::View(of, ref starts, ref views)) => {
            let part =
                |axis: usize, view| all[of][axis].sliced(shapes[of][axis], starts[axis], view);
            for axis in
                (0..starts.len()).filter(|&axis| views.iter().all(|it| it.along != Some(axis)))
            {
                part(axis, ViewAxis::whole(axis, 1))?
                    .added
                    .is_empty()
                    .then_some(())
                    .ok_or(INDEX)?;
            }
            let of_view =
                |view: &ViewAxis| view.along.map_or(Ok(Axis::default()), |axis| part(axis, *view));
            views.iter().map(of_view).collect::<Result<_, _>>()?
        }
        Node::Plain(Op::Concat(ref parts, along)) => {
            let (mut axes, mut start) = (all[parts[0]].clone(), shapes[parts[0]][along]);
            for &part in &parts[1..] {
                for (index, (axis, more)) in axes.iter_mut().zip(&all[part]).enumerate() {
                    if index == along {
                        let moved = more
                            .added
                            .iter()
                            .map(|(rows, it)| (start + rows.start..start + rows.end, *it));
                        axis.added.extend(moved);
                        axis.keeps_zero &= more.keeps_zero;
                        axis.ends.extend(more.ends.iter().map(|end| start + end));
                    } else {
                        *axis = axis.plus(more)?;
                    }
                }
                start += shapes[part][along];
            }
            axes
        }
        Node::Plain(_) => vec![Axis::default(); shape.len()],
    })
}
