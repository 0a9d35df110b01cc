//! Cutting text into lines, and lines into cells. Nothing is skipped, so positions stay true.

use std::iter;

use crate::CellProblem;

/// The lines of `text`, which may end in LF, CRLF or CR. There is always one after the last ending.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    iter::from_fn(move || {
        let text = rest.take()?;
        let Some(end) = memchr::memchr2(b'\n', b'\r', text.as_bytes()) else {
            return Some(text);
        };
        let (line, ending) = text.split_at(end);
        rest = Some(ending.strip_prefix("\r\n").unwrap_or(&ending[1..]));
        Some(line)
    })
}

/// The cells of a line, without the spaces and quotation marks round them.
pub(super) fn cells(line: &str) -> impl Iterator<Item = Result<&str, CellProblem>> {
    let mut rest = Some(line);
    iter::from_fn(move || {
        let text = rest.take()?;
        let (cell, after) = cut_at_comma(text);
        let cell = cell.trim_ascii();
        if !cell.starts_with('"') {
            rest = after;
            return Some(Ok(cell));
        }
        let Some((cell, after)) = text.trim_ascii_start()[1..].split_once('"') else {
            return Some(Err(CellProblem::Quotes));
        };
        let (stray, after) = cut_at_comma(after);
        if !stray.trim_ascii().is_empty() {
            // The whole of it is no number, and shows what else separates the cells.
            return Some(Ok(cut_at_comma(text).0.trim_ascii()));
        }
        rest = after;
        Some(Ok(cell.trim_ascii()))
    })
}

#[inline]
fn cut_at_comma(text: &str) -> (&str, Option<&str>) {
    // Cells are too short for a vector search to pay.
    match text.bytes().position(|byte| byte == b',') {
        Some(comma) => (&text[..comma], Some(&text[comma + 1..])),
        None => (text, None),
    }
}
