//! Quoting the cells of delimited text that is written.

use crate::layout::kind::{self, Kind};

/// Quotes all but plain words, so that no label passes for a number, a comment or several cells.
pub(crate) fn spell_label(label: &str) -> String {
    let plain = label.starts_with(char::is_alphabetic)
        && label.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'))
        && kind::of(label) == Kind::Word;
    if plain { label.into() } else { format!("\"{}\"", label.replace('"', "\"\"")) }
}

/// Adds a cell, quoted only if it would otherwise be cut or pass for a comment.
pub(crate) fn push_cell(text: &mut String, cell: &str, delimiter: char) {
    if cell.contains([delimiter, ',', ';', '\t', '"', '\n', '\r', '#']) {
        text.extend(["\"", &cell.replace('"', "\"\""), "\""]);
    } else {
        text.push_str(cell);
    }
}
