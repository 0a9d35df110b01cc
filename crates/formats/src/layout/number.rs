//! The value of one cell, or the reason why it has none.

use num_bigint::BigInt;

use super::placeholder;
use crate::{CellProblem, Decimal};

/// Converting an integer takes time quadratic in its digits, so a limit keeps reading linear.
const MAX_DIGITS: usize = 100_000;

/// From here on, float64 does not hold every integer.
pub(crate) const EXACT_LIMIT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// How much of a cell a message repeats.
const EXCERPT_CHARS: usize = 32;

const MINUS_SIGNS: [char; 7] =
    ['-', '\u{2212}', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{ff0d}'];

/// Thousands separators that go with either decimal mark.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// Spells a number the way Rust parses it, in `plain`. `None` if it is no number in this notation.
pub(crate) fn respell<'p>(cell: &str, decimal: Decimal, plain: &'p mut String) -> Option<&'p str> {
    let (mark, grouping) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    plain.clear();
    let mut rest = take_sign(cell, plain);
    let whole = take_digits(&mut rest, plain);
    if let Some(separator) = rest.chars().next()
        && (separator == grouping || GROUP_MARKS.contains(&separator))
    {
        take_groups(&mut rest, whole, separator, plain)?;
    }
    let mut fraction = "";
    if let Some(after) = rest.strip_prefix(mark) {
        rest = after;
        plain.push('.');
        fraction = take_digits(&mut rest, plain);
        // "2." is a number, but "2," is a number and a delimiter.
        if fraction.is_empty() && decimal == Decimal::Comma {
            return None;
        }
    }
    // Fortran's D always has a sign, which tells it from a name such as 1d2.
    let fortran = || rest.strip_prefix(['d', 'D']).filter(|after| after.starts_with(['+', '-']));
    if let Some(after) = rest.strip_prefix(['e', 'E']).or_else(fortran) {
        plain.push('e');
        rest = take_sign(after, plain);
        if take_digits(&mut rest, plain).is_empty() {
            return None;
        }
    }
    (rest.is_empty() && whole.len() + fraction.len() > 0).then_some(plain)
}

fn take_sign<'a>(text: &'a str, plain: &mut String) -> &'a str {
    let Some(rest) = text.strip_prefix(MINUS_SIGNS) else {
        return text.strip_prefix('+').unwrap_or(text);
    };
    plain.push('-');
    rest
}

fn take_digits<'a>(text: &mut &'a str, plain: &mut String) -> &'a str {
    let digits;
    (digits, *text) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    plain.push_str(digits);
    digits
}

/// Groups have three digits, or in India two before the last.
fn take_groups(text: &mut &str, first: &str, separator: char, plain: &mut String) -> Option<()> {
    let (mut middle, mut last) = (None, None);
    while let Some(after) = text.strip_prefix(separator) {
        *text = after;
        if let Some(length) = last.replace(take_digits(text, plain).len())
            && *middle.get_or_insert(length) != length
        {
            return None;
        }
    }
    let size = middle.unwrap_or(3);
    let regular = size == 3 || (size == 2 && separator == ',');
    (regular && last == Some(3) && (1..=size).contains(&first.len()) && !first.starts_with('0'))
        .then_some(())
}

pub(crate) fn fits(cell: &str, decimal: Decimal) -> bool {
    respell(cell, decimal, &mut String::new()).is_some()
}

/// Whether the cell is a number with either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    // The commonest spelling needs no buffer.
    let (whole, fraction) = cell.split_once('.').unwrap_or((cell, ""));
    (is_integer(whole) && fraction.bytes().all(|byte| byte.is_ascii_digit()))
        || fits(cell, Decimal::Point)
        || fits(cell, Decimal::Comma)
}

pub(crate) fn is_integer(plain: &str) -> bool {
    let digits = plain.strip_prefix(['+', '-']).unwrap_or(plain);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it is like `007`.
pub(crate) fn is_padded(text: &str) -> bool {
    text.len() > 2 && text.starts_with('0') && is_integer(text)
}

pub(crate) fn big_integer(plain: &str) -> Option<BigInt> {
    if is_integer(plain) && !is_too_long(plain) { plain.parse().ok() } else { None }
}

fn is_too_long(integer: &str) -> bool {
    integer.trim_start_matches('-').len() > MAX_DIGITS
}

/// The nearest float64, unless the number is so large or so small that nothing of it would remain.
#[inline]
pub(crate) fn float(plain: &str) -> Option<f64> {
    let value: f64 = plain.parse().ok()?;
    let vanished = value == 0.0 && has_nonzero_digit(plain);
    (value.is_finite() && !vanished).then_some(value)
}

fn has_nonzero_digit(plain: &str) -> bool {
    let mut significand = plain.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
    significand.any(|byte| matches!(byte, b'1'..=b'9'))
}

pub(crate) fn excerpt(cell: &str) -> String {
    let mut text: String = cell.chars().take(EXCERPT_CHARS).collect();
    if text.len() < cell.len() {
        text.push('…');
    }
    text
}

/// Whether the cell is like `(1+2j)` from Python, or `1+2i` from R and MATLAB.
fn is_complex(cell: &str) -> bool {
    cell.trim_matches(['(', ')']).strip_suffix(['i', 'j']).is_some_and(|rest| {
        rest.ends_with(|c: char| c.is_ascii_digit())
            && rest.bytes().all(|byte| b"0123456789+-.eE ".contains(&byte))
    })
}

/// Explains a cell that gave no value.
pub(crate) fn diagnose(cell: &str, decimal: Decimal) -> CellProblem {
    const SEPARATORS: [(char, &str); 4] =
        [(';', "semicolons"), ('\t', "tabs"), ('|', "bars"), (' ', "spaces")];
    let text = excerpt(cell);
    let several = |&&(mark, _): &&(char, &str)| {
        cell.split(mark).all(|part| part.is_empty() || is_number(part.trim_matches('"')))
    };
    let has_word = cell.chars().any(|c| c.is_alphabetic() && !matches!(c, 'e' | 'E'));

    if cell.is_empty() {
        CellProblem::Empty
    } else if let Some(plain) = respell(cell, decimal, &mut String::new()) {
        if is_integer(plain) && is_too_long(plain) {
            CellProblem::TooManyDigits { text, limit: MAX_DIGITS }
        } else {
            CellProblem::OutOfRange { text }
        }
    } else if is_number(cell) {
        let mark = if decimal == Decimal::Point { "point" } else { "comma" };
        CellProblem::OtherDecimal { text, mark }
    } else if is_complex(cell) {
        CellProblem::Complex { text }
    } else if placeholder::is_not_finite(cell) {
        CellProblem::NotFinite { text }
    } else if placeholder::is_missing(cell) {
        CellProblem::Missing { text }
    } else if let Some(&(_, separator)) =
        SEPARATORS.iter().filter(|entry| cell.contains(entry.0)).find(several)
    {
        CellProblem::OtherSeparator { text, separator }
    } else if cell.starts_with('"') {
        CellProblem::Quotes
    } else if cell.bytes().any(|byte| byte.is_ascii_digit()) && !has_word {
        CellProblem::OtherNotation { text }
    } else {
        CellProblem::NotANumber { text }
    }
}
