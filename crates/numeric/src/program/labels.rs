//! Which labels of the inputs meet in an expression, and which name its result.

use std::collections::BTreeSet;

use crossalign_codec::Op;

use super::graph::{Graph, Node};
use crate::{Expression, Labels, NumericError};

/// The most runs of labels that are followed along one axis.
const MOST_RUNS: usize = 128;

/// An axis of an input that can have labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LabelAxis {
    /// The last but one.
    Rows,
    /// The last.
    Columns,
    /// The only one of a vector, whose labels may be on either side.
    Entries,
}

/// Evenly spaced labels of one axis of an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Selection {
    /// The input.
    pub input: usize,
    /// Its axis.
    pub axis: LabelAxis,
    /// The length of that axis.
    whole: usize,
    first: usize,
    step: isize,
    len: usize,
}

impl Selection {
    /// These among the input's labels, if it has them.
    pub fn of<'a>(&self, labels: &'a Labels) -> Option<Vec<&'a str>> {
        let all = match self.axis {
            LabelAxis::Rows => labels.rows.as_ref(),
            LabelAxis::Columns => labels.columns.as_ref(),
            LabelAxis::Entries => labels.rows.as_ref().or(labels.columns.as_ref()),
        };
        Some(self.among(all?)?.map(String::as_str).collect())
    }

    /// These among one thing for each index of the axis.
    pub(crate) fn among<'a, T>(&self, all: &'a [T]) -> Option<impl Iterator<Item = &'a T>> {
        (all.len() == self.whole).then(|| (0..self.len).map(|index| &all[self.place(index)]))
    }

    fn place(&self, index: usize) -> usize {
        self.first.wrapping_add_signed(index as isize * self.step)
    }
}

/// Labels that lie along an axis, from this index on.
type Run = (usize, Selection);

/// The part of a run that so many indices reach, which begin at `start` and are `step` apart.
fn sliced((at, labels): Run, start: usize, step: isize, len: usize) -> Option<Run> {
    let ends = [at, at + labels.len - 1].map(|end| (end as isize - start as isize) * step.signum());
    let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
    let first = (low.max(0) as usize).div_ceil(step.unsigned_abs());
    let end = len.min(usize::try_from(high).ok()? / step.unsigned_abs() + 1);
    let len = end.checked_sub(first).filter(|&len| len > 0)?;
    let skipped = start.wrapping_add_signed(first as isize * step) - at;
    let step = if len > 1 { labels.step * step } else { 1 };
    Some((first, Selection { first: labels.place(skipped), step, len, ..labels }))
}

/// How labels pass through an expression.
#[derive(Debug, Clone, Default)]
pub struct LabelFlow {
    meetings: Vec<[Selection; 2]>,
    /// The runs along each axis of the result, and its length.
    result: Vec<(Vec<Run>, usize)>,
}

impl LabelFlow {
    /// For inputs of these shapes.
    ///
    /// # Errors
    /// If they do not fit the expression.
    pub fn new(expression: &Expression, shapes: &[&[usize]]) -> Result<Self, NumericError> {
        let graph = Graph::new(expression, shapes)?;
        let (mut flow, mut all) = (Self::default(), Vec::<Vec<Vec<Run>>>::new());
        for (node, shape) in graph.nodes.iter().zip(&graph.shapes) {
            let mut axes = flow.follow(node, shape, &all, &graph.shapes);
            axes.iter_mut().for_each(|runs| runs.truncate(MOST_RUNS));
            all.push(axes);
        }
        let mut seen = BTreeSet::new();
        flow.meetings.retain(|&[a, b]| seen.insert([a.min(b), a.max(b)]));
        flow.result = all
            .swap_remove(graph.result)
            .into_iter()
            .zip(graph.shapes[graph.result].clone())
            .collect();
        Ok(flow)
    }

    /// The pairs that should be the same.
    pub fn meetings(&self) -> &[[Selection; 2]] {
        &self.meetings
    }

