//! Reading delimited text from its bytes to an array, labels and an account of how it was read.

use std::path::Path;

use crossalign_numeric::DType;

use super::body::{Body, CellCounts, Halt};
use super::header::Preamble;
use super::kind::{self, Kind};
use super::number::{self, excerpt};
use super::sample::Row;
use super::split::{Cell, Line, Rows, Stop, first_line, line_of};
use super::{decimal, delimiter, encoding, header, index, sample};
use crate::text_size::TextSize;
use crate::{CellProblem, Decimal, Delimiter, Input, ReadError, ReadOptions};

pub(crate) fn read(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    let decoded =
        encoding::decode_within_memory(bytes, options.encoding).map_err(ReadError::limit(path))?;
    if decoded.is_binary() {
        return Err(ReadError::Unsupported {
            path: path.into(),
            kind: "binary data of no known format",
        });
    }
    let locate = |Stop { at, column, problem }| match problem {
        CellProblem::Limit(problem) => ReadError::Limit { path: path.into(), problem },
        problem => {
            ReadError::Cell { path: path.into(), line: line_of(&decoded.text, at), column, problem }
        }
    };
    let text_size = TextSize::of(decoded.text.as_bytes());
    text_size.check_rows(decoded.text.as_bytes()).map_err(ReadError::limit(path))?;
    // DOS programs end a file with Ctrl-Z.
    let text = decoded.text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let (declared, text) =
        delimiter::declared(text).map_or((None, text), |(found, rest)| (Some(found), rest));
    let stated = options.delimiter.or(declared);
    let delimiter = stated.unwrap_or_else(|| delimiter::detect(text, options.decimal));
    if !decoded.complete {
        return Err(locate(at_end(
            text,
            delimiter,
            CellProblem::Encoding { encoding: decoded.encoding },
        )));
    }
    let rows = sample::take(text, delimiter);
    if rows.is_empty() {
        return Err(ReadError::Empty { path: path.into() });
    }

    let mut reader = Reader {
        text,
        text_size,
        options,
        delimiter,
        detected: stated.is_none(),
        facts: Vec::new(),
        notes: Vec::new(),
    };
    if decoded.guessed {
        reader.notes.push(
            "not UTF-8, so read as windows-1252; pass --encoding if labels look wrong".into(),
        );
    } else if decoded.encoding != "UTF-8" {
        reader.facts.push(decoded.encoding.into());
    }
    reader.read(rows).map_err(locate)
}

fn at_end(text: &str, delimiter: Delimiter, problem: CellProblem) -> Stop<'_> {
    let mut cells = Vec::new();
    Rows::new(&text[text.rfind(['\n', '\r']).map_or(0, |end| end + 1)..], delimiter)
        .next(&mut cells);
    Stop { at: &text[text.len()..], column: cells.len().max(1), problem }
}

struct Reader<'a> {
    text: &'a str,
    text_size: TextSize,
    options: &'a ReadOptions,
    delimiter: Delimiter,
    /// Whether neither the user nor the file stated the delimiter.
    detected: bool,
    /// What the file is like, in a word or two each.
    facts: Vec<String>,
    /// Guesses that the user should check.
    notes: Vec<String>,
}

