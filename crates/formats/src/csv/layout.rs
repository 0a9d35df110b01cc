//! Working out where a table's header, labels and numbers are.

use std::path::Path;

use super::body::Body;
use super::columns::{Evidence, Names};
use super::header::Preamble;
use super::kind::Kind;
use super::known::{self, Leading};
use super::sample::Row;
use super::split::{Line, Rows, Stop};
use super::text::{Origin, Text};
use super::{delimiter, header, sample};
use crate::text_size::TextSize;
use crate::{CellProblem, Delimiter, ReadError, ReadOptions};

pub(super) struct Layout<'a> {
    /// The first rows, without the margin.
    pub sample: Vec<Row<'a>>,
    pub top: Preamble<'a>,
    pub body: Body<'a>,
    /// One for each column after the margin, or none.
    pub names: Vec<String>,
    /// The program whose layout it is.
    pub format: Option<&'static str>,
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
        let gct = known::gct(text).filter(|_| !source.is_typed());
        let (stated, text) = match (&gct, delimiter::declared(text)) {
            _ if source.is_typed() => (Some(Delimiter::Comma), text),
            (Some(gct), _) => (options.delimiter.or(Some(Delimiter::Tab)), gct.table),
            (_, Some((found, rest))) => (options.delimiter.or(Some(found)), rest),
            _ => (options.delimiter, text),
        };
        let delimiter = stated.unwrap_or_else(|| delimiter::detect(text, options.decimal));
        if let Origin::File { complete: false, encoding, .. } = source.origin {
            return Err(
                source.locate(path, at_end(text, delimiter, CellProblem::Encoding { encoding }))
            );
        }
        let sample = sample::take(text, delimiter);
        if sample.is_empty() {
            return Err(ReadError::Empty { path: path.into() });
        }
        let (promised, fixed) = match (gct, &source.origin) {
            (Some(gct), _) => (Some(gct.rows), Some((gct.annotations, Some(gct.leading)))),
            (_, &Origin::Parquet { labels: count }) => (
                None,
                Some((
                    0,
                    (count > 0).then(|| Leading {
                        format: None,
                        labels: (0..count).collect(),
                        count,
                    }),
                )),
            ),
            _ => (None, None),
        };
        let finder = Finder {
            text,
            text_size,
            options,
            delimiter,
            detected: stated.is_none(),
            needs_ids,
            notes: Vec::new(),
        };
        let layout = finder.layout(sample, fixed).map_err(|stop| source.locate(path, stop))?;
        Ok(Self { promised, ..layout })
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
    /// A format that has a header always gives `fixed`: the rows to skip under it, and its leading columns.
    fn layout(
        mut self,
        mut sample: Vec<Row<'a>>,
        fixed: Option<(usize, Option<Leading>)>,
    ) -> Result<Layout<'a>, Stop<'a>> {
        let margin = if fixed.is_some() { 0 } else { sample::remove_margin(&mut sample) };
        let shift = |stop: Stop<'a>| Stop { column: stop.column + margin, ..stop };
        let (top, leading) = match fixed {
            Some((skipped, leading)) => {
                let names = sample[0].cells.clone();
                (
                    Preamble {
                        titles: 0,
                        start: skipped.saturating_add(1),
                        width: names.len(),
                        names: Some(names),
                        note: None,
                    },
                    leading,
                )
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
        let known =
            leading.or_else(|| known::plink(&names).filter(|_| self.options.index != Some(false)));
        let known = known.filter(|it| it.format.is_some() || self.options.index != Some(false));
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
        match (self.needs_ids, columns.labels.is_empty(), columns.values.is_empty()) {
            (true, true, _) => return Err(fault(CellProblem::NoIds)),
            (false, _, true) if choice.found.is_empty() => {
                return Err(fault(CellProblem::NoNumbers));
            }
            (false, _, true) => return Err(fault(CellProblem::NoneLeft)),
            _ => {}
        }
        let body = Body {
            text: self.with_blank_rows_above(rows[0].onward),
            delimiter: self.delimiter,
            text_size: self.text_size,
            margin,
            width: margin + top.width,
            columns,
            allows_gaps: self.options.missing.is_some() || self.needs_ids,
        };
        let comments_above = self.comments_above(&body, &top)?;
        let format = known.and_then(|known| known.format);
        Ok(Layout {
            sample,
            top,
            body,
            names,
            format,
            promised: None,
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
        // A bare list of ids has nothing else to show that its first line is no name.
        let is_id =
            |row: &Row| row.cells[0].text.contains(|c: char| c == '@' || c.is_ascii_digit());
        if self.needs_ids
            && options.header.is_none()
            && rows.iter().all(|row| row.len() == 1)
            && is_id(&rows[0])
        {
            return Ok(Preamble { titles: 0, start: 0, names: None, width: 1, note: None });
        }
        let top = header::find(rows, self.delimiter, options)?;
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