    /// The labels along an axis of the result, if those of the inputs cover it.
    pub fn of_result(&self, axis: usize, inputs: &[Labels]) -> Option<Vec<String>> {
        let (runs, len) = self.result.get(axis).filter(|(runs, _)| !runs.is_empty())?;
        let mut known = runs
            .iter()
            .rev()
            .filter_map(|(at, it)| Some((*at, it.of(inputs.get(it.input)?)?)))
            .peekable();
        let mut all = vec![None; known.peek().map(|_| *len)?];
        for (at, labels) in known {
            all[at..].iter_mut().zip(labels).for_each(|(place, label)| *place = Some(label));
        }
        all.into_iter().map(|label| label.map(String::from)).collect()
    }

    /// Lays two axes on each other. An axis that meets a shifted part of itself is meant to.
    fn meet(&mut self, left: &[Run], right: &[Run]) -> Vec<Run> {
        for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let is_other = (a.1.input, a.1.axis) != (b.1.input, b.1.axis);
            if let (true, Some(a), Some(b)) =
                (is_other, sliced(a, b.0, 1, b.1.len), sliced(b, a.0, 1, a.1.len))
            {
                let is_one_of_many = a.1.len == 1 && a.1.whole.max(b.1.whole) > 1;
                self.meetings.extend((!is_one_of_many).then_some([a.1, b.1]));
            }
        }
        left.iter().chain(right.iter().filter(|run| !left.contains(run))).copied().collect()
    }

    /// The runs along each axis of a node, given those of `all` before it.
    fn follow(
        &mut self,
        node: &Node,
        shape: &[usize],
        all: &[Vec<Vec<Run>>],
        shapes: &[Vec<usize>],
    ) -> Vec<Vec<Run>> {
        let mut axes = vec![Vec::new(); shape.len()];
        match *node {
            Node::Plain(Op::Input(input)) => {
                let names: &[_] = if shape.len() == 1 {
                    &[LabelAxis::Entries]
                } else {
                    &[LabelAxis::Columns, LabelAxis::Rows]
                };
                for ((runs, &len), &axis) in axes.iter_mut().zip(shape).rev().zip(names) {
                    let labels = Selection { input, axis, whole: len, first: 0, step: 1, len };
                    runs.extend((len > 0).then_some((0, labels)));
                }
            }
            Node::Scale(of, _) => axes.clone_from(&all[of]),
            Node::Plain(Op::View(of, ref starts, ref views)) => {
                for (runs, view) in axes.iter_mut().zip(views) {
                    let Some(along) = view.along else { continue };
                    runs.extend(
                        all[of][along]
                            .iter()
                            .filter_map(|&run| sliced(run, starts[along], view.step, view.len)),
                    );
                }
            }
            Node::Plain(Op::Add(a, b) | Op::Mul(a, b)) => {
                axes = all[a].iter().zip(&all[b]).map(|(a, b)| self.meet(a, b)).collect();
            }
            Node::Plain(Op::MatMul(a, b)) => {
                let (a, b, rows) = (&all[a], &all[b], shape.len() - 2);
                self.meet(&a[rows + 1], &b[rows]);
                axes = a.iter().zip(b).take(rows).map(|(a, b)| self.meet(a, b)).collect();
                axes.extend([a[rows].clone(), b[rows + 1].clone()]);
            }
            Node::Plain(Op::Concat(ref parts, along)) => {
                let mut start = 0;
                for &part in parts {
                    for (axis, (runs, more)) in axes.iter_mut().zip(&all[part]).enumerate() {
                        match axis == along {
                            true => {
                                runs.extend(more.iter().map(|&(at, labels)| (start + at, labels)))
                            }
                            false => *runs = self.meet(runs, more),
                        }
                        runs.truncate(MOST_RUNS);
                    }
                    start += shapes[part][along];
                }
            }
            Node::Plain(Op::Sum(of, axis)) => {
                axes.clone_from(&all[of]);
                axes.remove(axis);
            }
            Node::Ridge(x, y, _) => {
                self.meet(&all[x][0], &all[y][0]);
                axes = vec![all[x][1].clone(), all[y][1].clone()];
            }
            Node::Plain(_) => {}
        }
        axes
    }
}
