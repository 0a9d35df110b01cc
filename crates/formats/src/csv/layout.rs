//! Working out where a table's header, labels and numbers are.

use std::path::Path;

use super::body::Body;
use super::split::{Line, Rows};
use super::text::Text;
use super::{delimiter, sample};
use crate::layout::Stop;
use crate::layout::columns::{Evidence, Names};
use crate::layout::header::{self, Preamble};
use crate::layout::kind::Kind;
use crate::layout::known::{self, Gct, Leading};
use crate::layout::sample::Row;
use crate::text_size::TextSize;
use crate::{CellProblem, Delimiter, ReadError, ReadOptions};

pub(super) struct Layout<'a> {
    /// The first rows, without the margin.
    pub sample: Vec<Row<'a>>,
    pub top: Preamble<'a>,
    pub body: Body<'a>,
    /// One for each column after the margin, or none.
    pub names: Vec<String>,
    /// The layout, if a program fixes it.
    pub known: Option<Leading>,
    /// The rows that the file says it has.
    pub promised: Option<usize>,
    pub comments_above: usize,
    /// Those of the columns named in the options that it has.
    pub found_columns: Vec<String>,
    /// Guesses that the user should check.
    pub notes: Vec<String>,
}

impl<'a> Layout<'a> {
    /// With `needs_ids`, some column must label the rows, and none need hold numbers.
    pub fn find(
        source: &'a Text,
        path: &Path,
        options: &ReadOptions,
        needs_ids: bool,
    ) -> Result<Self, ReadError> {
        let text_size = TextSize::of(source.text.as_bytes());
        text_size.check_rows(source.text.as_bytes()).map_err(ReadError::limit(path))?;
        // DOS programs end a file with Ctrl-Z.
        let text = source.text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        let gct = known::gct(text);
        let (stated, text) = match (&gct, delimiter::declared(text)) {
            (Some(gct), _) => (options.delimiter.or(Some(Delimiter::Tab)), gct.table),
            (_, Some((found, rest))) => (options.delimiter.or(Some(found)), rest),
            _ => (options.delimiter, text),
        };
        let delimiter = stated.unwrap_or_else(|| delimiter::detect(text, options.decimal));
        if let Text { complete: false, encoding, .. } = *source {
            return Err(
                source.locate(path, at_end(text, delimiter, CellProblem::Encoding { encoding }))
            );
        }
        let sample = sample::take(text, delimiter);
        if sample.is_empty() {
            return Err(ReadError::Empty { path: path.into() });
        }
        let finder = Finder {
            text,
            text_size,
            options,
            delimiter,
            detected: stated.is_none(),
            needs_ids,
            notes: Vec::new(),
        };
        finder.layout(sample, gct).map_err(|stop| source.locate(path, stop))
    }

    pub fn name(&self, position: usize) -> Option<&String> {
        self.names.get(position - self.body.margin)
    }
}

fn at_end(text: &str, delimiter: Delimiter, problem: CellProblem) -> Stop<'_> {
    let mut cells = Vec::new();
    Rows::new(&text[text.rfind(['\n', '\r']).map_or(0, |end| end + 1)..], delimiter)
        .next(&mut cells);
    Stop { at: &text[text.len()..], column: cells.len().max(1), problem }
}

struct Finder<'a, 'o> {
    text: &'a str,
    text_size: TextSize,
    options: &'o ReadOptions,
    delimiter: Delimiter,
    /// Whether neither the user nor the file stated the delimiter.
    detected: bool,
    needs_ids: bool,
    notes: Vec<String>,
}

