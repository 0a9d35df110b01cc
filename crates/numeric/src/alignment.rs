//! The labels of one owner's inputs: those that meet must agree, and the outer ones name the result.

use std::collections::HashSet;
use std::fmt;

use crate::Expression;

/// The labels of a matrix's rows and of its columns, where it has them.
pub type Sides<'a> = [Option<&'a [String]>; 2];

/// The labels along one side of an input.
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

/// Two sides that must line up have the same labels in different orders.
#[derive(Debug, thiserror::Error)]
#[error(
    "{} and {} are in different orders: number {position} is {:?} in one and {:?} in the other; \
     sort both the same way, or use --ignore-labels",
    sides[0], sides[1], labels[0], labels[1]
)]
pub struct Misaligned {
    sides: [String; 2],
    position: usize,
    labels: [String; 2],
}

/// The sides that must line up with each other.
pub struct Alignment<'a> {
    rows: Vec<Side<'a>>,
    columns: Vec<Side<'a>>,
    inner: Vec<Vec<Side<'a>>>,
}

impl<'a> Alignment<'a> {
    /// For inputs with these names and labels, in an expression or else in a chain.
    pub fn new(inputs: &'a [(String, Sides<'a>)], expression: Option<&Expression>) -> Self {
        let side = |input: usize, index: usize, axis| {
            let (name, sides) = inputs.get(input)?;
            Some(Side { name, axis, labels: sides[index]? })
        };
        let rows = |&input: &usize| side(input, 0, "rows");
        let columns = |&input: &usize| side(input, 1, "columns");
        let terms: Vec<(bool, Vec<usize>)> = match expression {
            Some(sum) => {
                sum.terms().iter().map(|term| (term.entrywise, term.factors.clone())).collect()
            }
            None => vec![(false, (0..inputs.len()).collect())],
        };
        let mut alignment = Self { rows: Vec::new(), columns: Vec::new(), inner: Vec::new() };
        for (entrywise, factors) in terms {
            let outer = if entrywise { factors.len() } else { 1 };
            alignment.rows.extend(factors.iter().take(outer).filter_map(rows));
            alignment.columns.extend(factors.iter().rev().take(outer).filter_map(columns));
            let seam =
                |pair: &[usize]| columns(&pair[0]).into_iter().chain(rows(&pair[1])).collect();
            alignment.inner.extend(factors.windows(2).filter(|_| !entrywise).map(seam));
        }
        alignment
    }

    /// Refuses labels that are partly the same. Those with nothing in common get a warning.
    pub fn check(&self) -> Result<Vec<String>, Misaligned> {
        let mut warnings = Vec::new();
        let groups = self.inner.iter().chain([&self.rows, &self.columns]);
        for (a, b) in groups.flat_map(|sides| sides.iter().zip(sides.iter().skip(1))) {
            // Sides of unequal length are for the rules on shapes to judge.
            let differs = a.labels.iter().zip(b.labels).position(|(a, b)| a != b);
            let Some(at) = differs.filter(|_| a.labels.len() == b.labels.len()) else { continue };
            let known: HashSet<&String> = a.labels.iter().collect();
            if b.labels.iter().any(|label| known.contains(label)) {
                let (sides, labels) =
                    ([a, b].map(Side::to_string), [a, b].map(|side| side.labels[at].clone()));
                return Err(Misaligned { sides, position: at + 1, labels });
            }
            warnings
                .push(format!("{a} and {b} have no label in common, and were matched by position"));
        }
        Ok(warnings)
    }

    /// The labels of a result of this shape. A vector is written as a column.
    pub fn of_result(&self, shape: &[usize]) -> Sides<'a> {
        let fitting = |sides: &[Side<'a>], len: usize| {
            sides.iter().map(|side| side.labels).find(|it| it.len() == len)
        };
        match *shape {
            [rows, columns] => [fitting(&self.rows, rows), fitting(&self.columns, columns)],
            [len] => [fitting(&self.rows, len).or(fitting(&self.columns, len)), None],
            _ => [None; 2],
        }
    }
}