impl<'a> Reader<'a> {
    fn read(mut self, mut rows: Vec<Row<'a>>) -> Result<Input, Stop<'a>> {
        let margin = sample::remove_margin(&mut rows);
        let shift = |stop: Stop<'a>| Stop { column: stop.column + margin, ..stop };
        let (top, label_columns) = self.layout(&rows).map_err(shift)?;
        let body = Body {
            text: rows[top.start].onward,
            delimiter: self.delimiter,
            text_size: self.text_size,
            margin,
            label_columns,
            width: margin + top.width,
        };
        let comments = self.comments_above(&body, &top)?;

        let mut outcome = body.matrix(|cell| cell.parse::<i64>().ok());
        let mut mark = self.options.decimal;
        if let Err(Halt::Cell(..)) = outcome {
            let found = mark.map_or_else(|| decimal::detect(&body, &mut self.notes), Ok)?;
            outcome = body.widen(outcome, found, &mut self.notes);
            mark = Some(found);
        }
        let (array, mut counts) = outcome.map_err(|halt| match halt {
            Halt::Layout(stop) => stop,
            Halt::Cell(cell, position) => self.explain(cell, position, mark, &body, &top),
        })?;
        counts.comments += comments;

        let row_labels = (label_columns > 0)
            .then(|| index::labels(&counts.labels, margin + label_columns - 1))
            .transpose()?;
        let column_labels = top.names.as_ref().map(|names| {
            let skipped = names.len() - array.shape()[1];
            (margin..)
                .zip(names)
                .skip(skipped)
                .map(|(position, cell)| cell.label(position))
                .collect()
        });
        let column_labels = column_labels.transpose()?;

        let shown_mark = mark.filter(|&mark| {
            mark == Decimal::Comma
                || (array.dtype() == DType::F64 && self.delimiter != Delimiter::Comma)
        });
        let remark = self.describe(&rows, &top, &body, &counts, shown_mark);
        let format = match self.delimiter {
            _ if body.width == 1 => "CSV".into(),
            Delimiter::Comma => "CSV".into(),
            Delimiter::Tab => "TSV".into(),
            other => format!("{}-separated text", other.name()),
        };
        Ok(Input { row_labels, column_labels, ..Input::new(&format, array, remark.as_deref()) })
    }

    /// What lies above the numbers, and how many columns lie before them.
    fn layout(&mut self, rows: &[Row<'a>]) -> Result<(Preamble<'a>, usize), Stop<'a>> {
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
        let top = header::find(rows, self.delimiter, options)?;
        self.notes.extend(top.note.map(String::from));
        let no_numbers = || rows[top.titles].cells[0].stop(0, CellProblem::NoNumbers);
        if top.start == rows.len() {
            return Err(no_numbers());
        }
        if let Some(names) = &top.names
            && names.len() < top.width
            && options.index == Some(false)
        {
            return Err(names[0]
                .stop(0, CellProblem::HeaderLength { names: names.len(), cells: top.width }));
        }
        let label_columns = index::find(&top, &rows[top.start..], options.index, &mut self.notes)?;
        if label_columns >= top.width {
            return Err(no_numbers());
        }
        Ok((top, label_columns))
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

    /// Says what is wrong with a cell, and which flag would help if it is a label.
    fn explain(
        &self,
        cell: Cell<'a>,
        position: usize,
        mark: Option<Decimal>,
        body: &Body,
        top: &Preamble,
    ) -> Stop<'a> {
        let in_first_row = top.names.is_none() && line_of(body.text, cell.text) == 1;
        let in_first_column = position == body.margin && top.width > 1;
        let problem = number::diagnose(cell.text, mark.unwrap_or(Decimal::Point));
        let may_be_label =
            matches!(problem, CellProblem::NotANumber { .. }) || kind::of(cell.text) == Kind::Code;
        let text = excerpt(cell.text);
        let problem = match (in_first_row, in_first_column) {
            (true, true) if cell.text.is_empty() => CellProblem::EmptyCorner,
            (true, true) if may_be_label => {
                CellProblem::MaybeLabel { text, flags: "--header or --index" }
            }
            (true, false) if may_be_label => CellProblem::MaybeLabel { text, flags: "--header" },
            (false, true) if may_be_label => CellProblem::MaybeLabel { text, flags: "--index" },
            _ => problem,
        };
        cell.stop(position, problem)
    }

    fn describe(
        &mut self,
        rows: &[Row],
        top: &Preamble,
        body: &Body,
        counts: &CellCounts,
        mark: Option<Decimal>,
    ) -> Option<String> {
        let facts = &mut self.facts;
        facts.extend(mark.map(|mark| {
            if mark == Decimal::Comma { "decimal comma" } else { "decimal point" }.into()
        }));
        facts.extend(top.names.is_some().then(|| "header".into()));
        facts.extend((body.label_columns > 0).then(|| "label column".into()));
        if rows[top.start].padded_len > top.width && self.delimiter != Delimiter::Space {
            facts.push("trailing delimiters".into());
        }
        if top.titles > 0 {
            facts.push(format!("title {:?} skipped", excerpt(first_line(rows[0].onward).trim())));
        }
        for (count, thing) in [
            (top.titles.saturating_sub(1), "more title line"),
            (counts.comments, "comment"),
            (counts.gaps, "empty row"),
            (body.margin, "empty column"),
        ] {
            if count > 0 {
                facts.push(format!("{count} {thing}{} skipped", if count == 1 { "" } else { "s" }));
            }
        }
        let is_total = |cell: &&Cell| {
            ["total", "totals", "grand total", "sum"]
                .iter()
                .any(|word| cell.text.eq_ignore_ascii_case(word))
        };
        if let Some(cell) = counts.labels.last().filter(is_total) {
            self.notes.push(format!("the row {:?} was taken as data", cell.text));
        }
        let facts = (!facts.is_empty()).then(|| facts.join(", "));
        let parts: Vec<_> = facts.into_iter().chain(self.notes.drain(..)).collect();
        (!parts.is_empty()).then(|| parts.join(". "))
    }
}
