//! Which labels of the inputs meet in an expression, and which name its result.

use std::collections::BTreeMap;

use crossalign_codec::{Op, ViewAxis};

use super::graph::{Graph, Node};
use super::selection::{LabelAxis, Selection};
use crate::{Expression, Labels, NumericError};

/// The most runs of labels that are followed along one axis.
const MOST_RUNS: usize = 128;

/// Labels of two inputs that an expression lays on each other.
#[derive(Debug, Clone, Copy)]
pub struct Meeting {
    /// The labels.
    pub sides: [Selection; 2],
    /// Whether they may be the names of different columns, as in `A*B`. Ids must still be the same.
    pub may_differ: bool,
    /// Whether one table is stacked on the other.
    pub is_stacking: bool,
    /// Whether each side is one label that was picked from several.
    pub is_single: bool,
}

/// Labels that lie along an axis.
#[derive(Debug, Clone, Copy)]
struct Run {
    /// The index of the first.
    at: usize,
    labels: Selection,
    /// They lie on other labels, which need not be the same.
    is_mixed: bool,
    /// Their entries were multiplied by secrets.
    is_product: bool,
    /// As names of columns they would mislead: nothing of those is left, or a product stands beside others.
    is_derived: bool,
}

impl Run {
    fn sliced(self, start: usize, step: isize, len: usize) -> Option<Self> {
        let (at, labels) = self.labels.sliced(self.at, (start, step, len))?;
        Some(Self { at, labels, ..self })
    }
}

/// The labels of a node.
#[derive(Clone)]
struct Labelling {
    axes: Vec<Vec<Run>>,
    /// The label of the column that it was picked from, as in `A[:, 1]`, or of the row.
    column: Vec<Run>,
}

/// How two axes are laid on each other.
#[derive(Clone, Copy, PartialEq)]
enum Contact {
    Product,
    /// Added, or contracted in a matrix product.
    Sum,
    Stacking,
    /// The columns that two arrays were picked from, which are put end to end.
    Pooling,
    /// The same in any other way.
    Picked,
}

