//! The labels of one owner's inputs: those that meet must agree, and the outer ones name the result.

use std::fmt;

use crate::{Array, Expression, LabelMatch, Labels};

/// The labels along one axis of an input.
#[derive(Clone, Copy)]
struct Side<'a> {
    name: &'a str,
    axis: &'static str,
    labels: &'a [String],
}

impl fmt::Display for Side<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} of {}", self.axis, self.name)
    }
}

/// Two sides that must line up have labels in common, and not the same list.
#[derive(Debug, thiserror::Error)]
#[error(
    "{} and {} {}: number {position} is {:?} in one and {:?} in the other; {}, or use --ignore-labels",
    sides[0], sides[1],
    if *only_order { "are in different orders" } else { "have only some labels in common" },
    labels[0], labels[1],
    if *only_order { "sort both the same way" } else { "keep the common ones, in one order" },
)]
pub struct Misaligned {
    sides: [String; 2],
    position: usize,
    labels: [String; 2],
    only_order: bool,
}

/// The sides that lie along one axis of a partial result.
type Axis<'a> = Vec<Side<'a>>;

/// The sides along each axis of an input. A vector's labels may be on either side.
fn axes<'a>(name: &'a str, array: &Array, labels: &'a Labels) -> Vec<Axis<'a>> {
    let side = |axis, labels: Option<_>| {
        labels.map(|labels| Side { name, axis, labels }).into_iter().collect()
    };
    let (rows, columns) = (labels.rows.as_deref(), labels.columns.as_deref());
    let mut axes = vec![Vec::new(); array.shape().len()];
    match &mut axes[..] {
        [] => {}
        [only] => *only = side("entries", rows.or(columns)),
        [.., first, last] => (*first, *last) = (side("rows", rows), side("columns", columns)),
    }
    axes
}

/// Joins axes from the last one back, as NumPy does.
fn broadcast<'a>(left: Vec<Axis<'a>>, right: Vec<Axis<'a>>) -> Vec<Axis<'a>> {
    let mut axes = vec![Vec::new(); right.len().saturating_sub(left.len())];
    axes.extend(left);
    axes.iter_mut().rev().zip(right.into_iter().rev()).for_each(|(axis, more)| axis.extend(more));
    axes
}

/// The sides that must line up with each other.
#[derive(Default)]
pub struct Alignment<'a> {
    result: Vec<Axis<'a>>,
    summed: Vec<Axis<'a>>,
}

impl<'a> Alignment<'a> {
    /// For these inputs, which messages call by `names`, in an expression or else in a chain.
    pub fn new(
        names: &'a [String],
        inputs: &[Array],
        labels: &'a [Labels],
        expression: Option<&Expression>,
    ) -> Self {
        let terms: Vec<(bool, Vec<usize>)> = match expression {
            Some(sum) => {
                sum.terms().iter().map(|term| (term.entrywise, term.factors.clone())).collect()
            }
            None => vec![(false, (0..inputs.len()).collect())],
        };
        let mut alignment = Self::default();
        for (entrywise, factors) in terms {
            let term = factors
                .iter()
                .filter_map(|&at| Some(axes(names.get(at)?, inputs.get(at)?, labels.get(at)?)));
            let term = term.reduce(|left, right| match entrywise {
                true => broadcast(left, right),
                false => alignment.multiply(left, right),
            });
            alignment.result = broadcast(alignment.result, term.unwrap_or_default());
        }
        alignment
    }

    /// The axes of `left @ right`. A vector leaves none behind.
    fn multiply(&mut self, mut left: Vec<Axis<'a>>, mut right: Vec<Axis<'a>>) -> Vec<Axis<'a>> {
        let columns = if right.len() > 1 { right.pop() } else { None };
        self.summed.push(left.pop().into_iter().chain(right.pop()).flatten().collect());
        let rows = left.pop();
        broadcast(left, right).into_iter().chain(rows).chain(columns).collect()
    }

    /// Gives a warning for labels that have nothing in common.
    ///
    /// # Errors
    /// If labels are partly the same.
    pub fn check(&self) -> Result<Vec<String>, Misaligned> {
        let mut warnings = Vec::new();
        for axis in self.summed.iter().chain(&self.result) {
            let pairs =
                (0..axis.len()).flat_map(|at| axis[..at].iter().map(move |a| (a, &axis[at])));
            for (a, b) in pairs {
                match LabelMatch::of(a.labels, b.labels) {
                    LabelMatch::Same => continue,
                    LabelMatch::Unrelated => {}
                    LabelMatch::Conflict { position, only_order } => {
                        return Err(Misaligned {
                            sides: [a, b].map(Side::to_string),
                            position: position + 1,
                            labels: [a, b].map(|side| side.labels[position].clone()),
                            only_order,
                        });
                    }
                }
                let warning =
                    format!("{a} and {b} have no label in common, and were matched by position");
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        Ok(warnings)
    }

    /// The labels of a result of this shape. A vector is written as a column.
    pub fn of_result(&self, shape: &[usize]) -> [Option<&'a [String]>; 2] {
        [0, 1].map(|index| {
            let (axis, &len) = self.result.get(index).zip(shape.get(index))?;
            axis.iter().map(|side| side.labels).find(|it| it.len() == len && shape.len() <= 2)
        })
    }
}
