//! The rows of a text as they are written, and their ids.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::body::Halt;
use super::layout::Layout;
use super::split::{Rows, line_of};
use super::text::Text;
use crate::id_rows::{Cells, Found, IdRows};
use crate::layout::gaps::{is_gap, stands_for_gap};
use crate::layout::kind::{self, Kind};
use crate::layout::number::{excerpt, respell};
use crate::layout::{Cell, Stop};
use crate::quoting::push_cell;
use crate::{CellProblem, Decimal, Delimiter, Format, Input, Missing, ReadError, ReadOptions};

struct TextRows {
    path: PathBuf,
    source: Text<'static>,
    starts: Vec<usize>,
    delimiter: Delimiter,
    decimal: Decimal,
    /// The number that stands for a gap.
    gap: Option<f64>,
    /// The positions of the columns that were chosen beside the ids.
    positions: Vec<usize>,
    /// The positions of those that hold anything but numbers and gaps.
    words: BTreeSet<usize>,
}

pub(crate) fn rows_with_ids(
    source: &Text,
    path: &Path,
    options: &ReadOptions,
) -> Result<IdRows, ReadError> {
    let (mut layout, mut starts) = (Layout::find(source, path, options, true)?, Vec::new());
    let locate = |stop| source.locate(path, stop);
    let walked = layout.body.rows(|onward, _| {
        starts.push(onward.as_ptr().addr() - source.text.as_ptr().addr());
        Ok(())
    });
    let counts = walked.map_err(|halt| match halt {
        Halt::Layout(stop) => locate(stop),
        Halt::Cell(..) => unreachable!("no cell was refused"),
    })?;
    let ids = layout.row_labels(&counts).map_err(locate)?.unwrap_or_default();
    let labels = &layout.body.columns.labels;
    for (nth, &position) in labels.iter().enumerate() {
        let cells = counts.labels.iter().skip(nth).step_by(labels.len());
        require_ids(cells, position, &mut layout.notes).map_err(locate)?;
    }
    let (decimal, mut words) = (layout.decimal(options).map_err(locate)?, BTreeSet::new());
    _ = layout.body.walk(|cell, position| {
        let is_value =
            matches!(kind::of(cell.text), Kind::Number | Kind::Placeholder | Kind::Empty);
        words.extend((!is_value).then_some(position));
        true
    });
    let (body, text) = (&layout.body, source.text.trim_end_matches('\u{1a}').to_owned().into());
    let cells = TextRows {
        path: path.into(),
        source: Text { text, ..*source },
        starts,
        delimiter: body.delimiter,
        decimal,
        gap: body.gap,
        positions: body.columns.values.clone(),
        words,
    };
    let found = Found {
        ids,
        labels: &body.columns.labels,
        values: &body.columns.values,
        name: &|position| layout.name(position).cloned(),
        may_lack_header: true,
        format: layout.format(),
        remark: layout.remark(source, &counts, None),
    };
    IdRows::new(found, Box::new(cells), options)
}

/// Refuses a gap among ids, since two unknown people are not the same person.
fn require_ids<'c, 'a: 'c>(
    mut cells: impl Iterator<Item = &'c Cell<'a>> + Clone,
    position: usize,
    notes: &mut Vec<String>,
) -> Result<(), Stop<'a>> {
    let is_code =
        |text: &str| text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
    // NA is Namibia too, and pandas does not quote it.
    let are_codes = cells.clone().all(|cell| is_code(cell.text) && !cell.quoted);
    if are_codes && cells.clone().any(|cell| cell.text == "NA") {
        notes.push("NA was taken as an id, like the other codes of two letters".into());
    }
    match cells
        .find(|cell| cell.text.is_empty() || (is_gap(cell.text) && !cell.quoted && !are_codes))
    {
        Some(cell) if cell.text.is_empty() => Err(cell.stop(position, CellProblem::EmptyLabel)),
        Some(cell) => Err(cell.stop(position, CellProblem::MissingId { text: excerpt(cell.text) })),
        None => Ok(()),
    }
}

impl Cells for TextRows {
    fn place(&self, row: usize) -> (&'static str, usize) {
        ("line", line_of(&self.source.text, &self.source.text[self.starts[row]..]))
    }

    fn fault(&self, row: Option<usize>, position: usize, problem: CellProblem) -> ReadError {
        let at = &self.source.text[row.map_or(0, |row| self.starts[row])..];
        self.source.locate(&self.path, Stop { at, column: position + 1, problem })
    }

    fn push(&self, row: usize, line: &mut String, delimiter: char) {
        let (mut cells, mut plain) = (Vec::new(), String::new());
        Rows::new(&self.source.text[self.starts[row]..], self.delimiter).next(&mut cells);
        for (position, cell) in self.positions.iter().map(|position| (position, cells[*position])) {
            line.push(delimiter);
            // Only marks need respelling, and a telephone number must keep its plus sign.
            let number = respell(cell.text, self.decimal, &mut plain)
                .filter(|_| cell.text.contains([',', '.']) && !self.words.contains(position));
            match number {
                // What is written is no longer in the layout that gave the number its meaning.
                _ if stands_for_gap(cell.text, self.gap) => line.push_str("NA"),
                Some(number) => line.push_str(number),
                None => {
                    push_cell(line, &cell.label(0).unwrap_or_else(|_| cell.text.into()), delimiter)
                }
            }
        }
    }

    fn numbers(
        &self,
        table: &IdRows,
        rows: &[usize],
        missing: Option<Missing>,
    ) -> Result<Input, ReadError> {
        let mut bytes = Vec::new();
        table.write(&mut bytes, rows, Format::Csv).expect("a vector grows");
        let options = ReadOptions {
            header: Some(table.has_header()),
            index: Some(true),
            delimiter: Some(Delimiter::Comma),
            decimal: Some(Decimal::Point),
            missing,
            ..ReadOptions::default()
        };
        let text = String::from_utf8_lossy(&bytes);
        let text = Text { text, encoding: "UTF-8", guessed: false, complete: true };
        // An error must name the place in the user's file.
        super::read::read(&text, &self.path, &options).map_err(|error| {
            let ReadError::Cell { line, column, problem, .. } = error else { return error };
            let row = rows.get(line.saturating_sub(1 + usize::from(table.has_header())));
            let position = self.positions.get(column.wrapping_sub(2));
            self.fault(row.copied(), position.map_or(0, |&position| position), problem)
        })
    }
}
