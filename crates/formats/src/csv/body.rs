//! Walking the rows of data, and making the narrowest array that holds them.

use crossalign_numeric::{Array, Element};

use super::split::{Line, Rows, filled};
use crate::layout::columns::Columns;
use crate::layout::gaps::{is_gap, stands_for_gap};
use crate::layout::number::{self, EXACT_LIMIT, excerpt, respell};
use crate::layout::placeholder::boolean;
use crate::layout::remark::ROUNDED_INTEGERS;
use crate::layout::{Cell, Stop};
use crate::text_size::TextSize;
use crate::{CellProblem, Decimal, Delimiter, limits};

/// What a row's label takes besides its text, as a cell and then as a string.
const LABEL_BYTES: usize = 128;

/// The rows of data, and the layout that all of them must have.
pub(super) struct Body<'a> {
    pub text: &'a str,
    pub delimiter: Delimiter,
    pub text_size: TextSize,
    /// Empty columns on the left.
    pub margin: usize,
    /// All columns, with those.
    pub width: usize,
    pub columns: Columns,
    /// Whether a gap counts as zero, and is no fault.
    pub allows_gaps: bool,
    /// The number that stands for a gap.
    pub gap: Option<f64>,
}

/// What a walk found besides the numbers.
#[derive(Default)]
pub(super) struct CellCounts<'a> {
    pub rows: usize,
    /// Row by row.
    pub labels: Vec<Cell<'a>>,
    /// The places of the gaps among the numbers.
    pub filled: Vec<usize>,
    pub comments: usize,
    /// Empty rows with data after them.
    pub empty_rows: usize,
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
        self.rows(|_, cells| {
            let refused =
                self.columns.values.iter().find(|&&position| !visit(cells[position], position));
            refused.map_or(Ok(()), |&position| Err(Halt::Cell(cells[position], position)))
        })
    }

    /// Shows `visit` the text from each row on, and its cells.
    pub fn rows(
        &self,
        mut visit: impl FnMut(&'a str, &[Cell<'a>]) -> Result<(), Halt<'a>>,
    ) -> Result<CellCounts<'a>, Halt<'a>> {
        let mut rows = Rows::new(self.text, self.delimiter);
        let (mut cells, mut counts) = (Vec::new(), CellCounts::default());
        // The blank rows since the last with data, and those of them that may be rows of gaps.
        let (mut blank, mut doubtful) = (0, Vec::new());
        loop {
            let onward = rows.rest();
            match rows.next(&mut cells) {
                None => return Ok(counts),
                Some(Line::Blank) => {
                    // A spreadsheet writes an empty cell of a single column as a blank line.
                    let is_row = self.width == self.margin + 1
                        || (self.allows_gaps && cells.len() >= self.width);
                    match is_row && self.columns.labels.is_empty() {
                        true => doubtful.push(cells[0]),
                        false => blank += 1,
                    }
                }
                Some(Line::Comment(comment)) => {
                    self.check_comment(comment).map_err(Halt::Layout)?;
                    counts.comments += 1;
                }
                Some(Line::Cells) => {
                    for gap in doubtful.drain(..) {
                        if !self.allows_gaps {
                            return Err(Halt::Layout(
                                gap.stop(self.margin, CellProblem::BlankLine),
                            ));
                        }
                        visit(onward, &vec![gap; self.width])?;
                        counts.rows += 1;
                    }
                    self.check_shape(&cells).map_err(Halt::Layout)?;
                    visit(onward, &cells)?;
                    counts
                        .labels
                        .extend(self.columns.labels.iter().map(|&position| cells[position]));
                    counts.rows += 1;
                    counts.empty_rows += std::mem::take(&mut blank);
                }
            }
        }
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
        match self
            .columns
            .labels
            .iter()
            .copied()
            .find(|&position| cells[position].text.is_empty() && !cells[position].quoted)
        {
            Some(position) => Err(cells[position].stop(position, CellProblem::EmptyLabel)),
            None => Ok(()),
        }
    }

    /// Refuses a comment that may as well be a row with a label such as `#12`.
    pub fn check_comment(&self, comment: &'a str) -> Result<(), Stop<'a>> {
        if self.columns.labels.is_empty() || comment[1..].starts_with([' ', '#']) {
            return Ok(());
        }
        let mut cells = Vec::new();
        Rows::new(&comment[1..], self.delimiter).next(&mut cells);
        let is_value = |&position: &usize| {
            number::is_number(cells[position].text)
                || (self.allows_gaps && is_gap(cells[position].text))
        };
        if (filled(&cells) == self.width || self.allows_gaps)
            && cells.len() >= self.width
            && self.columns.values.iter().all(is_value)
        {
            let problem = CellProblem::AmbiguousComment { text: excerpt(comment) };
            return Err(Stop { at: comment, column: 1, problem });
        }
        Ok(())
    }

    pub fn matrix<T: Element + Default>(
        &self,
        mut parse: impl FnMut(&str) -> Option<T>,
    ) -> Outcome<'a> {
        let TextSize { cells, lines } = self.text_size;
        let count = cells.min(lines.saturating_mul(self.columns.values.len()));
        // A big integer has its digits elsewhere.
        let each = size_of::<T>() * if std::mem::needs_drop::<T>() { 2 } else { 1 };
        let labels = lines.saturating_mul(self.columns.labels.len());
        let bytes = count.saturating_mul(each).saturating_add(labels.saturating_mul(LABEL_BYTES));
        limits::room(bytes, 1).map_err(|limit| {
            Halt::Layout(Stop { at: self.text, column: 1, problem: CellProblem::Limit(limit) })
        })?;
        let (mut values, mut filled) = (Vec::with_capacity(count), Vec::new());
        let counts = self.walk(|cell, _| {
            let is_coded = stands_for_gap(cell.text, self.gap);
            let gap = || {
                (self.allows_gaps && (is_coded || is_gap(cell.text)))
                    .then(|| filled.push(values.len()))
                    .map(|()| T::default())
            };
            let value = if is_coded { None } else { parse(cell.text) };
            let value = value.or_else(|| parse(boolean(cell.text)?)).or_else(gap);
            value.map(|value| values.push(value)).is_some()
        })?;
        let (shape, counts) =
            ([counts.rows, self.columns.values.len()], CellCounts { filled, ..counts });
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
            return self.floats(decimal, notes);
        }
        outcome
    }

    pub fn floats(&self, decimal: Decimal, notes: &mut Vec<String>) -> Outcome<'a> {
        let (mut plain, mut rounded) = (String::new(), false);
        let outcome = self.matrix(|cell| {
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
            notes.push(ROUNDED_INTEGERS.into());
        }
        outcome.map(|(array, counts)| (array.rounded_from_text(), counts))
    }
}
