//! The keys of a table's records, and what their columns mean for its numbers.

use crate::ReadOptions;

/// The columns that `key` names. It is several, with commas between, unless `is_one`.
pub(super) fn parts(key: &str, is_one: impl FnOnce() -> bool) -> Vec<&str> {
    if !key.contains(',') || is_one() { vec![key] } else { key.split(',').map(str::trim).collect() }
}

/// Each row's ids as one key: with commas between, and quoted if they hold a comma or a quotation mark.
pub(super) fn joined(mut columns: Vec<Vec<String>>) -> Vec<String> {
    if columns.len() < 2 {
        return columns.pop().unwrap_or_default();
    }
    let quoted = |id: &String| match id.contains([',', '"']) {
        true => format!("\"{}\"", id.replace('"', "\"\"")),
        false => id.clone(),
    };
    let key = |row| Vec::from_iter(columns.iter().map(|column: &Vec<_>| quoted(&column[row])));
    (0..columns[0].len()).map(|row: usize| key(row).join(",")).collect()
}

/// The options with which the table is read as numbers, if its key is in the columns at `key`.
pub(super) fn for_numbers(options: &ReadOptions, key: &[usize]) -> ReadOptions {
    let mut options = options.clone();
    match key {
        // Once the key is dropped, --index would take the next column.
        [0] if options.drop.is_empty() => options.index = options.index.or(Some(true)),
        [0] | [_, _, ..] if options.index.is_none() && options.index_columns.is_empty() => {
            options.index_columns = key.iter().map(|column| (column + 1).to_string()).collect();
        }
        _ => {}
    }
    options
}
