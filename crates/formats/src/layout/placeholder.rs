//! The words that stand in a cell in place of a number.

/// What statistics packages and spreadsheets write for a value that is not there.
const MISSING: [&str; 12] =
    ["na", "n/a", "n.a.", "<na>", "null", "none", "missing", "\\n", ".", "-", "--", "?"];

pub(crate) fn is_any(cell: &str, names: &[&str]) -> bool {
    names.iter().any(|name| cell.eq_ignore_ascii_case(name))
}

pub(crate) fn is_missing(cell: &str) -> bool {
    // Na is sodium.
    (is_any(cell, &MISSING) && cell != "Na") || is_spreadsheet_error(cell)
}

/// The number that `True` or `False` stands for, in any case.
pub(crate) fn boolean(cell: &str) -> Option<&'static str> {
    let is = |word| cell.eq_ignore_ascii_case(word);
    is("true").then_some("1").or_else(|| is("false").then_some("0"))
}

pub(crate) fn is_not_finite(cell: &str) -> bool {
    is_any(cell.trim_start_matches(['+', '-']), &["nan", "inf", "infinity"])
}

/// `#N/A`, `#DIV/0!`, `#NAME?` and their translations.
pub(crate) fn is_spreadsheet_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|name| {
        let shouted = name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
        is_any(name, &["n/a", "na", "nv", "n/d", "n/b"]) || (shouted && name.ends_with(['!', '?']))
    })
}
