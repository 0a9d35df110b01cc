//! The rows of a workbook or a Parquet file, each written as CSV, and the key in each.

use std::path::Path;

use crossalign_tables::Cell;

use super::keys;
use super::list::{ROW_BYTES, RecordError, RecordList};
use crate::quoting::push_cell;
use crate::typed::{Frame, Grid};
use crate::{CellProblem, ReadError, ReadOptions, limits};

pub(super) fn read(
    grid: Grid,
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
) -> Result<RecordList, RecordError> {
    let frame = frame(grid, path, options, key)?;
    let (rows, names) = (frame.rows(false), frame.all_names());
    let at_header = |problem| frame.fault(None, frame.margin, problem);
    let find = |name| Ok(names.find("--key", name).map_err(at_header)?.map(|at| at + frame.margin));
    let position = |name| {
        let names = frame.names.clone();
        find(name)?.ok_or(RecordError::NoColumn {
            path: path.into(),
            column: String::from(name),
            names,
        })
    };
    let parts =
        key.map(|key| keys::parts(key, || matches!(find(key), Ok::<_, ReadError>(Some(_)))));
    let key = parts.into_iter().flatten().map(position).collect::<Result<Vec<_>, _>>()?;
    let ids = key.iter().map(|&at| frame.ids(&rows, at)).collect::<Result<Vec<_>, _>>()?;

    let choice = names.choose(options).map_err(at_header)?;
    let kept = Vec::from_iter(choice.kept(0, names.width).into_iter().map(|at| at + frame.margin));
    frame.require_calculated(&rows, kept.iter().copied())?;
    limits::room(rows.len(), ROW_BYTES + kept.len() * size_of::<Cell>())
        .map_err(ReadError::limit(path))?;
    // A whole row starts in the sheet's first column.
    let margin = if choice.columns.is_empty() { frame.margin } else { 0 };
    let record = |&row: &usize| {
        let mut line = ",".repeat(margin);
        for &at in &kept {
            push_cell(&mut line, &frame.column(at).cells[row].to_string(), ',');
            line.push(',');
        }
        line.pop();
        line.into_bytes()
    };

    let for_numbers = keys::for_numbers(options, &key);
    let roles = frame.roles(&for_numbers, false);
    let matrix = roles.and_then(|roles| frame.matrix(&roles, &rows, &for_numbers));
    let mut description = format!("{} rows", rows.len());
    if let Ok(matrix) = &matrix {
        description += &format!(" of {} numbers", matrix.array.shape()[1]);
    }
    if !frame.names.is_empty() {
        description += " under a header";
        if matrix.is_err() && options.header.is_none() && frame.is_sheet() {
            description += " (pass --no-header if that is a record)";
        }
    }
    if let titles @ 1.. = frame.titles.0 {
        description += &format!(", {titles} title line(s) skipped");
    }
    if let empty @ 1.. = frame.table.rows() - rows.len() {
        description += &format!(", and {empty} empty, which are no records");
    }
    if let Err(reason) = &matrix
        && !matches!(
            reason,
            ReadError::Row {
                problem: CellProblem::Words { .. } | CellProblem::MaybeLabel { .. },
                ..
            }
        )
    {
        description += &format!("; they cannot be summed ({reason})");
    }
    Ok(RecordList {
        records: rows.iter().map(record).collect(),
        keys: (!ids.is_empty()).then(|| keys::joined(ids)),
        numbers: matrix.ok().map(|matrix| matrix.array),
        description,
    })
}

/// A key that is given by name shows that there is a header.
fn frame(
    grid: Grid,
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
) -> Result<Frame, ReadError> {
    let is_name = |part: &str| part.trim().parse::<usize>().is_err();
    let header = options.header.or(key.filter(|key| key.split(',').any(is_name)).map(|_| true));
    Frame::new(grid, path, &ReadOptions { header, ..options.clone() }, false)
}
