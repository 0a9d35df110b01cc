//! The labels of one owner's inputs: those that meet must agree, and the outer ones name the result.

use crate::ids::{self, NamedColumns};
use crate::{Array, Expression, LabelAxis, LabelFlow, LabelMatch, Labels, Meeting, Selection};

/// Two sides that must line up have labels in common, and not the same list.
#[derive(Debug, thiserror::Error)]
#[error(
    "{} and {} {}: number {position} is {:?} in one and {:?} in the other; {}, or use --ignore-labels",
    sides[0], sides[1],
    if *only_order { "are in different orders" } else { "have only some labels in common" },
    labels[0], labels[1],
    if *only_order { "sort both the same way" } else { "keep the common ones in one order, as `crossalign match` does" },
)]
pub struct Misaligned {
    sides: [String; 2],
    position: usize,
    labels: [String; 2],
    only_order: bool,
}

/// The variants in a header of PLINK's `.raw`, such as `rs1_A` or `rs1_A(/G)`, as its other files name them.
fn without_alleles<'a>(labels: &[&'a str]) -> Option<Vec<&'a str>> {
    let variant = |label: &&'a str| {
        let (variant, allele) = label.rsplit_once('_')?;
        (!allele.is_empty() && allele.bytes().all(|it| b"ACGT0(/)".contains(&it)))
            .then_some(variant)
    };
    labels.iter().map(variant).collect()
}

/// The labels that must line up with each other.
pub struct Alignment<'a> {
    names: &'a [String],
    inputs: &'a [Array<'a>],
    labels: &'a [Labels],
    flow: LabelFlow,
}

impl<'a> Alignment<'a> {
    /// For these inputs, which messages call by `names`, in an expression or else in a chain. Inputs
    /// that do not fit together have nothing to line up.
    pub fn new(
        names: &'a [String],
        inputs: &'a [Array<'a>],
        labels: &'a [Labels],
        expression: Option<&Expression>,
    ) -> Self {
        let shapes: Vec<_> = inputs.iter().map(Array::shape).collect();
        let flow = LabelFlow::new(expression.unwrap_or(&Expression::chain(inputs.len())), &shapes);
        Self { names, inputs, labels, flow: flow.unwrap_or_default() }
    }

    fn side(&self, labels: &Selection) -> String {
        let axis = match labels.axis {
            LabelAxis::Rows => "rows",
            LabelAxis::Columns => "columns",
            LabelAxis::Entries => "entries",
        };
        format!("the {axis} of {}", self.names[labels.input])
    }

    /// Whether two sides have the same labels, or either has none.
    fn are_related(&self, pair: [Selection; 2]) -> Result<bool, Misaligned> {
        let [Some(a), Some(b)] = pair.map(|it| it.of(&self.labels[it.input])) else {
            return Ok(true);
        };
        let found = match LabelMatch::of(&a, &b) {
            // Two lists with alleles keep them, since counting the other allele gives other numbers.
            LabelMatch::Unrelated => match (without_alleles(&a), without_alleles(&b)) {
                (Some(a), None) => LabelMatch::of(&a, &b),
                (None, Some(b)) => LabelMatch::of(&a, &b),
                _ => LabelMatch::Unrelated,
            },
            found => found,
        };
        match found {
            LabelMatch::Same => Ok(true),
            LabelMatch::Unrelated => Ok(false),
            LabelMatch::Conflict { position, only_order } => {
                let sides = pair.each_ref().map(|it| self.side(it));
                let labels = [a, b].map(|labels| labels[position].into());
                Err(Misaligned { sides, position: position + 1, labels, only_order })
            }
        }
    }

    /// Gives a warning for labels that have nothing in common.
    ///
    /// # Errors
    /// If labels are partly the same.
    pub fn check(&self) -> Result<Vec<String>, Misaligned> {
        for &pair in self.flow.counterparts() {
            if !matches!(self.are_related(pair), Ok(true)) {
                let whole = self.are_related(pair.map(Selection::whole_axis));
                whole.err().filter(|it| it.only_order).map_or(Ok(()), Err)?;
            }
        }
        let mut warnings = Vec::new();
        for &Meeting { sides: pair, is_stacking, .. } in self.flow.meetings() {
            if self.are_related(pair)? {
                continue;
            }
            // The slices may miss each other only because the tables are in different orders.
            if is_stacking {
                self.are_related(pair.map(Selection::whole_axis))?;
            }
            let [a, b] = pair.each_ref().map(|it| self.side(it));
            let warning =
                format!("{a} and {b} have no label in common, and were matched by position");
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        Ok(warnings)
    }

    /// Looks for ids among the data, and gives a warning for each column that may hold them.
    /// `transposed` says which inputs are the transposes of tables.
    ///
    /// # Errors
    /// If the rows of two tables meet, and a column shows that they are in different orders, unless
    /// `any_order` will do.
    pub fn check_ids(
        &self,
        transposed: &[bool],
        any_order: bool,
    ) -> Result<Vec<String>, Misaligned> {
        let is_transposed = |input: usize| transposed.get(input) == Some(&true);
        let table = |input: usize| {
            NamedColumns::of(&self.inputs[input], &self.labels[input], is_transposed(input))
        };
        let (tables, mut warnings) =
            (Vec::from_iter((0..self.inputs.len()).map(table)), Vec::new());
        for (table, name) in tables.iter().zip(self.names) {
            warnings.extend(
                table
                    .iter()
                    .flat_map(NamedColumns::likely_ids)
                    .map(|column| ids::warning(name, column)),
            );
        }
        for Meeting { sides: pair, .. } in self.flow.meetings() {
            let of_rows = |it: Selection| {
                tables[it.input]
                    .as_ref()
                    .filter(|_| (it.axis == LabelAxis::Columns) == is_transposed(it.input))
            };
            let [Some(a), Some(b)] = pair.map(of_rows) else { continue };
            for (column, both) in a.common(b) {
                let [a, b] = [0, 1].map(|side| {
                    Vec::from_iter(pair[side].among(&both[side]).into_iter().flatten())
                });
                match LabelMatch::of(&a, &b) {
                    LabelMatch::Conflict { position, only_order: true } if !any_order => {
                        let sides = pair
                            .map(|it| format!("the column {column:?} of {}", self.names[it.input]));
                        let labels = [a, b].map(|ids| ids[position].to_string());
                        return Err(Misaligned {
                            sides,
                            position: position + 1,
                            labels,
                            only_order: true,
                        });
                    }
                    LabelMatch::Same
                        if a.len() > 2
                            && !ids::names_amounts(column)
                            && self.names[pair[0].input] != self.names[pair[1].input] =>
                    {
                        warnings.extend(pair.map(|it| ids::warning(&self.names[it.input], column)));
                    }
                    _ => {}
                }
            }
        }
        warnings.sort();
        warnings.dedup();
        Ok(warnings)
    }

    /// The labels of a result of this shape. A vector is written as a column.
    pub fn of_result(&self, shape: &[usize], transposed: &[bool]) -> [Option<Vec<String>>; 2] {
        let are_names = |it: Selection| match transposed.get(it.input) {
            Some(true) => it.axis == LabelAxis::Rows,
            _ => it.axis == LabelAxis::Columns,
        };
        let of_axis = |axis| self.flow.of_result(axis, self.labels, are_names, &[]);
        [0, 1].map(|axis| of_axis(axis).filter(|_| shape.len() <= 2))
    }
}
