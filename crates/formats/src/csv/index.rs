//! Telling a column of row labels from a column of data.

use std::collections::HashSet;

use super::kind::{self, Kind};
use super::number::{excerpt, is_integer};
use super::sample::{Row, counts, first_column, has_bare_values, starts_with_names};
use super::split::{Cell, Stop};
use crate::CellProblem;

/// How many of `width` columns come before the numbers, given the `names` of the first two. The last
/// of them holds the labels.
pub(super) fn find<'a>(
    names: [Option<&str>; 2],
    rows: &[Row<'a>],
    width: usize,
    given: Option<bool>,
    notes: &mut Vec<String>,
) -> Result<usize, Stop<'a>> {
    let name = |column: usize| names[column];
    let labelled = match given {
        Some(given) => given,
        None => width > 1 && is_labels(name(0), rows, notes)?,
    };
    let mut columns = usize::from(labelled);

    // pandas and R put their own row numbers in front of a table that has its ids in a column.
    if labelled && width > 2 && name(0).is_some_and(kind::is_unnamed) {
        let second = || rows.iter().filter_map(|row| Some((row.cells.get(1)?, row.kinds[1])));
        let is_numbered = first_column(rows).all(|cell| is_integer(cell.text));
        let is_ids = name(1).is_some_and(kind::names_ids)
            && second().all(|(cell, kind)| kind != Kind::Number || is_integer(cell.text));
        let is_words =
            rows.len() > 1 && second().all(|(_, kind)| matches!(kind, Kind::Word | Kind::Code));
        if is_numbered && (is_words || (is_ids && given.is_none())) {
            notes.push("the row numbers before the label column were skipped".into());
            columns = 2;
        }
    }
    Ok(columns)
}

fn is_labels<'a>(
    name: Option<&str>,
    rows: &[Row<'a>],
    notes: &mut Vec<String>,
) -> Result<bool, Stop<'a>> {
    let column = || first_column(rows);
    let ambiguous = || {
        let cell = rows[0].cells[0];
        Err(cell.stop(0, CellProblem::AmbiguousIndex { text: excerpt(name.unwrap_or(cell.text)) }))
    };
    if name.is_some_and(kind::is_unnamed) {
        return Ok(true);
    }
    if name.is_some_and(kind::names_ids) {
        // An index may be a measurement, but hardly a whole one.
        let is_whole = |cell: &Cell| is_integer(cell.text) || without_fraction(cell).is_some();
        let is_measured =
            rows.iter().all(|row| row.kinds[0] == Kind::Number) && !column().all(is_whole);
        return if is_measured { ambiguous() } else { Ok(true) };
    }
    // One word before one row of numbers is as likely a slip.
    if starts_with_names(rows) && (rows.len() > 1 || name.is_some()) {
        return Ok(true);
    }
    if column().all(|cell| cell.is_marked_as_text()) && has_bare_values(rows) {
        notes.push(
            "the first column is labels because only it is quoted; pass --no-index if it is data"
                .into(),
        );
        return Ok(true);
    }
    // The wells of a plate, and many serial numbers, can be read as powers of ten.
    let is_well = |cell: &Cell| {
        let is_digits =
            |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let marks: &[char] =
            if name.is_some_and(kind::may_name_ids) { &['E', 'e'] } else { &['E'] };
        cell.text.split_once(marks).is_some_and(|(plate, well)| is_digits(plate) && is_digits(well))
    };
    if name.is_some()
        && column().any(is_well)
        && column().all(|cell| is_well(cell) || is_integer(cell.text))
        && !rows.iter().flat_map(|row| &row.cells[1..]).any(is_well)
    {
        return ambiguous();
    }
    if !column().all(|cell| is_integer(cell.text)) {
        return Ok(false);
    }
    let is_distinct = column().map(|cell| cell.text).collect::<HashSet<_>>().len() == rows.len();
    let is_padded = |text: &str| text.len() > 2 && text.starts_with('0') && is_integer(text);
    let only_it_is_padded = column().any(|cell| is_padded(cell.text))
        && !rows.iter().flat_map(|row| &row.cells[1..]).any(|cell| is_padded(cell.text));
    let is_counted = rows.len() > 2 && (counts(column(), 0) || counts(column(), 1));
    // R calls a column X when it reads its own row names back.
    let is_suggestive =
        name.is_some_and(|name| kind::may_name_ids(name) || (name == "X" && is_counted));
    if is_distinct && (is_suggestive || only_it_is_padded) {
        return ambiguous();
    }
    if is_counted || is_suggestive {
        notes.push("the first column was taken as data; pass --index if it labels the rows".into());
    }
    Ok(false)
}

/// The label of each row, from its cells in the columns at `positions`. Several are joined by `_`.
pub(super) fn labels<'a>(cells: &[Cell<'a>], positions: &[usize]) -> Result<Vec<String>, Stop<'a>> {
    let column =
        |nth: usize| labels_in(cells.iter().skip(nth).step_by(positions.len()), positions[nth]);
    (0..positions.len() - 1).try_rfold(column(positions.len() - 1)?, |rest, nth| {
        // Escaped, so that different ids never give one label.
        let join = |(part, rest): (String, String)| {
            format!("{}_{rest}", part.replace('\\', "\\\\").replace('_', "\\_"))
        };
        Ok(column(nth)?.into_iter().zip(rest).map(join).collect())
    })
}

fn labels_in<'c, 'a: 'c>(
    cells: impl Iterator<Item = &'c Cell<'a>> + Clone,
    position: usize,
) -> Result<Vec<String>, Stop<'a>> {
    // pandas turns the ids 17 and 18 into 17.0 and 18.0 once their column has had a gap.
    if let Some(ids) = cells.clone().map(|cell| without_fraction(cell).map(String::from)).collect()
    {
        return Ok(ids);
    }
    cells.map(|cell| cell.label(position)).collect()
}

fn without_fraction<'a>(cell: &Cell<'a>) -> Option<&'a str> {
    cell.text.strip_suffix(".0").filter(|whole| !cell.quoted && is_integer(whole))
}
