//! Reading a table's text into an array, labels and an account of how it was read.

use std::path::Path;

use crossalign_numeric::{Array, DType};
use crossalign_tables::ids;

use super::body::{CellCounts, Halt};
use super::decimal;
use super::layout::Layout;
use super::split::line_of;
use super::text::Text;
use crate::layout::kind::{self, Kind};
use crate::layout::number::{self, excerpt};
use crate::layout::remark::Remark;
use crate::layout::{Cell, Stop, first_line, gaps, index, known};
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
        let mut mark = options.decimal;
        if let Err(Halt::Cell(..)) = outcome {
            let found = self.decimal(options)?;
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
        let label =
            |&position| Some(known::column_label(self.known.as_ref(), self.name(position)?));
        let column_labels = self.body.columns.values.iter().map(label).collect();
        let shown_mark = mark.filter(|&mark| {
            mark == Decimal::Comma
                || (array.dtype() == DType::F64 && self.body.delimiter != Delimiter::Comma)
        });
        let mut remark = self.remark(source, &counts, shown_mark);
        remark.filled(options.missing, counts.filled.len());
        let input = Input::new(&self.format(), array, remark.text().as_deref());
        Ok(Input { row_labels, column_labels, found_columns: self.found_columns, ..input })
    }

    pub(super) fn decimal(&mut self, options: &ReadOptions) -> Result<Decimal, Stop<'a>> {
        options.decimal.map_or_else(|| decimal::detect(&self.body, &mut self.notes), Ok)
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
        let column = |(nth, &position): (usize, &usize)| {
            index::ids_in(counts.labels.iter().skip(nth).step_by(positions.len()), position)
        };
        let columns = positions.iter().enumerate().map(column).collect::<Result<_, _>>()?;
        let names =
            Vec::from_iter(positions.iter().filter_map(|&at| Some(self.name(at)?.as_str())));
        Ok((!positions.is_empty()).then(|| ids::join(&names, columns)))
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
        if gaps::stands_for_gap(cell.text, body.gap) {
            return cell.stop(position, CellProblem::Missing { text: excerpt(cell.text) });
        }
        let in_first_row = top.names.is_none() && line_of(body.text, cell.text) == 1;
        let in_first_column = position == body.margin && top.width > 1;
        let problem = number::diagnose(cell.text, mark.unwrap_or(Decimal::Point));
        let may_be_label =
            matches!(problem, CellProblem::NotANumber { .. }) || kind::of(cell.text) == Kind::Code;
        let text = excerpt(cell.text);
        let problem = match CellProblem::maybe_label(text.clone(), in_first_row, in_first_column) {
            _ if in_first_row && in_first_column && cell.text.is_empty() => {
                CellProblem::EmptyCorner
            }
            Some(problem) if may_be_label => problem,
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

    pub(super) fn format(&self) -> String {
        match (self.known.as_ref().and_then(|known| known.format), self.body.delimiter) {
            (Some(format), _) => format.into(),
            _ if self.body.width == 1 => "CSV".into(),
            (_, Delimiter::Comma) => "CSV".into(),
            (_, Delimiter::Tab) => "TSV".into(),
            (_, other) => format!("{}-separated text", other.name()),
        }
    }

    pub(super) fn remark(
        &self,
        source: &Text,
        counts: &CellCounts,
        mark: Option<Decimal>,
    ) -> Remark {
        let Self { sample, top, body, .. } = self;
        let mut remark = Remark { facts: Vec::new(), notes: self.notes.clone() };
        if source.guessed {
            let note = "not UTF-8, so read as windows-1252; pass --encoding if labels look wrong";
            remark.notes.insert(0, note.into());
        } else if source.encoding != "UTF-8" {
            remark.facts.push(source.encoding.into());
        }
        remark.facts.extend(mark.map(|mark| {
            if mark == Decimal::Comma { "decimal comma" } else { "decimal point" }.into()
        }));
        let (labels, values) = (body.columns.labels.len(), body.columns.values.len());
        remark.header_and_labels(top.names.is_some(), labels);
        if sample[top.start].padded_len > top.width && body.delimiter != Delimiter::Space {
            remark.facts.push("trailing delimiters".into());
        }
        remark.titles(top.titles, first_line(sample[0].onward));
        remark.skipped(counts.comments + self.comments_above, "comment");
        remark.skipped(counts.empty_rows, "empty row");
        remark.skipped(body.margin, "empty column");
        remark.skipped(top.width.saturating_sub(labels + values), "column");
        remark.last_label(counts.labels.last().map_or("", |cell| cell.text));
        remark
    }
}
