//! Telling a column of row labels from a column of data.

use std::collections::HashSet;

use super::header::Preamble;
use super::kind::{self, Kind};
use super::number::{excerpt, is_integer};
use super::sample::{Row, counts, first_column, has_bare_values, starts_with_names};
use super::split::{Cell, Stop};
use crate::CellProblem;

/// How many columns come before the numbers. The last of them holds the labels.
pub(super) fn find<'a>(
    top: &Preamble<'a>,
    rows: &[Row<'a>],
    given: Option<bool>,
    notes: &mut Vec<String>,
) -> Result<usize, Stop<'a>> {
    let names = top.names.as_deref().unwrap_or_default();
    // R's short header leaves the first column without a name.
    let is_short = top.names.is_some() && names.len() < top.width;
    let name = |column: usize| match column.checked_sub(is_short.into()) {
        Some(at) => names.get(at).map(|cell| cell.text),
        None => Some(""),
    };
    let labelled = match given {
        Some(given) => given,
        None => top.width > 1 && is_labels(name(0), rows, notes)?,
    };
    let mut columns = usize::from(labelled);

    // pandas and R put their own row numbers in front of a table that has its ids in a column.
    if labelled && top.width > 2 && name(0).is_some_and(kind::is_unnamed) {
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
    let names_ids = |&column: &usize| {
        name(column).is_some_and(|name| !name.is_empty() && kind::names_ids(name))
    };
    if let Some(column) = (columns.max(1)..top.width).find(names_ids)
        && given != Some(false)
    {
        let cell = names[column - usize::from(is_short)];
        let text = excerpt(cell.text);
        if !labelled {
            return Err(cell.stop(column, CellProblem::MisplacedLabels { text }));
        }
        notes.push(format!("the column {text:?} was taken as data"));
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

/// The labels in a column that has `position` columns before it.
pub(super) fn labels<'a>(cells: &[Cell<'a>], position: usize) -> Result<Vec<String>, Stop<'a>> {
    // pandas turns the ids 17 and 18 into 17.0 and 18.0 once their column has had a gap.
    if let Some(ids) = cells.iter().map(|cell| without_fraction(cell).map(String::from)).collect() {
        return Ok(ids);
    }
    cells.iter().map(|cell| cell.label(position)).collect()
}

fn without_fraction<'a>(cell: &Cell<'a>) -> Option<&'a str> {
    cell.text.strip_suffix(".0").filter(|whole| !cell.quoted && is_integer(whole))
}