impl<'a> Finder<'a, '_> {
    fn layout(
        mut self,
        mut sample: Vec<Row<'a>>,
        gct: Option<Gct<'a>>,
    ) -> Result<Layout<'a>, Stop<'a>> {
        let margin = if gct.is_some() { 0 } else { sample::remove_margin(&mut sample) };
        let shift = |stop: Stop<'a>| Stop { column: stop.column + margin, ..stop };
        let promised = gct.as_ref().map(|gct| gct.rows);
        let (top, leading) = match gct {
            Some(gct) => {
                // The annotations of a wide file are more than a sample holds.
                let (mut rows, mut cells) =
                    (Rows::new(sample[0].onward, self.delimiter), Vec::new());
                let lines = std::iter::from_fn(|| rows.next(&mut cells));
                lines.filter(|line| !matches!(line, Line::Blank)).nth(gct.annotations);
                sample.splice(1.., sample::take(rows.rest(), self.delimiter));
                let (width, names) = (sample[0].len(), Some(sample[0].cells.clone()));
                (Preamble { titles: 0, start: 1, width, names, note: None }, Some(gct.leading))
            }
            None => (self.preamble(&sample).map_err(shift)?, None),
        };
        let header = top.names.as_ref().map_or(sample[top.titles].cells[0], |names| names[0]);
        let fault = |problem| header.stop(margin, problem);
        let rows = sample
            .get(top.start..)
            .filter(|rows| !rows.is_empty())
            .ok_or_else(|| fault(CellProblem::NoRows))?;

        // R's short header leaves the first column without a name.
        let mut names =
            vec![String::new(); top.names.as_ref().map_or(0, |names| top.width - names.len())];
        for (position, cell) in (margin..).zip(top.names.iter().flatten()) {
            names.push(cell.label(position)?);
        }
        let known = leading.or_else(|| Leading::of(&names, self.options));
        let all = Names { names: &names, margin, width: top.width };
        let choice = all.choose(self.options).map_err(fault)?;
        let evidence = Evidence {
            names: all,
            choice: &choice,
            known: known.as_ref(),
            rows,
            header: header.text,
            index: self.options.index,
            needs_ids: self.needs_ids,
        };
        let columns = evidence.columns(&mut self.notes).map_err(shift)?;
        let body = Body {
            text: self.with_blank_rows_above(rows[0].onward),
            delimiter: self.delimiter,
            text_size: self.text_size,
            margin,
            width: margin + top.width,
            columns,
            allows_gaps: self.options.missing.is_some() || self.needs_ids,
            gap: known.as_ref().and_then(|known| known.gap),
        };
        // An annotation of GCT's may start with `#`.
        let comments_above = if promised.is_some() { 0 } else { self.comments_above(&body, &top)? };
        Ok(Layout {
            sample,
            top,
            body,
            names,
            known,
            promised,
            comments_above,
            found_columns: choice.found,
            notes: self.notes,
        })
    }

    /// Where gaps are filled, the first rows may be nothing but delimiters.
    fn with_blank_rows_above(&self, body: &'a str) -> &'a str {
        let (above, mark) =
            (&self.text[..self.text.len() - body.len()], char::from(self.delimiter.byte()));
        let is_blank = |line: &&str| {
            line.contains(mark) && line.chars().all(|c| c == mark || c.is_whitespace())
        };
        let blank: usize =
            above.split_inclusive('\n').rev().take_while(is_blank).map(str::len).sum();
        if self.options.missing.is_some() && blank < above.len() {
            &self.text[above.len() - blank..]
        } else {
            body
        }
    }

    /// What lies above the numbers.
    fn preamble(&mut self, rows: &[Row<'a>]) -> Result<Preamble<'a>, Stop<'a>> {
        let options = self.options;
        let commas_are_open = self.detected
            && self.delimiter == Delimiter::Comma
            && options.decimal.is_none()
            && options.index != Some(true);
        let names = rows.iter().take_while(|row| !row.has(Kind::Number)).count();
        if commas_are_open
            && rows[..names].iter().all(|row| row.padded_len == 1)
            && delimiter::check_commas(&rows[names..], names > 0)?
        {
            self.notes
                .push("two columns; pass --decimal comma if it is one with decimal commas".into());
        }
        let spaced = self.delimiter == Delimiter::Space;
        let commented = |row: &Row<'a>, width| sample::commented_header(row, self.delimiter, width);
        let top = header::find(rows, options, self.needs_ids, spaced, commented)?;
        self.notes.extend(top.note.map(String::from));
        if let Some(names) = &top.names
            && names.len() < top.width
            && options.index == Some(false)
        {
            return Err(names[0]
                .stop(0, CellProblem::HeaderLength { names: names.len(), cells: top.width }));
        }
        Ok(top)
    }

    /// Counts the comments before the first row of data, and checks that none may be a row.
    fn comments_above(&self, body: &Body<'a>, top: &Preamble) -> Result<usize, Stop<'a>> {
        let mut rows = Rows::new(&self.text[..self.text.len() - body.text.len()], self.delimiter);
        let (mut cells, mut comments) = (Vec::new(), 0);
        let name = top.names.as_ref().map(|names| names[0].text.as_ptr());
        while let Some(line) = rows.next(&mut cells) {
            if let Line::Comment(comment) = line
                && !name.is_some_and(|name| comment.as_bytes().as_ptr_range().contains(&name))
            {
                body.check_comment(comment)?;
                comments += 1;
            }
        }
        Ok(comments)
    }
}
