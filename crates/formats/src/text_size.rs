//! Upper bounds on a text's cells and lines, from which the memory to read it is known beforehand.

use crate::{LimitError, limits};

/// What a cell takes while its row is being looked at, or while it is a column's label.
const HELD_CELL_BYTES: usize = 96;
/// How many long rows are held at once.
const HELD_ROWS: usize = 6;

#[derive(Clone, Copy)]
pub(crate) struct TextSize {
    pub cells: usize,
    pub lines: usize,
}

impl TextSize {
    pub fn of(text: &[u8]) -> Self {
        let lines =
            1 + count(text, |before, byte| (byte == b'\r') | ((byte == b'\n') & (before != b'\r')));
        let ends = count(text, |before, byte| {
            let is_gap = |byte| (byte == b' ') | (byte == b'\t');
            (byte == b',')
                | (byte == b';')
                | (byte == b'|')
                | (byte == b'\t')
                | (is_gap(byte) & !is_gap(before))
        });
        Self { cells: lines + ends + 2, lines }
    }

    /// Refuses a text whose longest rows could not be cut into cells.
    pub fn check_rows(self, text: &[u8]) -> Result<(), LimitError> {
        limits::room(self.cells, HELD_CELL_BYTES).or_else(|_| {
            let mut quoted = false;
            let rows = text.split(|&byte| {
                quoted ^= byte == b'"';
                !quoted && matches!(byte, b'\n' | b'\r')
            });
            let widest = rows.map(|row| Self::of(row).cells).max().unwrap_or(0);
            limits::room(self.cells.min(widest.saturating_mul(HELD_ROWS)), HELD_CELL_BYTES)
        })
    }
}

/// Counts pairs of neighbours, in blocks so short that the sum stays in vector lanes of a byte.
fn count(text: &[u8], is_counted: impl Fn(u8, u8) -> bool) -> usize {
    let blocks = text.chunks(224).zip(text.get(1..).unwrap_or_default().chunks(224));
    let block = |(before, bytes): (&[u8], &[u8])| {
        let pairs = before.iter().zip(bytes);
        pairs.fold(0_u8, |sum, (&before, &byte)| sum + u8::from(is_counted(before, byte)))
    };
    blocks.map(block).map(usize::from).sum()
}
