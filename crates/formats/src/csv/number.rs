//! The value of one cell, or the reason why it has none.

use num_bigint::BigInt;

use crate::CellProblem;

/// How much of a bad cell an error repeats.
const EXCERPT_CHARS: usize = 32;

/// What statistics packages and spreadsheets write for a value that is not there.
const MISSING: [&str; 9] = ["na", "n/a", "#n/a", "<na>", "null", "none", ".", "-", "?"];

const SEPARATORS: [(char, &str); 4] =
    [(';', "semicolons"), ('\t', "tabs"), ('|', "bars"), (' ', "spaces")];

pub(super) fn is_integer(cell: &str) -> bool {
    let digits = cell.strip_prefix(['+', '-']).unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn big_integer(cell: &str) -> Option<BigInt> {
    // `BigInt` alone would also accept underscores.
    if is_integer(cell) { cell.parse().ok() } else { None }
}

/// The nearest float64, unless the number is so large or so small that nothing of it would remain.
pub(super) fn float(cell: &str) -> Option<f64> {
    let value: f64 = cell.parse().ok()?;
    let vanished = value == 0.0 && has_nonzero_digit(cell);
    (value.is_finite() && !vanished).then_some(value)
}

fn has_nonzero_digit(cell: &str) -> bool {
    let mut significand = cell.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
    significand.any(|byte| matches!(byte, b'1'..=b'9'))
}

/// Explains a cell that [`float`] refused.
pub(super) fn diagnose(cell: &str) -> CellProblem {
    let mut text: String = cell.chars().take(EXCERPT_CHARS).collect();
    if text.len() < cell.len() {
        text.push('…');
    }
    let has_digit = cell.bytes().any(|byte| byte.is_ascii_digit());
    let has_word = cell.chars().any(|c| c.is_alphabetic() && !matches!(c, 'e' | 'E'));
    let numeric = has_digit && !has_word;
    let separator = SEPARATORS.iter().find(|&&(mark, _)| cell.contains(mark));

    if cell.is_empty() {
        CellProblem::Empty
    } else if cell.parse::<f64>().is_ok() {
        if has_digit { CellProblem::OutOfRange { text } } else { CellProblem::NotFinite { text } }
    } else if MISSING.iter().any(|marker| cell.eq_ignore_ascii_case(marker)) {
        CellProblem::Missing { text }
    } else if numeric && let Some(&(_, separator)) = separator {
        CellProblem::OtherSeparator { text, separator }
    } else if numeric {
        CellProblem::OtherNotation { text }
    } else {
        CellProblem::NotANumber { text }
    }
}

pub(super) fn is_word(cell: &str) -> bool {
    matches!(diagnose(cell), CellProblem::NotANumber { .. })
}
