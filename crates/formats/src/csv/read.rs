//! Making a matrix of CSV text, in the narrowest of int64, big integers and float64 that holds it.

use std::path::Path;

use crossalign_numeric::{Array, Element};

use super::number;
use super::split::{cells, lines};
use crate::{CellProblem, Input, ReadError, ReadOptions};

pub(crate) fn read(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    let text = decode(bytes).map_err(|stop| stop.into_error(path))?;
    let text = text.trim_start_matches('\u{feff}').trim_ascii_end();
    if text.is_empty() {
        return Err(ReadError::Empty { path: path.into() });
    }
    let row = |line| cells(line).map(Result::unwrap_or_default).collect::<Vec<_>>();
    let first = row(lines(text).next().unwrap_or_default());
    let header = options.header.unwrap_or(
        first.iter().all(|cell| number::is_word(cell)) || (first.len() > 1 && first[0].is_empty()),
    );
    let body = || lines(text).skip(header.into()).map(|line| row(line)[0]);
    let index = options.index.unwrap_or(
        (header && ["", "id"].contains(&first[0].to_lowercase().as_str()))
            || body().all(number::is_word),
    );
    let (header, index) = (header && body().next().is_some(), index && first.len() > 1);
    let array = narrowest(text, header, index).map_err(|stop| stop.into_error(path))?;
    let remark =
        counts_its_columns(text).then_some("the first row 0,1,… was taken as data, not a header");
    let mut input = Input::new("CSV", array, remark);
    input.row_labels = index.then(|| body().map(String::from).collect());
    input.column_labels =
        header.then(|| first[index.into()..].iter().map(|&cell| cell.into()).collect());
    Ok(input)
}

/// Where reading stopped, and why.
struct Stop<'a> {
    line: usize,
    column: usize,
    reason: Reason<'a>,
}

enum Reason<'a> {
    /// This cell is not of the type being tried.
    Cell(&'a str),
    /// No type would do better.
    Layout(CellProblem),
}

impl Stop<'_> {
    fn into_error(self, path: &Path) -> ReadError {
        let problem = match self.reason {
            Reason::Cell(cell) => number::diagnose(cell),
            Reason::Layout(problem) => problem,
        };
        ReadError::Cell { path: path.into(), line: self.line, column: self.column, problem }
    }
}

fn decode(bytes: &[u8]) -> Result<&str, Stop<'_>> {
    str::from_utf8(bytes).map_err(|error| {
        let valid = String::from_utf8_lossy(&bytes[..error.valid_up_to()]);
        let (line, last) = (1..).zip(lines(&valid)).last().unwrap_or((1, ""));
        Stop { line, column: cells(last).count(), reason: Reason::Layout(CellProblem::Encoding) }
    })
}

/// Starts again with a wider type at the first cell that needs one, so at most twice.
fn narrowest(text: &str, header: bool, index: bool) -> Result<Array<'static>, Stop<'_>> {
    let mut outcome = matrix(text, header, index, |cell| cell.parse::<i64>().ok());
    if unread_cell(&outcome).is_some_and(number::is_integer) {
        outcome = matrix(text, header, index, number::big_integer);
    }
    if unread_cell(&outcome).is_some_and(|cell| number::float(cell).is_some()) {
        outcome = matrix(text, header, index, number::float).map(Array::rounded_from_text);
    }
    outcome
}

fn unread_cell<'a>(outcome: &Result<Array<'static>, Stop<'a>>) -> Option<&'a str> {
    match outcome {
        Err(Stop { reason: Reason::Cell(cell), .. }) => Some(cell),
        _ => None,
    }
}

fn matrix<T: Element>(
    text: &str,
    header: bool,
    index: bool,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Array<'static>, Stop<'_>> {
    let mut values = Vec::new();
    let (mut rows, mut columns) = (0, 0);
    for line in lines(text) {
        rows += 1;
        let stop = |column, reason| Stop { line: rows, column, reason };
        // A blank line may be a missing value, or the gap between two matrices.
        if line.trim_ascii().is_empty() {
            return Err(stop(1, Reason::Layout(CellProblem::BlankLine)));
        }
        let mut found = 0;
        for cell in cells(line) {
            found += 1;
            let cell = cell.map_err(|problem| stop(found, Reason::Layout(problem)))?;
            if (header && rows == 1) || (index && found == 1) {
                continue;
            }
            values.push(parse(cell).ok_or_else(|| stop(found, Reason::Cell(cell)))?);
        }
        if rows == 1 {
            columns = found;
        } else if found != columns {
            let problem = CellProblem::Ragged { found, expected: columns };
            return Err(stop(found.min(columns) + 1, Reason::Layout(problem)));
        }
    }
    Ok(Array::from_vec(&[rows - usize::from(header), columns - usize::from(index)], values)
        .expect("every row has the same length"))
}

/// Whether the first row is 0,1,…, which is also the header that pandas gives unnamed columns.
fn counts_its_columns(text: &str) -> bool {
    let mut lines = lines(text);
    let (Some(first), Some(_)) = (lines.next(), lines.next()) else {
        return false;
    };
    first.contains(',')
        && cells(first).enumerate().all(|(index, cell)| cell == Ok(index.to_string().as_str()))
}
