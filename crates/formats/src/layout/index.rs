//! Telling a column of row labels from a column of data.

use std::collections::HashSet;

use crossalign_tables::ids;

use super::cell::{Cell, Stop};
use super::kind::{self, Kind};
use super::number::{excerpt, is_integer, is_padded};
use super::sample::{Row, counts, first_column, has_bare_values, starts_with_names};
use crate::CellProblem;

/// How many of `width` columns come before the numbers, given the `names` of the first two. The last
/// of them holds the labels.
pub(crate) fn find<'a>(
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
    // They are refused as labels, with the cause.
    if name.is_some_and(|name| kind::names_ids(name) || kind::may_name_ids(name))
        && column().any(|cell| ids::is_rounded(cell.text))
    {
        return Ok(true);
    }
    if name.is_some_and(kind::names_ids) {
        // An index may be a measurement, but hardly a whole one.
        let is_whole = |cell: &Cell| {
            is_integer(cell.text) || (!cell.quoted && ids::whole(cell.text).is_some())
        };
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

/// The ids in the column at `position`, from its cells.
pub(crate) fn ids_in<'c, 'a: 'c>(
    cells: impl Iterator<Item = &'c Cell<'a>> + Clone,
    position: usize,
) -> Result<Vec<String>, Stop<'a>> {
    if let Some(cell) = cells.clone().find(|cell| ids::is_rounded(cell.text)) {
        return Err(cell.stop(position, CellProblem::RoundedId { text: excerpt(cell.text) }));
    }
    let mut all = cells.clone().map(|cell| cell.label(position)).collect::<Result<Vec<_>, _>>()?;
    if !cells.into_iter().any(|cell| cell.is_marked_as_text()) {
        ids::respell(&mut all);
    }
    Ok(all)
}
