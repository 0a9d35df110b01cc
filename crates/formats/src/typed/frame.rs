//! A typed table below its header, and which of its columns are labels and which are values.

use std::path::{Path, PathBuf};

use crossalign_tables::{Cell, Column, IdFault, Table, ids};

use super::grid::{Grid, Origin};
use super::sample::Sample;
use crate::layout::columns::{Choice, Columns, Evidence, Names};
use crate::layout::header;
use crate::layout::known::Leading;
use crate::layout::number::excerpt;
use crate::layout::remark::Remark;
use crate::layout::sample::Row;
use crate::{CellProblem, ReadError, ReadOptions};

/// A position counts the columns of the file, those of the margin too.
pub(crate) struct Frame {
    pub table: Table,
    pub origin: Origin,
    /// One for each column of the table, or none.
    pub names: Vec<String>,
    /// The empty columns to the left of the table.
    pub margin: usize,
    /// The rows of the file above the table's first.
    above: usize,
    /// How many columns the header names, or else how many there are.
    pub(super) width: usize,
    path: PathBuf,
    /// How many titles there are, and the first.
    pub titles: (usize, String),
    remark: Remark,
}

/// What each column is for.
pub(crate) struct Roles {
    pub(super) columns: Columns,
    pub(super) choice: Choice,
    pub(super) known: Option<Leading>,
    notes: Vec<String>,
}

impl Frame {
    /// With `needs_ids`, the table may be a bare list of them.
    pub fn new(
        Grid { table, origin, facts }: Grid,
        path: &Path,
        options: &ReadOptions,
        needs_ids: bool,
    ) -> Result<Self, ReadError> {
        let mut frame = Self {
            names: Vec::new(),
            margin: 0,
            above: 0,
            width: table.columns.len(),
            path: path.into(),
            titles: Default::default(),
            remark: Remark { facts, notes: Vec::new() },
            table,
            origin,
        };
        if frame.width == 0 {
            return Err(ReadError::Empty { path: path.into() });
        }
        match frame.origin {
            Origin::Parquet { .. } => frame.list_names(),
            Origin::Sheet { above, margin, .. } => {
                (frame.above, frame.margin) = (above, margin);
                frame.take_header(options, needs_ids)?;
            }
        }
        Ok(frame)
    }

    fn list_names(&mut self) {
        self.names = self.table.columns.iter().map(|column| ids::plain(&column.name)).collect();
    }

    /// Takes a sheet's titles and header out of its cells.
    fn take_header(&mut self, options: &ReadOptions, needs_ids: bool) -> Result<(), ReadError> {
        let sample = Sample::of(&self.table);
        let rows = sample.rows();
        let top = header::find(&rows, options, needs_ids, false, |_, _| None).map_err(|stop| {
            let is_at = |row: &Row| std::ptr::eq(row.cells[0].text, stop.at);
            let row = sample.places[rows.iter().position(is_at).unwrap_or(0)];
            self.fault(Some(row), self.margin + stop.column - 1, stop.problem)
        })?;
        self.remark.notes.extend(top.note.map(String::from));
        (self.titles, self.width) = ((top.titles, rows[0].onward.into()), top.width);
        let (first, has_header) = (sample.places[top.titles], top.names.is_some());

        // A title may begin further left than the table.
        let is_unused =
            |column: &&Column| column.cells[first..].iter().all(|it| *it == Cell::Empty);
        let unused = self.table.columns.iter().take_while(is_unused).count();
        let unused = unused.min(self.table.columns.len() - 1);
        self.table.columns.drain(..unused);
        (self.margin, self.width) = (self.margin + unused, self.width.saturating_sub(unused));
        while self.table.columns.len() > self.width.max(1)
            && self.table.columns.last().is_some_and(|column| is_unused(&column))
        {
            self.table.columns.pop();
        }

        if has_header {
            self.require_calculated(&[first], self.positions())?;
            for column in &mut self.table.columns {
                column.name = column.cells[first].to_string();
            }
            self.list_names();
        }
        let start = first + usize::from(has_header);
        self.table.columns.iter_mut().for_each(|column| drop(column.cells.drain(..start)));
        self.above += start;
        Ok(())
    }

    pub fn is_sheet(&self) -> bool {
        matches!(self.origin, Origin::Sheet { .. })
    }

    pub fn positions(&self) -> std::ops::Range<usize> {
        self.margin..self.margin + self.table.columns.len()
    }

    pub fn column(&self, position: usize) -> &Column {
        &self.table.columns[position - self.margin]
    }

    pub fn name(&self, position: usize) -> Option<&String> {
        self.names.get(position - self.margin)
    }

    /// The number that a row has in its file.
    pub fn number(&self, row: usize) -> usize {
        self.above + row + 1
    }

