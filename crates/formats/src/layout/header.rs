//! Finding where the data starts, and which of the rows above it are a title and a header.

use super::cell::{Cell, Stop, first_line};
use super::first_row::{self, Verdict};
use super::kind::{self, Kind};
use super::number::{self, excerpt};
use super::sample::{Row, counts, first_column, has_bare_values, starts_with_names};
use crate::{CellProblem, ReadOptions};

/// What lies above the data.
pub(crate) struct Preamble<'a> {
    /// How many rows of the sample are titles.
    pub titles: usize,
    /// The first row of the sample that is data.
    pub start: usize,
    /// The header's cells, one fewer than `width` if the label column has no name.
    pub names: Option<Vec<Cell<'a>>>,
    /// How many cells every row must have.
    pub width: usize,
    /// A guess that the user should know of.
    pub note: Option<&'static str>,
}

/// `spaced` says that spaces cut the cells. `commented` finds so many names in a comment above a row.
pub(crate) fn find<'a>(
    rows: &[Row<'a>],
    options: &ReadOptions,
    needs_ids: bool,
    spaced: bool,
    commented: impl Fn(&Row<'a>, usize) -> Option<Vec<Cell<'a>>>,
) -> Result<Preamble<'a>, Stop<'a>> {
    // A bare list of ids has nothing else to show that its first line is no name.
    let is_id = |row: &Row| row.cells[0].text.contains(|c: char| c == '@' || c.is_ascii_digit());
    if needs_ids
        && options.header.is_none()
        && rows.iter().all(|row| row.len() == 1)
        && is_id(&rows[0])
    {
        return Ok(Preamble { titles: 0, start: 0, names: None, width: 1, note: None });
    }
    let (data, width) = first_data(rows, spaced);
    let (above, below) = rows.split_at(data);
    let width = with_empty_columns(above, below, width, options);
    if rows.len() == 1 && is_names(&rows[0]) && options.header != Some(false) {
        return Err(rows[0].cells[0].stop(0, CellProblem::NoRows));
    }
    let headed = |at: usize, width| Preamble {
        titles: at,
        start: at + 1,
        names: Some(rows[at].cells.clone()),
        width,
        note: None,
    };
    if options.header != Some(false) {
        if let Some(at) = full_header(above, width, spaced, options.header.is_some()) {
            return Ok(headed(at, width));
        }
        if let Some(at) = short_header(above, below, width, options)? {
            return Ok(headed(at, width));
        }
    }

    let labelled = starts_with_names(below);
    let titles =
        above.iter().take_while(|row| is_title(row, width, spaced, labelled, options)).count();
    let (first, others) = (&rows[titles], &rows[titles + 1..]);
    let width = if titles == data { width } else { first.len() };
    let mut top = Preamble { titles, start: titles, names: None, width, note: None };
    if options.header == Some(false) {
        return Ok(top);
    }
    if is_short_numbered_header(first, others, options) {
        return Ok(headed(titles, first.len() + 1));
    }
    if let Some(names) = commented(first, width) {
        top.names = Some(names);
        top.note = Some("the header is the comment above the data; pass --no-header if it is none");
    } else if options.header == Some(true) {
        return Ok(headed(titles, width));
    } else if !others.is_empty() {
        if titles < data && is_names(first) {
            let problem = CellProblem::HeaderLength { names: first.len(), cells: below[0].len() };
            return Err(first.cells[0].stop(0, problem));
        }
        match first_row::judge(first, others) {
            Verdict::Header(note) => return Ok(Preamble { note, ..headed(titles, width) }),
            Verdict::Data(note) => top.note = note,
            Verdict::Either => {
                let text = excerpt(first_line(first.onward).trim());
                return Err(first.cells[0].stop(0, CellProblem::AmbiguousHeader { text }));
            }
        }
    }
    Ok(top)
}

/// The first row that must be data or a header of numbers, and the width of the table.
fn first_data(rows: &[Row], spaced: bool) -> (usize, usize) {
    let lengths: Vec<_> = rows.iter().filter(|row| row.has(Kind::Number)).map(Row::len).collect();
    let frequency = |length| lengths.iter().filter(|&&other| other == length).count();
    // Spaces cut a title into many cells, so there a tie goes to the later row and not the longer.
    let usual = lengths
        .iter()
        .copied()
        .max_by_key(|&length| (frequency(length), if spaced { 0 } else { length }));
    let usual = usual.unwrap_or(rows[rows.len() - 1].len());
    let is_data = |row: &Row| {
        let (numbers, words) = (row.count(Kind::Number), row.count(Kind::Word));
        let is_prose = spaced && words > numbers;
        let has_values = numbers > 0 || row.has(Kind::Placeholder);
        (words == 0 && has_values) || (numbers > 0 && row.len() >= usual && !is_prose)
    };
    let data = rows.iter().position(is_data).unwrap_or(rows.len() - 1);
    (data, rows[data].len().max(usual.min(rows[data].padded_len)))
}

/// The width with the last columns that are mostly empty, which would pass for trailing delimiters.
fn with_empty_columns(above: &[Row], below: &[Row], width: usize, options: &ReadOptions) -> usize {
    let named = above.iter().filter(|row| is_names(row) && options.header != Some(false));
    let filled = below.iter().filter(|_| options.missing.is_some());
    // In a table of words alone, any row passes for a header.
    let has_header = below.iter().any(|row| row.has(Kind::Number))
        && above.iter().any(|row| row.len() == width && is_names(row));
    let lengths =
        named.chain(filled).map(Row::len).filter(|&len| len <= below[0].padded_len && !has_header);
    lengths.fold(width, usize::max)
}

/// Whether a row can only be names.
pub(crate) fn is_names(row: &Row) -> bool {
    let cells = || row.cells.iter().zip(row.kinds.iter().copied());
    let is_word = |&(cell, kind): &(&Cell, Kind)| {
        let is_symbol = kind == Kind::Other && (cell.quoted || matches!(cell.text, "%" | "#"));
        kind == Kind::Word || (is_symbol && !cell.text.contains(|c: char| c.is_ascii_digit()))
    };
    let is_name = |(cell, kind): (&Cell, Kind)| {
        kind == Kind::Code || (kind != Kind::Placeholder && cell.text.contains(char::is_alphabetic))
    };
    // The first cell may be the label of a row of missing values.
    let rest = || cells().skip(usize::from(row.len() > 1));
    let has_corner = row.kinds[0] == Kind::Empty;
    let words = rest().filter(is_word).count();
    let placeholders = rest().filter(|&(_, kind)| kind == Kind::Placeholder).count();
    let all_names = row.len() > 1 && cells().skip(has_corner.into()).all(is_name);
    !row.has(Kind::Number) && (words > placeholders || (has_corner && words > 0) || all_names)
}

/// The first row of names that is as wide as the data. Any after it are faults in the data.
fn full_header(above: &[Row], width: usize, spaced: bool, forced: bool) -> Option<usize> {
    let fits = |row: &Row| row.len() == width && (forced || is_names(row));
    let mut at = above.iter().position(fits)?;
    // A title may have that many cells by chance.
    while let Some(next) = above.get(at + 1).filter(|next| fits(next))
        && (next.after_gap || is_sentence(&above[at], spaced))
    {
        at += 1;
    }
    Some(at)
}

fn is_sentence(row: &Row, spaced: bool) -> bool {
    let line = first_line(row.onward);
    !kind::names_ids(row.cells[0].text) && (spaced || (row.len() == 1 && line.trim().contains(' ')))
}

/// R's header, which has no cell above the row names.
fn short_header<'a>(
    above: &[Row<'a>],
    below: &[Row<'a>],
    width: usize,
    options: &ReadOptions,
) -> Result<Option<usize>, Stop<'a>> {
    let fits = |row: &Row| {
        let is_quoted = row.cells.iter().all(|cell| cell.quoted);
        row.len() + 1 == width
            && row.padded_len < below[0].padded_len.max(width)
            && (is_names(row) || is_quoted)
    };
    let Some(at) = above.iter().rposition(fits) else {
        return Ok(None);
    };
    let mut column = first_column(below);
    let is_counted = below.len() > 2 && (counts(column.clone(), 0) || counts(column.clone(), 1));
    let is_header = match options.index {
        Some(index) => index,
        None if below[0].after_gap && width == 2 => false,
        None if starts_with_names(below) || (is_counted && width > 2) => true,
        None if column.clone().all(|cell| cell.is_marked_as_text()) && has_bare_values(below) => {
            true
        }
        None if column.all(|cell| number::is_integer(cell.text)) => {
            return Err(above[at].cells[0].stop(0, CellProblem::ShortHeader));
        }
        None => false,
    };
    Ok(is_header.then_some(at))
}

/// A header of numbers with no cell above the labels, as pandas writes between spaces.
fn is_short_numbered_header(first: &Row, others: &[Row], options: &ReadOptions) -> bool {
    let is_short = !others.is_empty() && others.iter().all(|row| row.len() == first.len() + 1);
    let is_stated = options.header == Some(true) && options.index == Some(true);
    let is_labelled = starts_with_names(others) || counts(first_column(others), 0);
    is_short
        && (is_stated || (first.onward.starts_with(' ') && counts(&first.cells, 0) && is_labelled))
}

/// Whether a row with no header under it can be skipped without losing data or names.
fn is_title(row: &Row, width: usize, spaced: bool, labelled: bool, options: &ReadOptions) -> bool {
    if row.len() == 1 {
        return row.starts_with_name() && width > 1;
    }
    let is_ruled_out =
        options.header == Some(false) || (options.index == Some(false) && row.len() + 1 == width);
    if is_names(row) {
        let has_ids = row.cells.iter().take(2).any(|cell| kind::names_ids(cell.text));
        return row.len() != width && (is_ruled_out || (spaced && !has_ids));
    }
    let words = row.count(Kind::Word);
    let is_prose = row.kinds[0] == Kind::Word && (row.len() != width || words > 2);
    spaced && !labelled && !row.has(Kind::Placeholder) && is_prose
}
