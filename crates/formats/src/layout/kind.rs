//! What a cell looks like, and what the name of a column says about it.

pub(crate) use crossalign_numeric::ids::{may_name_ids, names_ids};

use super::number;
use super::placeholder::{boolean, is_missing, is_not_finite};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Empty,
    Number,
    /// What stands in for a number: NA, NaN, infinity, TRUE.
    Placeholder,
    Word,
    /// Digits in groups: a date, a time or a serial number.
    Code,
    /// Anything else, such as a mistyped number or one with a unit.
    Other,
}

pub(crate) fn of(cell: &str) -> Kind {
    if cell.is_empty() {
        return Kind::Empty;
    } else if number::is_number(cell) {
        return Kind::Number;
    } else if is_missing(cell) || is_not_finite(cell) || boolean(cell).is_some() {
        return Kind::Placeholder;
    }
    let is_digit = |c: char| c.is_ascii_digit();
    let letters = cell.chars().filter(|c| c.is_alphabetic()).count();
    let before_letters = cell.split(char::is_alphabetic).next().unwrap_or_default();
    let is_amount = cell.contains(['$', '€', '£', '¥']) && cell.contains(is_digit);
    let is_joint = |c| matches!(c, '-' | '/' | ':' | '_');

    if letters > 3 || (letters > 0 && !before_letters.contains(is_digit) && !is_amount) {
        Kind::Word
    } else if cell.starts_with(is_digit)
        && (cell.trim_end_matches('-').contains(is_joint)
            || (cell.matches('.').count() > 1 && !cell.contains([' ', ',', ';', '\t']))
            || (letters > 0 && cell.ends_with(is_digit)))
    {
        Kind::Code
    } else {
        Kind::Other
    }
}

/// Whether the name is what pandas, R or readr gives to row names that had none.
pub(crate) fn is_unnamed(name: &str) -> bool {
    matches!(name, "" | "...1") || name.starts_with("Unnamed: 0")
}
