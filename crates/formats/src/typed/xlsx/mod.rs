//! One sheet of an Excel workbook, as typed cells.

mod cells;
mod merges;
mod package;

use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use crossalign_tables::{Cell, Column, Table};

use self::cells::Pattern;
use self::merges::Merge;
use self::package::Package;
use super::fault::{Budget, Fault, guarded};
use super::grid::{Grid, Origin};
use crate::archive::{npz, pick, zip};
use crate::{ArchiveError, ReadError};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The most rows and columns that a sheet can have.
const SHEET: (u32, u32) = (1 << 20, 1 << 14);

/// A spreadsheet keeps 15 digits of a number.
const ROUNDS_FROM: f64 = 1e15;

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    npz::is_zip(bytes)
        && zip::members(bytes)
            .is_ok_and(|members| members.iter().any(|it| it.0 == "xl/workbook.xml"))
}

/// Reads the sheet of this name, or else the only one that is visible and not empty.
pub(crate) fn read(bytes: &[u8], path: &Path, name: Option<&str>) -> Result<Grid, ReadError> {
    let grid = guarded(path, ".xlsx", || {
        let package = Package::check(bytes)?;
        let (mut book, mut sheets) = (Xlsx::new(Cursor::new(bytes))?, Vec::new());
        for sheet in
            book.sheets_metadata().to_vec().into_iter().filter(|it| it.typ == SheetType::WorkSheet)
        {
            if name.is_some()
                || (sheet.visible == SheetVisible::Visible && has_cells(&mut book, &sheet.name)?)
            {
                sheets.push((sheet.name, ()));
            }
        }
        match pick(&sheets, name) {
            Ok((name, ())) => {
                let (budget, cells) = (Budget::new(bytes.len()), Vec::new());
                Sheet { book, name, package, budget, cells }.grid()
            }
            Err(ArchiveError::NoArrays) => Ok(None),
            Err(ArchiveError::Several { names }) => {
                Err(Fault::Archive(ArchiveError::SeveralSheets { names }))
            }
            Err(ArchiveError::NoSuchArray { name, names }) => {
                Err(Fault::Archive(ArchiveError::NoSuchSheet { name, names }))
            }
            Err(other) => Err(Fault::Archive(other)),
        }
    })?;
    grid.ok_or_else(|| ReadError::Empty { path: path.into() })
}

fn has_cells(book: &mut Workbook, sheet: &str) -> Result<bool, Fault> {
    let mut cells = book.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        if cell.value != DataRef::Empty || cell.formula.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

struct Sheet<'a> {
    book: Workbook<'a>,
    name: &'a str,
    package: Package,
    budget: Budget,
    /// Those that are not empty, each after its row and column. A later one replaces an earlier.
    cells: Vec<((u32, u32), Cell)>,
}

impl Sheet<'_> {
    /// `None` if the sheet is empty.
    fn grid(mut self) -> Result<Option<Grid>, Fault> {
        self.read_values()?;
        if self.package.has_formulas {
            self.find_uncalculated()?;
        }
        if self.cells.iter().any(|&((row, column), _)| row >= SHEET.0 || column >= SHEET.1) {
            return Err(Fault::Damaged("a cell is out of place".into()));
        }
        let mut facts = Vec::from_iter(self.drop_totals()?.then(|| "totals row skipped".into()));

        let span = |side: fn(&(u32, u32)) -> u32| {
            let all = self.cells.iter().map(|it| side(&it.0) as usize);
            Some((all.clone().min()?, all.max()?))
        };
        let Some(((top, bottom), (left, right))) = span(|it| it.0).zip(span(|it| it.1)) else {
            return Ok(None);
        };
        let (rows, width) = (bottom - top + 1, right - left + 1);
        self.budget.reserve_sparse(rows, width)?;
        let mut column = Column::new("", vec![Cell::Empty; rows]);
        column.rounds_from = Some(ROUNDS_FROM);
        let mut table = Table { columns: vec![column; width] };
        for ((row, column), cell) in self.cells {
            table.columns[column as usize - left].cells[row as usize - top] = cell;
        }

        if self.package.has_merges {
            let inside = |first: u32, last: u32, from: usize, to: usize| {
                let (first, last) = (first as usize, to.min(last as usize));
                (from <= first && first <= last).then(|| first - from..=last - from)
            };
            let merge = |it: calamine::Dimensions| {
                let rows = inside(it.start.0, it.end.0, top, bottom)?;
                Some(Merge { rows, columns: inside(it.start.1, it.end.1, left, right)? })
            };
            let all = self.book.merge_cells_by_sheet_name(self.name)?;
            let all = Vec::from_iter(all.into_iter().filter_map(merge));
            let levels = merges::resolve(&mut table, &all, &mut self.budget)?;
            facts.extend(levels.map(|levels| format!("{levels} rows of names joined")));
        }
        let origin = Origin::Sheet { name: self.name.into(), above: top, margin: left };
        Ok(Some(Grid { table, origin, facts }))
    }

    fn read_values(&mut self) -> Result<(), Fault> {
        let mut reader = self.book.worksheet_cells_reader(self.name)?;
        let pattern =
            |style: &calamine::Style| Pattern::parse(&style.number_format.as_ref()?.format_code);
        let patterns = Vec::from_iter(reader.styles().iter().map(pattern));
        while let Some((stored, style)) = reader.next_cell_with_style_id()? {
            let cell =
                cells::convert(stored.get_value(), patterns.get(style).and_then(Option::as_ref));
            if cell == Cell::Empty {
                continue;
            } else if self.cells.last().is_some_and(|last| last.0 >= stored.get_position()) {
                return Err(Fault::Damaged("a cell is out of place".into()));
            }
            self.budget.reserve(1, 2).and_then(|()| self.budget.hold(&cell))?;
            self.cells.push((stored.get_position(), cell));
        }
        Ok(())
    }

    /// openpyxl saves no value with a formula. XlsxWriter saves 0, and asks for a calculation.
    fn find_uncalculated(&mut self) -> Result<(), Fault> {
        let mut reader = self.book.worksheet_cells_reader(self.name)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            let is_zero = || match cell.value {
                DataRef::Float(value) => value == 0.0,
                DataRef::DateTime(time) => time.as_f64() == 0.0,
                _ => false,
            };
            if cell.formula.is_some()
                && (cell.value == DataRef::Empty || (self.package.asks_to_calculate && is_zero()))
            {
                self.budget.reserve(1, 2)?;
                self.cells.push((cell.pos, Cell::Uncalculated));
            }
        }
        Ok(())
    }

    /// Leaves out the rows that the sheet's tables mark as totals, and says whether there were any.
    fn drop_totals(&mut self) -> Result<bool, Fault> {
        if self.package.totals.is_empty() {
            return Ok(false);
        }
        self.book.load_tables()?;
        let (tables, before) = (self.book.table_names_in_sheet(self.name), self.cells.len());
        for totals in self.package.totals.iter().filter(|it| tables.contains(&&it.table)) {
            let [left, right] = totals.columns;
            self.cells.retain(|&((row, column), _)| {
                let is_beside = tables.len() > 1 && !(left..=right).contains(&(column as usize));
                is_beside
                    || totals.last_row.checked_sub(row as usize).is_none_or(|it| it >= totals.rows)
            });
        }
        Ok(self.cells.len() < before)
    }
}
