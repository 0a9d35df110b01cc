//! The names of rows and columns, and the one way in which two lists of them are compared.

use std::collections::HashSet;
use std::fmt;
use std::hash::Hash;

/// The names of a matrix's rows and columns, where it has them. They stay with their source,
/// unless it asks to share the names of its columns.
#[derive(Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Labels {
    /// One for each row.
    pub rows: Option<Vec<String>>,
    /// One for each column.
    pub columns: Option<Vec<String>>,
}

impl Labels {
    /// These labels.
    pub fn new(rows: Option<Vec<String>>, columns: Option<Vec<String>>) -> Self {
        Self { rows, columns }
    }

    /// Those of a vector that has this shape: a text file gives one as a column or as a row.
    #[doc(hidden)]
    pub fn of_vector(&self, shape: &[usize]) -> Option<&[String]> {
        let is_column = matches!(shape, &[rows, 1] if rows > 1);
        if is_column { self.rows.as_deref() } else { self.columns.as_deref() }
    }
}

impl fmt::Debug for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [rows, columns] = [&self.rows, &self.columns].map(|it| it.as_ref().map(Vec::len));
        f.debug_struct("Labels").field("rows", &rows).field("columns", &columns).finish()
    }
}

/// How two lists of labels that should line up compare.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LabelMatch {
    /// They line up.
    Same,
    /// They have nothing in common, so they say nothing about the order.
    Unrelated,
    /// They have labels in common, and do not line up.
    Conflict {
        /// The first place at which they differ.
        position: usize,
        /// Whether both have the same labels.
        only_order: bool,
    },
}

impl LabelMatch {
    /// Lists of unequal length count as the same, since the rules on shapes judge those.
    pub fn of<T: Eq + Hash>(ours: &[T], theirs: &[T]) -> Self {
        let first = ours.iter().zip(theirs).position(|(a, b)| a != b);
        let Some(position) = first.filter(|_| ours.len() == theirs.len()) else {
            return Self::Same;
        };
        let [ours, theirs] = [ours, theirs].map(HashSet::<&T>::from_iter);
        match ours.is_disjoint(&theirs) {
            true => Self::Unrelated,
            false => Self::Conflict { position, only_order: ours == theirs },
        }
    }
}
