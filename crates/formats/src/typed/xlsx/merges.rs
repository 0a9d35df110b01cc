//! Merged cells, which a sheet shows as one value across several rows or columns.

use std::ops::RangeInclusive;

use crossalign_tables::{Cell, Table, ids};

use crate::LimitError;
use crate::typed::fault::Budget;

/// How many rows a header may have.
const MAX_LEVELS: usize = 8;

/// Its value is in its first cell.
pub(super) struct Merge {
    pub rows: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

impl Merge {
    fn first(&self) -> (usize, usize) {
        (*self.rows.start(), *self.columns.start())
    }

    fn is_wide(&self) -> bool {
        self.columns.start() < self.columns.end()
    }
}

fn is_number(cell: &Cell) -> bool {
    !matches!(cell, Cell::Empty | Cell::Text(_) | Cell::Time(..))
}

/// The rows of a header whose upper cells are merged above the lower ones, or down to them.
fn header(table: &Table, merges: &[Merge]) -> Option<RangeInclusive<usize>> {
    // A title is alone in its row, and as far left as anything.
    let top = (0..table.rows()).find(|&row| table.row(row).skip(1).any(|it| *it != Cell::Empty))?;
    let starting = |row| merges.iter().filter(move |merge| merge.first().0 == row);
    let is_group = |column| starting(top).any(|it| it.is_wide() && it.first().1 == column);
    if table.row(top).enumerate().any(|(column, cell)| is_number(cell) && !is_group(column)) {
        return None;
    }
    let filled = |row| table.row(row).enumerate().filter(|(_, cell)| **cell != Cell::Empty);
    let mut last = top;
    while last + 1 < table.rows().min(top + MAX_LEVELS) {
        let reaches_down = (top..=last).flat_map(starting).any(|it| *it.rows.end() > last);
        let is_names =
            table.columns[0].cells[last + 1] == Cell::Empty || !table.row(last + 1).any(is_number);
        let has_groups = starting(last).any(Merge::is_wide) && !table.is_blank(last + 1);
        if !(reaches_down || (has_groups && is_names)) {
            break;
        }
        last += 1;
    }
    // So is a title above a table that has a margin of its own.
    let is_title = || {
        let mut cells = filled(top).map(|it| it.0);
        let (first, second) = (cells.next(), cells.next());
        second.is_none()
            && table.columns[..first.unwrap_or(0)]
                .iter()
                .all(|column| column.cells[top..].iter().all(|cell| *cell == Cell::Empty))
    };
    if last == top || is_title() {
        return None;
    }
    // pandas puts the names of its index in a row of their own.
    let is_unnamed = |column: usize| table.columns[column].cells[last] == Cell::Empty;
    let names_index = last + 1 < table.rows()
        && !table.is_blank(last + 1)
        && filled(last + 1).all(|(column, cell)| {
            matches!(cell, Cell::Text(_))
                && is_unnamed(column)
                && !(top..=last).flat_map(starting).any(|it| it.columns.contains(&column))
        });
    Some(top..=last + usize::from(names_index))
}

/// Joins the rows of a merged header in its last row, and repeats labels that are merged downwards.
/// Says how many rows the header had, if it was joined.
pub(super) fn resolve(
    table: &mut Table,
    merges: &[Merge],
    budget: &mut Budget,
) -> Result<Option<usize>, LimitError> {
    let header = header(table, merges);
    for merge in merges {
        let (row, column) = merge.first();
        let value = table.columns[column].cells[row].clone();
        let places = match &header {
            Some(header) if header.contains(&row) => (row..=row, merge.columns.clone()),
            // An amount is not repeated, since it may be the sum of its rows.
            _ if !merge.is_wide() && (column == 0 || !is_number(&value)) => {
                (merge.rows.clone(), column..=column)
            }
            _ => continue,
        };
        for column in &mut table.columns[places.1] {
            for cell in &mut column.cells[places.0.clone()] {
                budget.reserve(1, 1).and_then(|()| budget.hold(&value))?;
                cell.clone_from(&value);
            }
        }
    }
    let Some(header) = header else { return Ok(None) };
    for column in &mut table.columns {
        let levels =
            column.cells[header.clone()].iter_mut().map(|it| std::mem::replace(it, Cell::Empty));
        let levels = Vec::from_iter(levels.filter(|cell| *cell != Cell::Empty));
        column.cells[*header.end()] = if levels.contains(&Cell::Uncalculated) {
            Cell::Uncalculated
        } else if levels.is_empty() {
            Cell::Empty
        } else {
            let names = Vec::from_iter(levels.iter().map(|level| ids::plain(&level.to_string())));
            Cell::Text(names.join(" ").into())
        };
    }
    Ok(Some(header.count()))
}
