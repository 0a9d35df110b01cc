//! What a cell looks like, and what the name of a column says about it.

use super::number;
use super::placeholder::{is_any, is_missing, is_not_finite};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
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

/// Names of a column of labels.
const ID_NAMES: [&str; 10] = [
    "",
    "#",
    "index",
    "idx",
    "unnamed: 0",
    "...1",
    "rowname",
    "rownames",
    "row.names",
    "row_names",
];

/// The last word of such a name, as in `patient_id`.
const ID_WORDS: [&str; 5] = ["id", "ids", "identifier", "uuid", "uid"];

/// Names that a column of labels often has, and a column of data sometimes.
const SUBJECTS: [&str; 32] = [
    "account",
    "case",
    "client",
    "code",
    "country",
    "customer",
    "date",
    "employee",
    "gene",
    "item",
    "key",
    "label",
    "member",
    "mrn",
    "name",
    "no",
    "nr",
    "number",
    "obs",
    "order",
    "participant",
    "patient",
    "person",
    "pid",
    "product",
    "record",
    "row",
    "sample",
    "student",
    "subject",
    "user",
    "year",
];

pub(super) fn of(cell: &str) -> Kind {
    if cell.is_empty() {
        return Kind::Empty;
    } else if number::is_number(cell) {
        return Kind::Number;
    } else if is_missing(cell) || is_not_finite(cell) || is_any(cell, &["true", "false"]) {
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

/// Whether a column of this name holds labels, even if they are numbers.
pub(super) fn names_ids(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let (first, last) = (words.next(), words.next_back());
    let stem = name.strip_suffix("ID").or_else(|| name.strip_suffix("Id"));
    ID_NAMES.contains(&lower.as_str())
        || lower.starts_with("unnamed: 0")
        || first == Some("id")
        || last.or(first).is_some_and(|word| ID_WORDS.contains(&word))
        || stem.is_some_and(|stem| stem.ends_with(char::is_lowercase))
        || lower.strip_suffix("id").is_some_and(|stem| SUBJECTS.contains(&stem))
}

/// Whether a column of this name may hold labels or data: `patient`, `Sample No.`, `zip_code`.
pub(super) fn may_name_ids(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.next_back().is_some_and(|word| SUBJECTS.contains(&word) || word == "num")
}

/// Whether the name is what pandas, R or readr gives to row names that had none.
pub(super) fn is_unnamed(name: &str) -> bool {
    matches!(name, "" | "...1") || name.starts_with("Unnamed: 0")
}