/// How labels pass through an expression.
#[derive(Debug, Clone, Default)]
pub struct LabelFlow {
    meetings: Vec<Meeting>,
    counterparts: Vec<[Selection; 2]>,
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
        let (mut flow, mut all) = (Self::default(), Vec::<Labelling>::new());
        for (node, shape) in graph.nodes.iter().zip(&graph.shapes) {
            let mut own = flow.follow(node, shape, &all, &graph.shapes);
            own.axes.iter_mut().chain([&mut own.column]).for_each(|runs| runs.truncate(MOST_RUNS));
            all.push(own);
        }
        let mut places = BTreeMap::new();
        for next in std::mem::take(&mut flow.meetings) {
            let [a, b] = next.sides;
            let place = places.entry(([a.min(b), a.max(b)], next.is_single)).or_insert_with(|| {
                flow.meetings.push(next);
                flow.meetings.len() - 1
            });
            flow.meetings[*place].may_differ &= next.may_differ;
            flow.meetings[*place].is_stacking |= next.is_stacking;
        }
        flow.counterparts.sort();
        flow.counterparts.dedup();
        let lengths = graph.shapes[graph.result].clone();
        flow.result = all.swap_remove(graph.result).axes.into_iter().zip(lengths).collect();
        Ok(flow)
    }

    /// The meetings. Sources send their fingerprints in this order, so it never changes.
    pub fn meetings(&self) -> &[Meeting] {
        &self.meetings
    }

    /// Slices from the same places of two inputs, which meet and may differ. They must be the same
    /// where the inputs have the same labels, since those are otherwise in different orders.
    pub fn counterparts(&self) -> &[[Selection; 2]] {
        &self.counterparts
    }

    /// The labels along an axis of the result, if those of the inputs cover it. Among labels that
    /// `are_names` of columns, a column that is none of the inputs' is called `derived_1` and so on.
    /// Some pairs of inputs are known to have `other_names`, though these were not given.
    pub fn of_result(
        &self,
        axis: usize,
        inputs: &[Labels],
        are_names: impl Fn(Selection) -> bool,
        other_names: &[[usize; 2]],
    ) -> Option<Vec<String>> {
        let (runs, len) = self.result.get(axis)?;
        let known = |run: &Run| Some((*run, run.labels.of(inputs.get(run.labels.input)?)?));
        let known = Vec::from_iter(runs.iter().filter_map(known));
        // Each place's label, and whether it is wrong there.
        let mut all = vec![None::<(&str, bool)>; known.first().map(|_| *len)?];
        let is_hidden = |run: &Run| run.is_derived && are_names(run.labels);
        let (hidden, shown): (Vec<_>, Vec<_>) = known.iter().partition(|(run, _)| is_hidden(run));
        for (run, labels) in shown {
            for (place, label) in all[run.at..].iter_mut().zip(labels) {
                let (first, is_wrong) = place.get_or_insert((label, false));
                *is_wrong |= first != label && are_names(run.labels);
            }
            let differs = |other: &&Run| {
                let pair = [run.labels.input, other.labels.input];
                other_names.contains(&pair) || other_names.contains(&[pair[1], pair[0]])
            };
            for other in
                runs.iter().filter(differs).filter_map(|it| it.sliced(run.at, 1, labels.len()))
            {
                let both = all[run.at + other.at..][..other.labels.len].iter_mut();
                both.flatten().for_each(|(_, is_wrong)| *is_wrong = true);
            }
        }
        for (run, labels) in hidden {
            all[run.at..][..labels.len()]
                .iter_mut()
                .for_each(|it| _ = it.get_or_insert(("", true)));
        }
        let (all, mut derived) = (all.into_iter().collect::<Option<Vec<_>>>()?, 0);
        let label = |&(label, is_wrong): &(&str, bool)| {
            derived += usize::from(is_wrong);
            if is_wrong { format!("derived_{derived}") } else { label.into() }
        };
        all.iter().any(|it| !it.1).then(|| all.iter().map(label).collect())
    }

    /// Lays two axes of this `len` on each other. An axis that meets a shifted part of itself is meant to.
    fn meet(&mut self, [left, right]: [&[Run]; 2], len: usize, how: Contact) -> Vec<Run> {
        let mut marked = [left.to_vec(), right.to_vec()];
        let overlap = |a: Run, b: Run| {
            Some([a.sliced(b.at, 1, b.labels.len)?.labels, b.sliced(a.at, 1, a.labels.len)?.labels])
        };
        let is_one_axis = |[a, b]: [Selection; 2]| (a.input, a.axis) == (b.input, b.axis);
        let shifted = |runs: &[Run], others: &[Run]| {
            let is_shifted =
                |a, b| overlap(a, b).is_some_and(|it| is_one_axis(it) && it[0] != it[1]);
            Vec::from_iter(
                runs.iter().map(|&a| a.is_mixed || others.iter().any(|&b| is_shifted(a, b))),
            )
        };
        let is_mixed = [shifted(left, right), shifted(right, left)];
        for (i, j) in (0..left.len()).flat_map(|i| (0..right.len()).map(move |j| (i, j))) {
            let (a, b) = (left[i], right[j]);
            let Some(sides @ [one, other]) = overlap(a, b) else { continue };
            let is_picked = matches!(how, Contact::Pooling | Contact::Picked);
            let is_stacking = matches!(how, Contact::Stacking | Contact::Pooling);
            let may_differ = matches!(how, Contact::Product | Contact::Picked)
                || is_mixed[0][i]
                || is_mixed[1][j]
                || (is_picked && one.axis != LabelAxis::Columns);
            let is_single = is_picked || (one.len == 1 && one.whole.max(other.whole) > 1);
            // `A[:, :1] - B[:, 1:2]` takes two columns that are meant to differ.
            let is_meant = is_one_axis(sides)
                || is_single
                    && (may_differ || a.is_derived != b.is_derived || (len == 1 && !is_stacking));
            self.meetings.extend((!is_meant).then_some(Meeting {
                sides,
                may_differ,
                is_stacking,
                is_single,
            }));
            let is_counterpart =
                one.input != other.input && one == other.in_input(one.input) && one.len < one.whole;
            let is_zero = a.is_derived && !a.is_product;
            if is_counterpart && (is_meant || may_differ) && !is_zero {
                self.counterparts.push([one.min(other), one.max(other)]);
            }
            if one != other && (is_meant || may_differ) {
                (marked[0][i].is_mixed, marked[1][j].is_mixed) = (true, true);
            }
        }
        let [mut all, more] = marked;
        for run in more {
            match all[..left.len()].iter_mut().find(|it| (it.at, it.labels) == (run.at, run.labels))
            {
                Some(same) => {
                    (same.is_mixed, same.is_product) =
                        (same.is_mixed | run.is_mixed, same.is_product | run.is_product);
                    same.is_derived &= run.is_derived;
                }
                None => all.push(run),
            }
        }
        all
    }

    fn entrywise(&mut self, [a, b]: [&Labelling; 2], shape: &[usize], how: Contact) -> Labelling {
        let both = a.axes.iter().zip(&b.axes).zip(shape);
        let mut axes = Vec::from_iter(both.map(|((a, b), &len)| self.meet([a, b], len, how)));
        axes.iter_mut().flatten().for_each(|run| run.is_product |= how == Contact::Product);
        Labelling { axes, column: self.meet([&a.column, &b.column], 1, Contact::Picked) }
    }

    fn stacked(
        &mut self,
        parts: &[(&Labelling, usize)],
        shape: &[usize],
        along: usize,
    ) -> Labelling {
        let (mut own, mut start) = (Labelling::none(shape), 0);
        for &(part, len) in parts {
            for (axis, (runs, more)) in own.axes.iter_mut().zip(&part.axes).enumerate() {
                let moved = |run: &Run| Run {
                    at: start + run.at,
                    is_derived: run.is_derived | run.is_product,
                    ..*run
                };
                match axis == along {
                    true => runs.extend(more.iter().map(moved)),
                    false => *runs = self.meet([runs, more], shape[axis], Contact::Stacking),
                }
                runs.truncate(MOST_RUNS);
            }
            // Columns that are put end to end are pooled, as if their tables were stacked.
            let is_pooled =
                |run: &Run| part.column.iter().any(|it| it.labels.axis != run.labels.axis);
            if part.axes[along].iter().any(is_pooled) {
                own.column = self.meet([&own.column, &part.column], 1, Contact::Pooling);
                own.column.truncate(MOST_RUNS);
            }
            start += len;
        }
        own
    }

    /// The labels of a node, given those of `all` before it.
    fn follow(
        &mut self,
        node: &Node,
        shape: &[usize],
        all: &[Labelling],
        shapes: &[Vec<usize>],
    ) -> Labelling {
        match *node {
            Node::Plain(Op::Input(input)) => Labelling::of_input(input, shape),
            Node::Scale(of, ref by) => {
                let mut own = all[of].clone();
                for run in
                    own.axes.iter_mut().flatten().chain(&mut own.column).filter(|_| by.is_zero())
                {
                    (run.is_mixed, run.is_derived) = (true, true);
                }
                own
            }
            Node::Plain(Op::View(of, ref starts, ref views)) => all[of].view(starts, views),
            Node::Plain(Op::Add(a, b)) => self.entrywise([&all[a], &all[b]], shape, Contact::Sum),
            Node::Plain(Op::Mul(a, b)) => {
                self.entrywise([&all[a], &all[b]], shape, Contact::Product)
            }
            Node::Plain(Op::MatMul(a, b)) => {
                let (inner, rows) = (shapes[a][shape.len() - 1], shape.len() - 2);
                let (a, b) = (&all[a].axes, &all[b].axes);
                self.meet([&a[rows + 1], &b[rows]], inner, Contact::Sum);
                let stack = (0..rows)
                    .map(|axis| self.meet([&a[axis], &b[axis]], shape[axis], Contact::Sum));
                let axes = stack.chain([a[rows].clone(), b[rows + 1].clone()]).collect();
                Labelling { axes, column: Vec::new() }
            }
            Node::Plain(Op::Concat(ref parts, along)) => {
                let parts =
                    Vec::from_iter(parts.iter().map(|&part| (&all[part], shapes[part][along])));
                self.stacked(&parts, shape, along)
            }
            Node::Plain(Op::Sum(of, axis)) => {
                let mut own = all[of].clone();
                own.axes.remove(axis);
                own
            }
            Node::Ridge(x, y, _) => {
                self.meet([&all[x].axes[0], &all[y].axes[0]], shapes[x][0], Contact::Sum);
                Labelling {
                    axes: [x, y].map(|it| all[it].axes[1].clone()).into(),
                    column: Vec::new(),
                }
            }
            Node::Plain(_) => Labelling::none(shape),
        }
    }
}

