//! Walking the rows of data, and making the narrowest array that holds them.

use crossalign_numeric::{Array, Element};

use super::number::{self, excerpt, respell};
use super::split::{Cell, Line, Rows, Stop, filled};
use crate::text_size::TextSize;
use crate::{CellProblem, Decimal, Delimiter, limits};

/// From here on, float64 does not hold every integer.
const EXACT_LIMIT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// What a row's label takes besides its text, as a cell and then as a string.
const LABEL_BYTES: usize = 128;

/// The rows of data, and the layout that all of them must have.
pub(super) struct Body<'a> {
    pub text: &'a str,
    pub delimiter: Delimiter,
    pub text_size: TextSize,
    /// Empty columns on the left.
    pub margin: usize,
    /// Columns between the margin and the numbers. The last holds the labels.
    pub label_columns: usize,
    /// All columns, with both of those.
    pub width: usize,
}

/// What a walk found besides the numbers.
#[derive(Default)]
pub(super) struct CellCounts<'a> {
    pub rows: usize,
    pub labels: Vec<Cell<'a>>,
    pub comments: usize,
    /// Empty rows with data after them.
    pub gaps: usize,
}

pub(super) enum Halt<'a> {
    /// The visitor refused this cell, which has so many before it.
    Cell(Cell<'a>, usize),
    Layout(Stop<'a>),
}

pub(super) type Outcome<'a> = Result<(Array<'static>, CellCounts<'a>), Halt<'a>>;

impl<'a> Body<'a> {
    /// Shows `visit` every cell that should be a number, and its position, until it refuses one.
    pub fn walk(
        &self,
        mut visit: impl FnMut(Cell<'a>, usize) -> bool,
    ) -> Result<CellCounts<'a>, Halt<'a>> {
        let first_value = self.margin + self.label_columns;
        let mut rows = Rows::new(self.text, self.delimiter);
        let (mut cells, mut counts) = (Vec::new(), CellCounts::default());
        let (mut gaps, mut last_gap) = (0, None);
        while let Some(line) = rows.next(&mut cells) {
            match line {
                Line::Blank => (gaps, last_gap) = (gaps + 1, last_gap.or(cells.first().copied())),
                Line::Comment(comment) => {
                    self.check_comment(comment).map_err(Halt::Layout)?;
                    counts.comments += 1;
                }
                Line::Cells => {
                    // A spreadsheet writes an empty cell of a single column as a blank line.
                    if let Some(gap) = last_gap
                        && self.width == self.margin + 1
                    {
                        return Err(Halt::Layout(gap.stop(self.margin, CellProblem::BlankLine)));
                    }
                    self.check_shape(&cells).map_err(Halt::Layout)?;
                    for (position, &cell) in (first_value..).zip(&cells[first_value..self.width]) {
                        if !visit(cell, position) {
                            return Err(Halt::Cell(cell, position));
                        }
                    }
                    if self.label_columns > 0 {
                        counts.labels.push(cells[first_value - 1]);
                    }
                    counts.rows += 1;
                    counts.gaps = gaps;
                }
            }
        }
        Ok(counts)
    }

    fn check_shape(&self, cells: &[Cell<'a>]) -> Result<(), Stop<'a>> {
        let (found, expected) = (filled(cells), self.width);
        if cells.len() < expected || found > expected {
            let position = found.min(expected);
            let problem = if self.delimiter == Delimiter::Comma && found + expected == 3 {
                CellProblem::RaggedCommas { found, expected }
            } else {
                CellProblem::Ragged { found, expected }
            };
            return Err(cells[position.min(cells.len() - 1)].stop(position, problem));
        }
        if let Some(position) = cells[..self.margin].iter().position(|cell| !cell.text.is_empty()) {
            return Err(cells[position].stop(position, CellProblem::InMargin));
        }
        let label = self.label_columns.checked_sub(1).map(|last| self.margin + last);
        match label.filter(|&position| cells[position].text.is_empty() && !cells[position].quoted) {
            Some(position) => Err(cells[position].stop(position, CellProblem::EmptyLabel)),
            None => Ok(()),
        }
    }

    /// Refuses a comment that may as well be a row with a label such as `#12`.
    pub fn check_comment(&self, comment: &'a str) -> Result<(), Stop<'a>> {
        if self.label_columns == 0 || comment[1..].starts_with([' ', '#']) {
            return Ok(());
        }
        let mut cells = Vec::new();
        Rows::new(&comment[1..], self.delimiter).next(&mut cells);
        let values = cells
            .get(self.margin + self.label_columns..self.width)
            .filter(|_| filled(&cells) == self.width);
        if values.is_some_and(|values| values.iter().all(|cell| number::is_number(cell.text))) {
            let problem = CellProblem::AmbiguousComment { text: excerpt(comment) };
            return Err(Stop { at: comment, column: 1, problem });
        }
        Ok(())
    }

    pub fn matrix<T: Element>(&self, mut parse: impl FnMut(&str) -> Option<T>) -> Outcome<'a> {
        let TextSize { cells, lines } = self.text_size;
        let count = cells.min(lines.saturating_mul(self.width));
        // A big integer has its digits elsewhere.
        let each = size_of::<T>() * if std::mem::needs_drop::<T>() { 2 } else { 1 };
        let labels = if self.label_columns > 0 { lines } else { 0 };
        let bytes = count.saturating_mul(each).saturating_add(labels.saturating_mul(LABEL_BYTES));
        limits::room(bytes, 1).map_err(|limit| {
            Halt::Layout(Stop { at: self.text, column: 1, problem: CellProblem::Limit(limit) })
        })?;
        let mut values = Vec::with_capacity(count);
        let counts =
            self.walk(|cell, _| parse(cell.text).map(|value| values.push(value)).is_some())?;
        let shape = [counts.rows, self.width - self.margin - self.label_columns];
        Ok((Array::from_vec(&shape, values).expect("every row has the same length"), counts))
    }

    /// Goes on from an attempt at plain integers. Each wider type starts again, and only if the
    /// cell that stopped the last attempt needs it.
    pub fn widen(
        &self,
        mut outcome: Outcome<'a>,
        decimal: Decimal,
        notes: &mut Vec<String>,
    ) -> Outcome<'a> {
        let mut plain = String::new();
        let needs = |outcome: &Outcome, holds: fn(&str) -> bool| match outcome {
            Err(Halt::Cell(cell, _)) => {
                respell(cell.text, decimal, &mut String::new()).is_some_and(holds)
            }
            _ => false,
        };
        if needs(&outcome, |plain| plain.parse::<i64>().is_ok()) {
            outcome = self.matrix(|cell| respell(cell, decimal, &mut plain)?.parse::<i64>().ok());
        }
        if needs(&outcome, number::is_integer) {
            outcome = self.matrix(|cell| number::big_integer(respell(cell, decimal, &mut plain)?));
        }
        if needs(&outcome, |plain| number::float(plain).is_some()) {
            let mut rounded = false;
            outcome = self.matrix(|cell| {
                let direct = if decimal == Decimal::Point { number::float(cell) } else { None };
                if direct.is_some_and(|value| value.abs() < EXACT_LIMIT) {
                    return direct;
                }
                let plain = respell(cell, decimal, &mut plain)?;
                let value = number::float(plain)?;
                rounded |= value.abs() >= EXACT_LIMIT && number::is_integer(plain);
                Some(value)
            });
            if rounded {
                notes.push(
                    "integers beyond 2^53 were rounded, because other cells are fractions".into(),
                );
            }
            return outcome.map(|(array, counts)| (array.rounded_from_text(), counts));
        }
        outcome
    }
}
