//! The first rows of a file, from which its layout is worked out.

use super::kind::{self, Kind};
use super::split::{Cell, Line, Rows, filled};
use crate::Delimiter;

const MAX_ROWS: usize = 200;
const MAX_BYTES: usize = 1 << 16;
/// Enough for a title, a header and some data, however long the rows are.
const MIN_ROWS: usize = 5;

pub(super) struct Row<'a> {
    /// The text from this row to the end of the file.
    pub onward: &'a str,
    /// The cells, without the empty ones at the end.
    pub cells: Vec<Cell<'a>>,
    pub kinds: Vec<Kind>,
    /// How many cells there are with those.
    pub padded_len: usize,
    pub after_gap: bool,
    /// The last comment between the row before and this one.
    pub comment: Option<&'a str>,
}

impl Row<'_> {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.kinds.iter().filter(|&&other| other == kind).count()
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.kinds.contains(&kind)
    }

    pub fn starts_with_name(&self) -> bool {
        matches!(self.kinds[0], Kind::Word | Kind::Code)
    }
}

pub(super) fn take(text: &str, delimiter: Delimiter) -> Vec<Row<'_>> {
    let mut rows = Rows::new(text, delimiter);
    let (mut sample, mut cells) = (Vec::new(), Vec::new());
    let (mut after_gap, mut comment) = (false, None);
    loop {
        let onward = rows.rest();
        let is_long = text.len() - onward.len() > MAX_BYTES && sample.len() >= MIN_ROWS;
        if is_long || sample.len() == MAX_ROWS {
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

/// The rows with only these columns.
pub(super) fn project<'a>(rows: &[Row<'a>], columns: &[usize]) -> Vec<Row<'a>> {
    let project = |row: &Row<'a>| {
        let absent = (Cell { text: &row.onward[..0], quoted: false }, Kind::Empty);
        let filled = columns.iter().rposition(|&at| at < row.len()).map_or(1, |last| last + 1);
        let (cells, kinds) = columns[..filled]
            .iter()
            .map(|&at| row.cells.get(at).map_or(absent, |&cell| (cell, row.kinds[at])))
            .unzip();
        Row { cells, kinds, ..*row }
    };
    rows.iter().map(project).collect()
}

/// Whether the cells are `from`, `from + 1` and so on.
pub(super) fn counts<'a>(cells: impl IntoIterator<Item = &'a Cell<'a>>, from: usize) -> bool {
    (from..).zip(cells).all(|(expected, cell)| cell.text == expected.to_string())
}

pub(super) fn first_column<'r, 'a>(
    rows: &'r [Row<'a>],
) -> impl Iterator<Item = &'r Cell<'a>> + Clone {
    rows.iter().map(|row| &row.cells[0])
}

/// Whether the first column holds names and no numbers.
pub(super) fn starts_with_names(rows: &[Row]) -> bool {
    let names = rows.iter().filter(|row| row.starts_with_name()).count();
    2 * names > rows.len() && rows.iter().all(|row| row.kinds[0] != Kind::Number)
}

/// Whether the cells after the first are bare, so that quotation marks elsewhere mean text.
pub(super) fn has_bare_values(rows: &[Row]) -> bool {
    let values = || rows.iter().flat_map(|row| &row.cells[usize::from(row.len() > 1)..]);
    values().any(|cell| !cell.quoted) && !values().any(|cell| cell.is_marked_as_text())
}
