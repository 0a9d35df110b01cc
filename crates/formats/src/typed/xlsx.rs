//! One sheet of an Excel workbook.

use std::fmt::Write;
use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::writer::{Fault, guarded, reserve};
use crate::archive::{npz, pick, zip};
use crate::csv::{Origin, Text, push_cell};
use crate::{ArchiveError, ReadError, limits};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The most rows and columns that a sheet can have.
const SHEET: (u32, u32) = (1 << 20, 1 << 14);

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    npz::is_zip(bytes)
        && zip::members(bytes)
            .is_ok_and(|members| members.iter().any(|it| it.0 == "xl/workbook.xml"))
}

/// Reads the sheet of this name, or else the only one that is visible and not empty.
pub(crate) fn read(
    bytes: &[u8],
    path: &Path,
    name: Option<&str>,
) -> Result<Text<'static>, ReadError> {
    guarded(path, ".xlsx", || {
        // The library neither limits what a part grows to, nor reads each far enough to meet its checksum.
        let members = zip::members(bytes).map_err(Fault::Archive)?;
        let parts = || members.iter().filter(|it| !it.0.starts_with("xl/media/")).map(|it| &it.1);
        limits::expansion(parts().fold(0, |sum, part| part.size.saturating_add(sum)), bytes.len())?;
        parts().try_for_each(|part| part.copy(bytes).map(drop)).map_err(Fault::Archive)?;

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
        let (text, sheet) = match pick(&sheets, name) {
            Ok((sheet, ())) => (write_out(&mut book, sheet, bytes.len())?, sheet.clone()),
            Err(ArchiveError::NoArrays) => Default::default(),
            Err(ArchiveError::Several { names }) => {
                return Err(Fault::Archive(ArchiveError::SeveralSheets { names }));
            }
            Err(ArchiveError::NoSuchArray { name, names }) => {
                return Err(Fault::Archive(ArchiveError::NoSuchSheet { name, names }));
            }
            Err(other) => return Err(Fault::Archive(other)),
        };
        Ok(Text { text: text.into(), origin: Origin::Sheet(sheet) })
    })
}

fn has_cells(book: &mut Workbook, sheet: &str) -> Result<bool, Fault> {
    let mut cells = book.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell()? {
        if *cell.get_value() != DataRef::Empty {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The sheet from its first cell on, so that rows and columns keep their numbers.
fn write_out(book: &mut Workbook, sheet: &str, packed: usize) -> Result<String, Fault> {
    let (mut cells, mut ragged, mut spelled) =
        (book.worksheet_cells_reader(sheet)?, String::new(), String::new());
    // Where each row ends in `ragged`, and the column that it has come to.
    let (mut rows, mut last) = (Vec::<(usize, usize)>::new(), None);
    while let Some(cell) = cells.next_cell()? {
        spelled.clear();
        spell(cell.get_value(), &mut spelled)?;
        let place = cell.get_position();
        if spelled.is_empty() {
            continue;
        } else if last.replace(place) >= Some(place) || place.0 >= SHEET.0 || place.1 >= SHEET.1 {
            return Err(Fault::Damaged("a cell is out of place".into()));
        }
        let (row, column) = (place.0 as usize, place.1 as usize);
        rows.resize(row + 1, (ragged.len(), 0));
        reserve(&mut ragged, column + spelled.len(), packed)?;
        ragged.extend(std::iter::repeat_n(',', column - rows[row].1));
        ragged.push_str(&spelled);
        rows[row] = (ragged.len(), column);
    }
    let (last_column, mut text, mut start) =
        (rows.iter().map(|row| row.1).max().unwrap_or(0), String::new(), 0);
    reserve(
        &mut text,
        ragged.len() + rows.iter().map(|row| last_column - row.1 + 1).sum::<usize>(),
        packed,
    )?;
    for (end, column) in rows {
        text.push_str(&ragged[std::mem::replace(&mut start, end)..end]);
        text.extend(std::iter::repeat_n(',', last_column - column).chain(['\n']));
    }
    Ok(text)
}

/// A formula gives the value that was saved with it.
fn spell(value: &DataRef, text: &mut String) -> std::fmt::Result {
    match value {
        DataRef::Int(value) => write!(text, "{value}")?,
        // A workbook has only floats, so whole ones are its integers.
        DataRef::Float(value) if value.fract() == 0.0 && value.abs() <= (1_u64 << 53) as f64 => {
            write!(text, "{}", *value as i64)?
        }
        DataRef::Float(value) => text.push_str(ryu::Buffer::new().format(*value)),
        DataRef::Bool(value) => write!(text, "{}", u8::from(*value))?,
        DataRef::String(value) | DataRef::DateTimeIso(value) | DataRef::DurationIso(value) => {
            push_cell(text, value, ',')
        }
        DataRef::SharedString(value) => push_cell(text, value, ','),
        DataRef::DateTime(value) if value.is_duration() => write!(text, "{} days", value.as_f64())?,
        DataRef::DateTime(value) => {
            let (year, month, day, hour, minute, second, milli) = value.to_ymd_hms_milli();
            write!(text, "{year:04}-{month:02}-{day:02}")?;
            if (hour, minute, second, milli) != (0, 0, 0, 0) {
                write!(text, " {hour:02}:{minute:02}:{second:02}")?;
            }
            if milli > 0 {
                write!(text, ".{milli:03}")?;
            }
        }
        DataRef::Error(_) => text.push_str("#N/A"),
        DataRef::Empty => {}
    }
    Ok(())
}
