//! Cutting text into rows and cells. Every cell is a slice of the text, so its place stays known.

use crossalign_tables::ids::trim;

use crate::Delimiter;
use crate::layout::{Cell, first_line, number, placeholder};

pub(super) enum Line<'a> {
    /// A row with something in it.
    Cells,
    /// Nothing, or only delimiters.
    Blank,
    /// The whole line, from its `#`.
    Comment(&'a str),
}

/// The rows of a text, in order.
pub(super) struct Rows<'a> {
    text: &'a str,
    position: usize,
    delimiter: Delimiter,
    /// The bytes at which an unquoted cell may end.
    stops: [bool; 256],
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, delimiter: Delimiter) -> Self {
        let mut stops = [false; 256];
        for byte in [b'\n', b'\r', b'#', delimiter.byte()] {
            stops[usize::from(byte)] = true;
        }
        stops[usize::from(b'\t')] |= delimiter == Delimiter::Space;
        Self { text, position: 0, delimiter, stops }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Reads the next row into `cells`.
    pub fn next(&mut self, cells: &mut Vec<Cell<'a>>) -> Option<Line<'a>> {
        cells.clear();
        self.peek()?;
        self.skip_padding();
        if self.peek() == Some(b'#') && !self.at_spreadsheet_error() {
            let comment = self.rest_of_line();
            self.skip_line_ending();
            return Some(Line::Comment(comment));
        }
        loop {
            let quoted = if self.peek() == Some(b'"') { self.quoted_cell() } else { None };
            cells.push(quoted.unwrap_or_else(|| self.bare_cell()));
            match self.peek() {
                None | Some(b'\n' | b'\r') => break,
                _ => self.position += 1,
            }
            self.skip_padding();
        }
        self.skip_line_ending();
        // pandas writes a lone "" for a missing value in a single column.
        let missing = cells.len() == 1 && cells[0].quoted;
        let blank = cells.iter().all(|cell| cell.text.is_empty()) && !missing;
        Some(if blank { Line::Blank } else { Line::Cells })
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.position).copied()
    }

    #[inline]
    fn is_padding(&self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self.delimiter != Delimiter::Tab)
    }

    #[inline]
    fn skip_padding(&mut self) {
        while self.peek().is_some_and(|byte| self.is_padding(byte)) {
            self.position += 1;
        }
    }

    fn skip_line_ending(&mut self) {
        self.position += line_ending(&self.text.as_bytes()[self.position..]);
    }

    fn rest_of_line(&mut self) -> &'a str {
        let line = first_line(self.rest());
        self.position += line.len();
        line
    }

    /// `#N/A` starts a row with a missing value, and taking it for a comment would drop the row.
    fn at_spreadsheet_error(&self) -> bool {
        let line = first_line(self.rest());
        let (first, others) = line.split_once([',', ';', '\t', '|', ' ']).unwrap_or((line, ""));
        let too_narrow = first.len() > 2
            && first.bytes().all(|byte| byte == b'#')
            && others.contains(|c: char| c.is_ascii_digit())
            && !others.contains(char::is_alphabetic);
        too_narrow || placeholder::is_spreadsheet_error(first)
    }

    #[inline]
    fn bare_cell(&mut self) -> Cell<'a> {
        let start = self.position;
        self.skip_to_stop();
        if self.peek() == Some(b'#') {
            return self.cell_with_hash(start);
        }
        Cell { text: trim(&self.text[start..self.position]), quoted: false }
    }

    #[inline]
    fn skip_to_stop(&mut self) {
        // Cells are too short for a vector search to pay.
        let rest = &self.text.as_bytes()[self.position..];
        let length = rest.iter().position(|&byte| self.stops[usize::from(byte)]);
        self.position += length.unwrap_or(rest.len());
    }

    /// A `#` after a number and a space starts a comment. Any other is part of its cell.
    #[cold]
    fn cell_with_hash(&mut self, start: usize) -> Cell<'a> {
        let before = self.text[..self.position].strip_suffix([' ', '\t']).map(str::trim_ascii_end);
        let text = trim(&self.text[start..self.position]);
        let follows_number = if self.delimiter == Delimiter::Space {
            before.is_some_and(|before| before.ends_with(|c: char| c.is_ascii_digit()))
        } else {
            before.is_some() && number::is_number(text)
        };
        if follows_number && !self.rest().starts_with("#N/A") {
            self.rest_of_line();
            return Cell { text, quoted: false };
        }
        while self.peek() == Some(b'#') {
            self.position += 1;
            self.skip_to_stop();
        }
        Cell { text: trim(&self.text[start..self.position]), quoted: false }
    }

    /// `None`, with nothing consumed, if the quotation marks do not enclose a whole cell.
    fn quoted_cell(&mut self) -> Option<Cell<'a>> {
        let bytes = self.text.as_bytes();
        let start = self.position + 1;
        let (mut from, mut backslashes) = (start, false);
        loop {
            let quote = from + memchr::memchr(b'"', &bytes[from..])?;
            // R's write.table escapes with a backslash, and everything else by doubling.
            let escaped = bytes[quote - 1] == b'\\';
            from = quote + 1;
            if escaped && backslashes {
                continue;
            }
            if bytes.get(from) == Some(&b'"') {
                from += 1;
            } else if let Some(end) = self.cell_end(from) {
                self.position = end;
                return Some(Cell { text: trim(&self.text[start..quote]), quoted: true });
            } else if escaped {
                backslashes = true;
            } else {
                return None;
            }
        }
    }

    /// Where the cell ends, if only padding lies between `from` and there.
    fn cell_end(&self, from: usize) -> Option<usize> {
        for (position, &byte) in (from..).zip(&self.text.as_bytes()[from..]) {
            if self.stops[usize::from(byte)] && byte != b'#' {
                return Some(position);
            } else if !self.is_padding(byte) {
                return None;
            }
        }
        Some(self.text.len())
    }
}

/// How many cells there are, up to the last that is not empty.
pub(super) fn filled(cells: &[Cell]) -> usize {
    cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(1, |last| last + 1)
}

/// The length of the line ending at the start. Python's csv module can write CR CR LF on Windows.
fn line_ending(bytes: &[u8]) -> usize {
    match bytes {
        [b'\r', b'\r', b'\n', ..] => 3,
        [b'\r', b'\n', ..] => 2,
        [b'\r' | b'\n', ..] => 1,
        _ => 0,
    }
}

/// The line, counted from 1, on which `part` of `text` starts.
pub(crate) fn line_of(text: &str, part: &str) -> usize {
    let mut before = &text.as_bytes()[..part.as_ptr().addr() - text.as_ptr().addr()];
    let mut line = 1;
    while let Some(end) = memchr::memchr2(b'\n', b'\r', before) {
        before = &before[end + line_ending(&before[end..])..];
        line += 1;
    }
    line
}