    /// An error at a row, or else at the header.
    pub fn fault(&self, row: Option<usize>, position: usize, problem: CellProblem) -> ReadError {
        let header = if self.names.is_empty() { self.above + 1 } else { self.above.max(1) };
        let (path, row) = (self.path.clone(), row.map_or(header, |row| self.number(row)));
        match problem {
            CellProblem::Limit(problem) => ReadError::Limit { path, problem },
            problem => ReadError::Row { path, row, column: position + 1, problem },
        }
    }

    pub fn all_names(&self) -> Names<'_> {
        Names { names: &self.names, margin: self.margin, width: self.table.columns.len() }
    }

    /// With `needs_ids`, some column must label the rows, and none need hold numbers.
    pub fn roles(&self, options: &ReadOptions, needs_ids: bool) -> Result<Roles, ReadError> {
        let at_header = |problem| self.fault(None, self.margin, problem);
        let choice = self.all_names().choose(options).map_err(at_header)?;
        let mut sample = Sample::of(&self.table);
        if sample.places.is_empty() {
            return Err(at_header(CellProblem::NoRows));
        }
        let is_spare = |at| !(choice.columns.is_empty() || choice.columns.contains(&at));
        sample.judge_digits(&self.table.columns, is_spare);
        let known = match self.origin {
            // One index without a name may be row numbers, in front of the ids.
            Origin::Parquet { index: count @ 1.., .. }
                if options.index != Some(false) && (count > 1 || !self.names[0].is_empty()) =>
            {
                let gap = Leading::of(&self.names, options).and_then(|it| it.gap);
                Some(Leading { labels: (0..count).collect(), count, gap, ..Leading::default() })
            }
            _ => Leading::of(&self.names, options),
        };
        let (rows, mut notes) = (sample.rows(), Vec::new());
        let evidence = Evidence {
            names: self.all_names(),
            choice: &choice,
            known: known.as_ref(),
            rows: &rows,
            header: "",
            index: options.index,
            needs_ids,
        };
        let columns = evidence
            .columns(&mut notes)
            .map_err(|stop| self.fault(None, self.margin + stop.column - 1, stop.problem))?;
        Ok(Roles { columns, choice, known, notes })
    }

    /// The rows that hold data. In a sheet, a blank one is none unless it `may_be_gaps`.
    pub fn rows(&self, may_be_gaps: bool) -> Vec<usize> {
        (0..self.table.rows())
            .filter(|&row| may_be_gaps || !self.is_sheet() || !self.table.is_blank(row))
            .collect()
    }

    pub fn require_calculated(
        &self,
        rows: &[usize],
        positions: impl IntoIterator<Item = usize>,
    ) -> Result<(), ReadError> {
        for position in positions {
            let cells = &self.column(position).cells;
            if let Some(&row) = rows.iter().find(|&&row| cells[row] == Cell::Uncalculated) {
                return Err(self.fault(Some(row), position, CellProblem::Uncalculated));
            }
        }
        Ok(())
    }

    /// The ids of these rows in one column.
    pub fn ids(&self, rows: &[usize], position: usize) -> Result<Vec<String>, ReadError> {
        let column = self.column(position);
        column.ids(rows).map_err(|fault| {
            let (row, problem) = match fault {
                IdFault::Missing(row) => (row, CellProblem::EmptyLabel),
                IdFault::Rounded(row) => {
                    (row, CellProblem::RoundedId { text: excerpt(&column.cells[row].to_string()) })
                }
                IdFault::Unread(row) => match column.cells[row] {
                    Cell::Unread(what) => (row, CellProblem::UnreadId { what }),
                    _ => (row, CellProblem::Uncalculated),
                },
            };
            self.fault(Some(row), position, problem)
        })
    }

    pub(super) fn labels(
        &self,
        roles: &Roles,
        rows: &[usize],
    ) -> Result<Option<Vec<String>>, ReadError> {
        let positions = &roles.columns.labels;
        let columns = positions.iter().map(|&at| self.ids(rows, at)).collect::<Result<_, _>>()?;
        let names =
            Vec::from_iter(positions.iter().filter_map(|&at| Some(self.name(at)?.as_str())));
        Ok((!positions.is_empty()).then(|| ids::join(&names, columns)))
    }

    pub(super) fn remark(&self, roles: &Roles, labels: Option<&[String]>) -> Remark {
        let (mut remark, columns) = (self.remark.clone(), &roles.columns);
        remark.header_and_labels(!self.names.is_empty(), columns.labels.len());
        remark.titles(self.titles.0, &self.titles.1);
        if !columns.labels.is_empty() {
            remark.skipped(self.table.rows() - self.rows(false).len(), "empty row");
        }
        remark.skipped(self.margin, "empty column");
        let used = columns.labels.len() + columns.values.len();
        remark.skipped(self.table.columns.len().saturating_sub(used), "column");
        remark.notes.extend_from_slice(&roles.notes);
        remark.last_label(labels.and_then(<[_]>::last).map_or("", |label| label));
        remark
    }
}
