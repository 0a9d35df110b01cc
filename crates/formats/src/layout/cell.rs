//! A cell as it is written, and the place of a fault.

use crossalign_tables::ids;

use crate::CellProblem;

/// A cell without the spaces and quotation marks round it.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub text: &'a str,
    pub quoted: bool,
}

/// Where reading stopped, and why.
pub(crate) struct Stop<'a> {
    /// A slice of the file's text that starts at the fault.
    pub at: &'a str,
    pub column: usize,
    pub problem: CellProblem,
}

impl<'a> Cell<'a> {
    /// Stops at this cell, which has `position` cells before it.
    pub fn stop(self, position: usize, problem: CellProblem) -> Stop<'a> {
        Stop { at: self.text, column: position + 1, problem }
    }

    /// Whether the quotation marks say "this is text", and do not just protect a comma.
    pub fn is_marked_as_text(self) -> bool {
        self.quoted && !self.text.contains(',')
    }

    /// The cell as a label that is the same on every system.
    pub fn label(self, position: usize) -> Result<String, Stop<'a>> {
        if !self.quoted && self.text.starts_with('"') {
            return Err(self.stop(position, CellProblem::Quotes));
        }
        if self.quoted && self.text.contains('"') {
            let doubled = !self.text.replace("\"\"", "").contains('"');
            return Ok(ids::plain(&self.text.replace(if doubled { "\"\"" } else { "\\\"" }, "\"")));
        }
        Ok(ids::plain(self.text))
    }
}

pub(crate) fn first_line(text: &str) -> &str {
    &text[..memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len())]
}
