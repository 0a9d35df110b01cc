//! Telling a header that is made of numbers from a first row of data.

use super::cell::Cell;
use super::kind::{self, Kind};
use super::number;
use super::placeholder::boolean;
use super::sample::{Row, counts, first_column, has_bare_values, starts_with_names};

/// What the row is, with a note for the user if that is a guess.
pub(crate) enum Verdict {
    Header(Option<&'static str>),
    Data(Option<&'static str>),
    Either,
}

/// Decides about a first row that has numbers in it.
pub(crate) fn judge(first: &Row, others: &[Row]) -> Verdict {
    // True and False above numbers are the names of a cross table's columns.
    let names_numbers = |(at, cell): (usize, &Cell)| {
        boolean(cell.text).is_some()
            && others.iter().all(|row| row.kinds.get(at) == Some(&Kind::Number))
    };
    match judge_numbers(first, others) {
        Verdict::Data(_) if first.cells.iter().enumerate().any(names_numbers) => Verdict::Either,
        verdict => verdict,
    }
}

fn judge_numbers(first: &Row, others: &[Row]) -> Verdict {
    let (corner, rest) = (first.cells[0], &first.cells[1..]);
    if is_quoted_header(first, others) {
        return Verdict::Header(Some(
            "the first row is a header because only it is quoted; pass --no-header if it is data",
        ));
    }
    if first.kinds[0] == Kind::Number {
        return if counts(&first.cells, 0) {
            judge_count(first, others)
        } else {
            judge_years(first, others)
        };
    }
    if rest.is_empty() {
        return Verdict::Data(None);
    }
    let labelled = starts_with_names(others)
        || (first_column(others).all(|cell| cell.quoted) && has_bare_values(others));
    let is_series = counts(rest, 0) || are_years(rest);
    if corner.text.is_empty() {
        let is_indexed = others.len() > 1 && counts(first_column(others), 0);
        return if labelled || is_series || is_indexed {
            Verdict::Header(None)
        } else {
            Verdict::Data(None)
        };
    }
    if kind::names_ids(corner.text)
        || (kind::may_name_ids(corner.text) && (is_series || counts(rest, 1)))
    {
        return Verdict::Header(None);
    }
    if !labelled || same_pattern(corner.text, others[0].cells[0].text) {
        return Verdict::Data(None);
    }
    let stands_out = are_integers(rest) && others.iter().all(|row| !are_integers(&row.cells[1..]));
    if (rest.len() > 1 && (is_series || stands_out)) || kind::may_name_ids(corner.text) {
        Verdict::Either
    } else {
        Verdict::Data(Some("the first row is data; pass --header if it names the columns"))
    }
}

/// R and this crate quote names that are numbers, and leave the data bare.
fn is_quoted_header(first: &Row, others: &[Row]) -> bool {
    let is_text = |(cell, kind): (&Cell, &Kind)| {
        cell.is_marked_as_text()
            || matches!(kind, Kind::Word | Kind::Empty)
            || (cell.quoted && *kind != Kind::Number)
    };
    first.cells.iter().zip(&first.kinds).all(is_text)
        && first.has(Kind::Number)
        && has_bare_values(others)
}

/// Decides about a first row 0,1,2, which is also how pandas names columns that have no names.
fn judge_count(first: &Row, others: &[Row]) -> Verdict {
    let values = || others.iter().flat_map(|row| &row.cells);
    let is_float = |cell: &Cell| !number::is_integer(cell.text);
    // Whatever writes 3.0 would have written 0.0 and 1.0 too, if they were data.
    let has_whole_floats =
        values().any(|cell| cell.text.ends_with(".0") || cell.text.ends_with(",0"));
    let is_computed =
        first.len() > 2 && values().all(is_float) && values().any(|cell| cell.text.len() > 16);
    let is_binary = first.len() < 3 && values().all(|cell| matches!(cell.text, "0" | "1" | "-1"));
    if has_whole_floats || is_computed {
        Verdict::Header(Some(
            "the first row 0,1,… was taken as pandas' header; pass --no-header if it is data",
        ))
    } else if is_binary
        || counts(values(), first.len())
        || (first.len() == 1 && !values().any(is_float))
    {
        Verdict::Data(Some(
            "the first row 0,1,… was taken as data, not a header; pass --header if it is one",
        ))
    } else {
        Verdict::Either
    }
}

fn judge_years(first: &Row, others: &[Row]) -> Verdict {
    let stands_out = are_years(&first.cells)
        && !others.iter().any(|row| row.cells.iter().all(|cell| year(cell).is_some()));
    if stands_out { Verdict::Either } else { Verdict::Data(None) }
}

fn year(cell: &Cell) -> Option<u16> {
    cell.text.parse().ok().filter(|year| (1900..=2100).contains(year))
}

fn are_years(cells: &[Cell]) -> bool {
    let years: Option<Vec<_>> = cells.iter().map(year).collect();
    years.is_some_and(|years| {
        years.len() > 1 && (years.is_sorted_by(|a, b| a < b) || years.is_sorted_by(|a, b| a > b))
    })
}

fn are_integers(cells: &[Cell]) -> bool {
    cells.iter().all(|cell| number::is_integer(cell.text))
}

/// Whether two labels belong to one series, as p1 and p2 or a and b do.
fn same_pattern(one: &str, other: &str) -> bool {
    let stem = |label: &str| label.replace(|c: char| c.is_ascii_digit(), "");
    stem(one) == stem(other) || (one.len() == 1 && other.len() == 1)
}
