//! Finding the delimiter: the one that cuts the first rows alike, or else into numbers.

use super::sample;
use crate::Delimiter::{self, Bar, Comma, Semicolon, Space, Tab};
use crate::layout::kind::Kind;
use crate::layout::number::{self, excerpt};
use crate::layout::placeholder::boolean;
use crate::layout::sample::Row;
use crate::layout::{Stop, first_line};
use crate::{CellProblem, Decimal};

/// On a tie the earlier wins, because its cells may well contain the later.
const CANDIDATES: [Delimiter; 5] = [Tab, Semicolon, Comma, Bar, Space];

/// Each candidate sees this much of a file, unless that shows no numbers.
const PROBE_BYTES: usize = 1 << 18;

/// The delimiter that Excel's `sep=;` line declares, and the text after it.
pub(super) fn declared(text: &str) -> Option<(Delimiter, &str)> {
    let line = first_line(text);
    let (key, value) = line.trim_start_matches('"').split_at_checked(4)?;
    let delimiter = value.get(..1).filter(|_| key.eq_ignore_ascii_case("sep="))?.parse().ok()?;
    let is_alone = !value[1..].contains(char::is_alphanumeric);
    is_alone.then(|| (delimiter, &text[line.len()..]))
}

pub(super) fn detect(text: &str, decimal: Option<Decimal>) -> Delimiter {
    let start = &text[..text.floor_char_boundary(PROBE_BYTES)];
    best(start, decimal).or_else(|| best(text, decimal)).unwrap_or(Comma)
}

fn best(text: &str, decimal: Option<Decimal>) -> Option<Delimiter> {
    let mut best = (None, (0, 0));
    for delimiter in CANDIDATES {
        let rows = sample::take(text, delimiter);
        let split = || rows.iter().filter(|row| row.padded_len > 1);
        let fit: usize = split().map(|row| fitness(row, delimiter)).sum();
        // If every row has a fault, the delimiter that shows most numbers gives the best message.
        let score =
            (fit, if fit > 0 { 0 } else { split().map(|row| row.count(Kind::Number)).sum() });
        if score > best.1 {
            best = (Some(delimiter), score);
        }
    }
    // A single column has no delimiter, so any will do that leaves its cells whole.
    let rows = sample::take(text, Semicolon);
    let numbers = || rows.iter().filter(|row| row.kinds == [Kind::Number]).map(|row| row.cells[0]);
    let (winner, (fit, _)) = best;
    let has_commas = numbers().any(|cell| !cell.quoted && cell.text.contains(','));
    if decimal == Some(Decimal::Comma) && has_commas {
        let whole = numbers().filter(|cell| number::fits(cell.text, Decimal::Comma)).count();
        return if 2 * whole >= fit { Some(Semicolon) } else { winner };
    }
    let is_single = 2 * numbers().count() > fit
        && !numbers().any(|cell| !cell.quoted && cell.text.contains(' '));
    if is_single { Some(Comma) } else { overrule(text, winner, fit > 0).or(winner) }
}

fn titles(rows: &[Row]) -> usize {
    rows.iter().take_while(|row| row.padded_len == 1).count()
}

/// Whether the rows are all cut into as many cells as the header. Titles may stand above that.
fn cuts_alike(rows: &[Row]) -> bool {
    let titles = titles(rows);
    let Some(first) = rows.get(titles).filter(|first| titles == 0 || !first.has(Kind::Number))
    else {
        return false;
    };
    rows[titles..].iter().all(|row| row.len() <= first.padded_len && first.len() <= row.padded_len)
}

/// A better delimiter than the `winner` by numbers, which may have found them inside cells like `Week 1`.
fn overrule(text: &str, winner: Option<Delimiter>, fits: bool) -> Option<Delimiter> {
    let theirs = winner.map(|winner| sample::take(text, winner)).unwrap_or_default();
    let is_better = |&other: &Delimiter| {
        let rows = sample::take(text, other);
        let is_hidden = |row: &Row| {
            row.cells.iter().zip(&row.kinds).any(|(cell, &kind)| {
                kind != Kind::Number && !cell.quoted && cell.text.contains(char::from(other.byte()))
            })
        };
        let shows_numbers =
            || winner == Some(Space) && rows.iter().skip(1).all(|row| row.has(Kind::Number));
        cuts_alike(&rows)
            && (!fits
                || (theirs.iter().skip(titles(&rows)).all(is_hidden)
                    && (!cuts_alike(&theirs) || shows_numbers())))
    };
    // One name above labels that repeat is no header of R's, whose labels never do.
    let is_one_column = || match &theirs[..] {
        [name, rest @ ..]
            if winner == Some(Space)
                && name.len() == 1
                && rest.iter().all(|row| row.len() == 2 && row.kinds[0] == Kind::Word) =>
        {
            crossalign_numeric::ids::first_repeat(&Vec::from_iter(
                rest.iter().map(|row| row.cells[0].text),
            ))
            .is_some()
        }
        _ => false,
    };
    [Tab, Semicolon, Comma, Bar]
        .into_iter()
        .find(is_better)
        .or_else(|| is_one_column().then_some(Comma))
}

/// 2 for a row of numbers with or without a label, 1 if the label is odd, and 0 for other rows.
fn fitness(row: &Row, delimiter: Delimiter) -> usize {
    let first = row.cells[0];
    let is_label =
        |at: usize| matches!(row.kinds[at], Kind::Word | Kind::Code) || row.cells[at].quoted;
    let labels = if delimiter != Space && row.len() > 2 && is_label(1) { 2 } else { 1 };
    let is_value = |kind: &Kind| matches!(kind, Kind::Number | Kind::Placeholder | Kind::Empty);
    let hides_cells =
        row.cells[..labels].iter().any(|cell| !cell.quoted && cell.text.contains([';', '\t']));
    let has_values =
        row.has(Kind::Number) || row.cells.iter().any(|cell| boolean(cell.text).is_some());
    if hides_cells || !has_values || !row.kinds[labels..].iter().all(is_value) {
        0
    } else if row.kinds[0] == Kind::Other || first.text.ends_with(',') {
        1
    } else {
        2
    }
}

/// Looks at rows such as `1,5`, which may be two integers or one number.
///
/// Stops if they show signs of being one, and otherwise says whether they could be.
pub(super) fn check_commas<'a>(rows: &[Row<'a>], under_one_name: bool) -> Result<bool, Stop<'a>> {
    let line = |row: &Row<'a>| first_line(row.onward).trim();
    if rows.is_empty() || !rows.iter().all(|row| number::fits(line(row), Decimal::Comma)) {
        return Ok(false);
    }
    let pairs = || rows.iter().filter(|row| row.len() == 2);
    let all_below_one = rows.len() > 2
        && rows.iter().all(|row| row.cells[0].text == "0")
        && pairs().any(|row| row.cells[1].text.len() > 1);
    let suspect = pairs().find(|row| {
        let (whole, fraction) = (row.cells[0].text, row.cells[1].text);
        let is_padded =
            fraction.starts_with('0') && fraction.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
        under_one_name
            || all_below_one
            || is_padded
            || whole == "-0"
            || whole.contains([' ', '\u{a0}', '\u{202f}'])
    });
    match suspect {
        Some(row) => {
            Err(row.cells[0].stop(0, CellProblem::AmbiguousComma { text: excerpt(line(row)) }))
        }
        None => Ok(pairs().next().is_some()),
    }
}
