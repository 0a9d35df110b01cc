//! Reading a table's text into an array, labels and an account of how it was read.

use std::path::Path;

use crossalign_numeric::{Array, DType};

use super::body::{CellCounts, Halt};
use super::kind::{self, Kind};
use super::layout::Layout;
use super::number::{self, excerpt};
use super::split::{Cell, Stop, first_line, line_of};
use super::text::{Origin, Text};
use super::{decimal, gaps, index, known};
use crate::{CellProblem, Decimal, Delimiter, Input, Missing, ReadError, ReadOptions};

pub(crate) fn read(source: &Text, path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    let layout = Layout::find(source, path, options, false);
    match layout
        .and_then(|layout| layout.read(source, options).map_err(|stop| source.locate(path, stop)))
    {
        Err(ReadError::Cell { path, .. }) if known::is_libsvm(&source.text) => {
            Err(ReadError::Libsvm { path })
        }
        outcome => outcome,
    }
}

impl<'a> Layout<'a> {
    fn read(mut self, source: &Text, options: &ReadOptions) -> Result<Input, Stop<'a>> {
        let mut outcome = self.body.matrix(|cell| cell.parse::<i64>().ok());
        let mut mark = options.decimal.filter(|_| !source.is_typed());
        if let Err(Halt::Cell(..)) = outcome {
            let found = self.decimal(source, options)?;
            outcome = self.body.widen(outcome, found, &mut self.notes);
            mark = Some(found);
        }
        let needs_means = |counts: &CellCounts| {
            options.missing == Some(Missing::Mean) && !counts.filled.is_empty()
        };
        if outcome
            .as_ref()
            .is_ok_and(|(array, counts)| needs_means(counts) && array.dtype() != DType::F64)
        {
            outcome = self.body.floats(mark.unwrap_or(Decimal::Point), &mut self.notes);
        }
        let (mut array, counts) = outcome.map_err(|halt| match halt {
            Halt::Layout(stop) => stop,
            Halt::Cell(cell, position) => self.explain(cell, position, mark),
        })?;
        if needs_means(&counts) {
            array = self.with_means(array, &counts.filled)?;
        }
        let row_labels = self.row_labels(&counts)?;
        let column_labels =
            self.body.columns.values.iter().map(|&position| self.name(position).cloned()).collect();
        if let Some(missing) = options.missing {
            let filling = if missing == Missing::Mean { "the column's mean" } else { "0" };
            self.notes.insert(
                0,
                format!("{} filled with {filling}", counted(counts.filled.len(), "gap")),
            );
        }
        let shown_mark = mark.filter(|&mark| {
            mark == Decimal::Comma
                || (array.dtype() == DType::F64 && self.body.delimiter != Delimiter::Comma)
        });
        let input = Input::new(
            &self.format(source),
            array,
            self.remark(source, &counts, shown_mark).as_deref(),
        );
        Ok(Input { row_labels, column_labels, found_columns: self.found_columns, ..input })
    }

    /// The decimal mark. Numbers that had a type were written with a point, so any comma is in text.
    pub(super) fn decimal(
        &mut self,
        source: &Text,
        options: &ReadOptions,
    ) -> Result<Decimal, Stop<'a>> {
        if !source.is_typed() {
            return options
                .decimal
                .map_or_else(|| decimal::detect(&self.body, &mut self.notes), Ok);
        }
        let is_doubtful =
            |cell: Cell| cell.quoted && cell.text.contains(',') && number::is_number(cell.text);
        match source.text.contains('"').then(|| self.body.walk(|cell, _| !is_doubtful(cell))) {
            Some(Err(Halt::Cell(cell, position))) => {
                Err(cell.stop(position, CellProblem::NumberAsText { text: excerpt(cell.text) }))
            }
            _ => Ok(Decimal::Point),
        }
    }

    /// The labels, once the rows are known to be as many as the file promised.
    pub(super) fn row_labels(
        &self,
        counts: &CellCounts<'a>,
    ) -> Result<Option<Vec<String>>, Stop<'a>> {
        if let Some(expected) = self.promised.filter(|&rows| rows != counts.rows) {
            return Err(Stop {
                at: self.body.text,
                column: 1,
                problem: CellProblem::RowCount { expected, found: counts.rows },
            });
        }
        let positions = &self.body.columns.labels;
        (!positions.is_empty()).then(|| index::labels(&counts.labels, positions)).transpose()
    }

    fn empty_column(&self, position: usize) -> Stop<'a> {
        let name = self.name(position).cloned().unwrap_or_else(|| (position + 1).to_string());
        Stop {
            at: self.body.text,
            column: position + 1,
            problem: CellProblem::EmptyColumn { name },
        }
    }

    fn with_means(
        &self,
        array: Array<'static>,
        filled: &[usize],
    ) -> Result<Array<'static>, Stop<'a>> {
        let (shape, mut values) =
            (array.shape().to_vec(), array.into_vec::<f64>().expect("it was read as floats"));
        gaps::fill_with_means(&mut values, shape[1], filled)
            .map_err(|column| self.empty_column(self.body.columns.values[column]))?;
        Ok(Array::from_vec(&shape, values).expect("the shape is the same").rounded_from_text())
    }

    /// Says what is wrong with a cell, and which flag would help.
    fn explain(&self, cell: Cell<'a>, position: usize, mark: Option<Decimal>) -> Stop<'a> {
        let Self { top, body, .. } = self;
        let name = self.name(position).filter(|name| !name.is_empty());
        let is_all_empty = || {
            body.walk(|cell, at| at != position || cell.text.is_empty())
                .is_ok_and(|counts| counts.rows > 1)
        };
        if cell.text.is_empty() && name.is_some() && is_all_empty() {
            return self.empty_column(position);
        }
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
            _ if may_be_label
                && !matches!(problem, CellProblem::OtherSeparator { .. })
                && top.width > 1 =>
            {
                CellProblem::Words { text, name: name.cloned(), number: position + 1 }
            }
            _ => problem,
        };
        cell.stop(position, problem)
    }

    pub(super) fn format(&self, source: &Text) -> String {
        match (&source.origin, self.format, self.body.delimiter) {
            (Origin::Sheet(name), ..) => format!(".xlsx sheet {:?}", excerpt(name)),
            (Origin::Parquet { .. }, ..) => "Parquet".into(),
            (_, Some(format), _) => format.into(),
            _ if self.body.width == 1 => "CSV".into(),
            (.., Delimiter::Comma) => "CSV".into(),
            (.., Delimiter::Tab) => "TSV".into(),
            (.., other) => format!("{}-separated text", other.name()),
        }
    }

    /// What the file is like, in a word or two each, and then the guesses.
    pub(super) fn remark(
        &mut self,
        source: &Text,
        counts: &CellCounts,
        mark: Option<Decimal>,
    ) -> Option<String> {
        let (Self { sample, top, body, notes, comments_above, .. }, mut facts) =
            (self, Vec::<String>::new());
        match source.origin {
            Origin::File { guessed: true, .. } => notes.insert(
                0,
                "not UTF-8, so read as windows-1252; pass --encoding if labels look wrong".into(),
            ),
            Origin::File { encoding, .. } if encoding != "UTF-8" => facts.push(encoding.into()),
            _ => {}
        }
        facts.extend(mark.map(|mark| {
            if mark == Decimal::Comma { "decimal comma" } else { "decimal point" }.into()
        }));
        facts.extend(top.names.is_some().then(|| "header".into()));
        let (labels, values) = (&body.columns.labels, &body.columns.values);
        facts.extend(labels.first().map(|_| {
            if labels.len() == 1 {
                "label column".into()
            } else {
                counted(labels.len(), "label column")
            }
        }));
        if sample[top.start].padded_len > top.width
            && body.delimiter != Delimiter::Space
            && !source.is_typed()
        {
            facts.push("trailing delimiters".into());
        }
        if top.titles > 0 {
            facts.push(format!("title {:?} skipped", excerpt(first_line(sample[0].onward).trim())));
        }
        for (count, thing) in [
            (top.titles.saturating_sub(1), "more title line"),
            (counts.comments + *comments_above, "comment"),
            (counts.empty_rows, "empty row"),
            (body.margin, "empty column"),
            (top.width.saturating_sub(labels.len() + values.len()), "column"),
        ] {
            facts.extend((count > 0).then(|| format!("{} skipped", counted(count, thing))));
        }
        let is_total = |cell: &&Cell| {
            ["total", "totals", "grand total", "sum"]
                .iter()
                .any(|word| cell.text.eq_ignore_ascii_case(word))
        };
        if let Some(cell) = counts.labels.last().filter(is_total) {
            notes.push(format!("the row {:?} was taken as data", cell.text));
        }
        let facts = (!facts.is_empty()).then(|| facts.join(", "));
        let parts: Vec<_> = facts.into_iter().chain(notes.drain(..)).collect();
        (!parts.is_empty()).then(|| parts.join(". "))
    }
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
