//! The labels of one owner's inputs: those that meet must agree, and the outer ones name the result.

use crate::{Array, Expression, LabelAxis, LabelFlow, LabelMatch, Labels, Selection};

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

/// The labels that must line up with each other.
pub struct Alignment<'a> {
    names: &'a [String],
    labels: &'a [Labels],
    flow: LabelFlow,
}

impl<'a> Alignment<'a> {
    /// For these inputs, which messages call by `names`, in an expression or else in a chain. Inputs
    /// that do not fit together have nothing to line up.
    pub fn new(
        names: &'a [String],
        inputs: &[Array],
        labels: &'a [Labels],
        expression: Option<&Expression>,
    ) -> Self {
        let shapes: Vec<_> = inputs.iter().map(Array::shape).collect();
        let flow = LabelFlow::new(expression.unwrap_or(&Expression::chain(inputs.len())), &shapes);
        Self { names, labels, flow: flow.unwrap_or_default() }
    }

    fn side(&self, labels: &Selection) -> String {
        let axis = match labels.axis {
            LabelAxis::Rows => "rows",
            LabelAxis::Columns => "columns",
            LabelAxis::Entries => "entries",
        };
        format!("the {axis} of {}", self.names[labels.input])
    }

    /// Gives a warning for labels that have nothing in common.
    ///
    /// # Errors
    /// If labels are partly the same.
    pub fn check(&self) -> Result<Vec<String>, Misaligned> {
        let mut warnings = Vec::new();
        for pair in self.flow.meetings() {
            let [Some(a), Some(b)] = pair.map(|it| it.of(&self.labels[it.input])) else { continue };
            let sides = pair.each_ref().map(|it| self.side(it));
            match LabelMatch::of(&a, &b) {
                LabelMatch::Same => continue,
                LabelMatch::Unrelated => {}
                LabelMatch::Conflict { position, only_order } => {
                    let labels = [a, b].map(|labels| labels[position].into());
                    return Err(Misaligned { sides, position: position + 1, labels, only_order });
                }
            }
            let [a, b] = sides;
            let warning =
                format!("{a} and {b} have no label in common, and were matched by position");
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        Ok(warnings)
    }

    /// The labels of a result of this shape. A vector is written as a column.
    pub fn of_result(&self, shape: &[usize]) -> [Option<Vec<String>>; 2] {
        [0, 1].map(|axis| self.flow.of_result(axis, self.labels).filter(|_| shape.len() <= 2))
    }
}
