//! Columns of cells, and tables of columns.

use crate::{Cell, ids};

/// From here on, float64 does not hold every integer.
const EXACT_IN_FLOAT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Cells under a name. In a workbook they may differ in type.
#[derive(Clone)]
#[non_exhaustive]
pub struct Column {
    /// It is empty if the column has none.
    pub name: String,
    /// One for each row.
    pub cells: Vec<Cell>,
    /// Whether its values name groups, so that those which are numbers are no amounts.
    pub is_category: bool,
    /// The size from which the file's numbers lose digits, where that is below float64's.
    pub rounds_from: Option<f64>,
}

/// Why the cell in this row is no id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdFault {
    /// There is no value.
    Missing(usize),
    /// Its last digits have been lost.
    Rounded(usize),
    /// Its value is not known.
    Unread(usize),
}

impl Column {
    /// A column that is no category.
    pub fn new(name: impl Into<String>, cells: Vec<Cell>) -> Self {
        Self { name: name.into(), cells, is_category: false, rounds_from: None }
    }

    /// The cells of these rows as ids.
    ///
    /// # Errors
    /// At the first cell that is none.
    ///
    /// # Panics
    /// If a row is past the end.
    pub fn ids(&self, rows: &[usize]) -> Result<Vec<String>, IdFault> {
        let is_rounded = |value: f64| self.rounds_from.is_some_and(|limit| value.abs() >= limit);
        let spell = |&row: &usize| match &self.cells[row] {
            Cell::Empty | Cell::Error => Err(IdFault::Missing(row)),
            Cell::Float(value) if value.is_nan() => Err(IdFault::Missing(row)),
            Cell::Uncalculated | Cell::Unread(_) => Err(IdFault::Unread(row)),
            Cell::Integer(value) if is_rounded(*value as f64) => Err(IdFault::Rounded(row)),
            Cell::Formatted(it) if is_rounded(it.value as f64) => Err(IdFault::Rounded(row)),
            Cell::Float(value)
                if value.is_finite() && (is_rounded(*value) || value.abs() >= EXACT_IN_FLOAT) =>
            {
                Err(IdFault::Rounded(row))
            }
            cell => match ids::plain(&cell.to_string()) {
                id if id.is_empty() => Err(IdFault::Missing(row)),
                id if ids::is_rounded(&id) => Err(IdFault::Rounded(row)),
                id => Ok(id),
            },
        };
        let mut all = rows.iter().map(spell).collect::<Result<Vec<_>, _>>()?;
        ids::respell(&mut all);
        Ok(all)
    }
}

/// Columns of one length.
#[derive(Clone, Default)]
pub struct Table {
    /// From left to right.
    pub columns: Vec<Column>,
}

impl Table {
    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    /// The cells of a row. It panics if that is past the end.
    pub fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = &Cell> + ExactSizeIterator {
        self.columns.iter().map(move |column| &column.cells[row])
    }

    /// Whether a row has nothing in it.
    pub fn is_blank(&self, row: usize) -> bool {
        self.row(row).all(|cell| *cell == Cell::Empty)
    }
}
