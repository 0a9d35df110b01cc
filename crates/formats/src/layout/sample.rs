//! The first rows of a table, from which its layout is worked out.

use super::cell::Cell;
use super::kind::Kind;

const MAX_ROWS: usize = 200;
const MAX_BYTES: usize = 1 << 16;
/// Enough for a title, a header and some data, however long the rows are.
const MIN_ROWS: usize = 5;

/// Whether so many rows, of so many bytes in all, will do.
pub(crate) fn is_enough(rows: usize, bytes: usize) -> bool {
    rows == MAX_ROWS || (bytes > MAX_BYTES && rows >= MIN_ROWS)
}

pub(crate) struct Row<'a> {
    /// The text from this row to the end of the file, or a typed row as a message quotes it.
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

/// The rows with only these columns.
pub(crate) fn project<'a>(rows: &[Row<'a>], columns: &[usize]) -> Vec<Row<'a>> {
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
pub(crate) fn counts<'a>(cells: impl IntoIterator<Item = &'a Cell<'a>>, from: usize) -> bool {
    (from..).zip(cells).all(|(expected, cell)| cell.text == expected.to_string())
}

pub(crate) fn first_column<'r, 'a>(
    rows: &'r [Row<'a>],
) -> impl Iterator<Item = &'r Cell<'a>> + Clone {
    rows.iter().map(|row| &row.cells[0])
}

/// Whether the first column holds names and no numbers.
pub(crate) fn starts_with_names(rows: &[Row]) -> bool {
    let names = rows.iter().filter(|row| row.starts_with_name()).count();
    2 * names > rows.len() && rows.iter().all(|row| row.kinds[0] != Kind::Number)
}

/// Whether the cells after the first are bare, so that quotation marks elsewhere mean text.
pub(crate) fn has_bare_values(rows: &[Row]) -> bool {
    let values = || rows.iter().flat_map(|row| &row.cells[usize::from(row.len() > 1)..]);
    values().any(|cell| !cell.quoted) && !values().any(|cell| cell.is_marked_as_text())
}
