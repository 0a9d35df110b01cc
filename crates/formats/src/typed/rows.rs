//! The rows of a typed table, and their ids.

use std::path::Path;

use crossalign_tables::Cell;

use super::frame::{Frame, Roles};
use super::grid::Grid;
use crate::id_rows::{Cells, Found, IdRows};
use crate::layout::gaps::stands_for_gap;
use crate::layout::number::{excerpt, is_number};
use crate::quoting::push_cell;
use crate::{CellProblem, Input, Missing, ReadError, ReadOptions};

struct TypedRows {
    frame: Frame,
    roles: Roles,
    /// The place of each row in the frame.
    rows: Vec<usize>,
    options: ReadOptions,
}

pub(crate) fn rows_with_ids(
    grid: Grid,
    path: &Path,
    options: &ReadOptions,
) -> Result<IdRows, ReadError> {
    let frame = Frame::new(grid, path, options, true)?;
    let (roles, rows) = (frame.roles(options, true)?, frame.rows(false));
    let (columns, names, margin) = (roles.columns.clone(), frame.names.clone(), frame.margin);
    frame.require_calculated(&rows, columns.values.iter().copied())?;
    let ids = frame.labels(&roles, &rows)?.unwrap_or_default();
    let mut remark = frame.remark(&roles, Some(&ids));
    let passes_for_numbers = |&&position: &&usize| {
        let column = frame.column(position);
        column.cells.iter().find(|cell| **cell != Cell::Empty).is_some_and(|cell| {
            (column.is_category || matches!(cell, Cell::Text(_) | Cell::Period(..)))
                && is_number(&cell.to_string())
        })
    };
    if let Some(&position) = columns.values.iter().find(passes_for_numbers) {
        let name = frame.name(position).map_or((position + 1).to_string(), |name| excerpt(name));
        remark.notes.push(format!(
            "the column {name:?} is text or a category, and in CSV will pass for numbers"
        ));
    }
    let found = Found {
        ids,
        labels: &columns.labels,
        values: &columns.values,
        name: &|position| names.get(position - margin).cloned(),
        may_lack_header: frame.is_sheet(),
        format: frame.origin.format(),
        remark,
    };
    IdRows::new(
        found,
        Box::new(TypedRows { frame, roles, rows, options: options.clone() }),
        options,
    )
}

impl Cells for TypedRows {
    fn place(&self, row: usize) -> (&'static str, usize) {
        ("row", self.frame.number(self.rows[row]))
    }

    fn fault(&self, row: Option<usize>, position: usize, problem: CellProblem) -> ReadError {
        self.frame.fault(row.map(|row| self.rows[row]), position, problem)
    }

    fn push(&self, row: usize, line: &mut String, delimiter: char) {
        let gap = self.roles.known.as_ref().and_then(|known| known.gap);
        for &position in &self.roles.columns.values {
            let text = self.frame.column(position).cells[self.rows[row]].to_string();
            line.push(delimiter);
            push_cell(line, if stands_for_gap(&text, gap) { "NA" } else { &text }, delimiter);
        }
    }

    fn numbers(
        &self,
        _: &IdRows,
        rows: &[usize],
        missing: Option<Missing>,
    ) -> Result<Input, ReadError> {
        let rows = Vec::from_iter(rows.iter().map(|&row| self.rows[row]));
        self.frame.matrix(&self.roles, &rows, &ReadOptions { missing, ..self.options.clone() })
    }
}