impl Labelling {
    fn none(shape: &[usize]) -> Self {
        Self { axes: vec![Vec::new(); shape.len()], column: Vec::new() }
    }

    fn of_input(input: usize, shape: &[usize]) -> Self {
        let names: &[_] = if shape.len() == 1 {
            &[LabelAxis::Entries]
        } else {
            &[LabelAxis::Columns, LabelAxis::Rows]
        };
        let mut own = Self::none(shape);
        for ((runs, &len), &axis) in own.axes.iter_mut().zip(shape).rev().zip(names) {
            let labels = Selection::all(input, axis, len);
            let run = Run { at: 0, labels, is_mixed: false, is_product: false, is_derived: false };
            runs.extend((len > 0).then_some(run));
        }
        own
    }

    fn view(&self, starts: &[usize], views: &[ViewAxis]) -> Self {
        let part = |along: usize, step, len| {
            self.axes[along].iter().filter_map(move |run| run.sliced(starts[along], step, len))
        };
        let of_view = |view: &ViewAxis| {
            view.along.into_iter().flat_map(|along| part(along, view.step, view.len)).collect()
        };
        let dropped =
            (0..starts.len()).filter(|&axis| views.iter().all(|it| it.along != Some(axis)));
        let picked = dropped.flat_map(|axis| part(axis, 1, 1));
        let picked = picked.filter(|run| run.labels.axis != LabelAxis::Entries);
        let column = self.column.iter().copied().chain(picked).collect();
        Self { axes: views.iter().map(of_view).collect(), column }
    }
}
