//! Taking the first rows of a text, from which its layout is worked out.

use super::split::{Line, Rows, filled};
use crate::Delimiter;
use crate::layout::Cell;
use crate::layout::header::is_names;
use crate::layout::kind::{self, Kind};
use crate::layout::sample::{Row, is_enough};

pub(super) fn take(text: &str, delimiter: Delimiter) -> Vec<Row<'_>> {
    let mut rows = Rows::new(text, delimiter);
    let (mut sample, mut cells) = (Vec::new(), Vec::new());
    let (mut after_gap, mut comment) = (false, None);
    loop {
        let onward = rows.rest();
        if is_enough(sample.len(), text.len() - onward.len()) {
            return sample;
        }
        match rows.next(&mut cells) {
            None => return sample,
            Some(Line::Blank) => after_gap = true,
            Some(Line::Comment(line)) => comment = Some(line),
            Some(Line::Cells) => {
                let padded_len = cells.len();
                cells.truncate(filled(&cells));
                let cells = std::mem::take(&mut cells);
                let kinds = cells.iter().map(|cell| kind::of(cell.text)).collect();
                sample.push(Row { onward, cells, kinds, padded_len, after_gap, comment });
                (after_gap, comment) = (false, None);
            }
        }
    }
}

/// Removes the columns that are empty all the way down on the left, and says how many there were.
pub(super) fn remove_margin(sample: &mut [Row]) -> usize {
    let indent = |row: &Row| row.kinds.iter().position(|&kind| kind != Kind::Empty).unwrap_or(0);
    // In a single row, an empty cell is as likely a missing value.
    let margin = sample.iter().map(indent).min().filter(|_| sample.len() > 1).unwrap_or(0);
    for row in sample {
        row.cells.drain(..margin);
        row.kinds.drain(..margin);
        row.padded_len -= margin;
    }
    margin
}

/// The header that `numpy.savetxt` writes as a comment.
pub(super) fn commented_header<'a>(
    first: &Row<'a>,
    delimiter: Delimiter,
    width: usize,
) -> Option<Vec<Cell<'a>>> {
    let line = first.comment.filter(|_| !first.after_gap)?.trim_start_matches('#');
    // Its header is free text, which people separate as they like.
    [delimiter, Delimiter::Comma, Delimiter::Space].into_iter().find_map(|separator| {
        let row = take(line, separator).pop()?;
        let most_words = if width == 1 { 1 } else { 3 };
        let is_brief = |cell: &Cell| {
            cell.text.split_whitespace().count() <= most_words && !cell.text.contains([':', '='])
        };
        let is_plausible = separator != Delimiter::Space
            || separator == delimiter
            || kind::names_ids(row.cells[0].text);
        (row.len() == width && is_plausible && is_names(&row) && row.cells.iter().all(is_brief))
            .then_some(row.cells)
    })
}
