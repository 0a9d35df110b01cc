//! A table's rows as they are written, each with its id, so that some can be picked and saved.

use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crossalign_numeric::ids::first_repeat;

use super::body::Halt;
use super::kind::{self, Kind};
use super::layout::Layout;
use super::number::{excerpt, respell};
use super::placeholder::{is_any, is_missing};
use super::split::{Rows, Stop};
use super::text::{Origin, Text};
use super::write::{push_cell, spell_label};
use crate::{CellProblem, Decimal, Delimiter, Format, Input, Missing, ReadError, ReadOptions};

/// The rows of a table, whose cells may be anything.
pub struct IdRows {
    /// The id of each. No two are the same.
    pub ids: Vec<String>,
    /// How the file was read, for a summary.
    pub description: String,
    path: PathBuf,
    source: Text<'static>,
    starts: Vec<usize>,
    delimiter: Delimiter,
    decimal: Decimal,
    /// The positions of the other columns that were chosen.
    positions: Vec<usize>,
    /// The positions of those that hold anything but numbers and gaps.
    words: BTreeSet<usize>,
    /// The name of the ids and then of those, or none.
    names: Vec<String>,
}

impl IdRows {
    pub(crate) fn read(
        source: &Text,
        path: &Path,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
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
        let (ids, labels) = (
            layout.row_labels(&counts).map_err(locate)?.unwrap_or_default(),
            layout.body.columns.labels.clone(),
        );
        let fault = |row: usize, problem| {
            locate(Stop { at: &source.text[starts[row]..], column: labels[0] + 1, problem })
        };
        // Two unknown people are not the same person.
        if let Some(row) =
            ids.iter().position(|id| id.is_empty() || is_missing(id) || is_any(id, &["nan"]))
        {
            return Err(fault(row, CellProblem::EmptyLabel));
        }
        // In a bare list, only its form can set a header apart.
        let is_plain = |text: &str| !text.contains(|c: char| c.is_ascii_digit() || c == '@');
        let is_list = options.header.is_none()
            && options.named_columns().next().is_none()
            && labels.len() == 1
            && layout.body.columns.values.is_empty();
        let may_be_id = |name: &&String| {
            !kind::names_ids(name)
                && !kind::may_name_ids(name)
                && (!is_plain(name) || ids.iter().any(|id| is_plain(id)))
        };
        if let Some(name) = layout.name(labels[0]).filter(|_| is_list).filter(may_be_id) {
            return Err(locate(Stop {
                at: &source.text,
                column: 1,
                problem: CellProblem::HeaderOrId { text: excerpt(name) },
            }));
        }
        if let Some([first, second]) = first_repeat(&ids) {
            let (first, place) = (
                source.number_of(&source.text[starts[first]..]),
                if source.is_typed() { "row" } else { "line" },
            );
            return Err(fault(
                second,
                CellProblem::RepeatedId { text: excerpt(&ids[second]), place, first },
            ));
        }
        let decimal = layout.decimal(source, options).map_err(locate)?;
        let mut words = BTreeSet::new();
        _ = layout.body.walk(|cell, position| {
            words.extend(
                (!matches!(kind::of(cell.text), Kind::Number | Kind::Placeholder | Kind::Empty))
                    .then_some(position),
            );
            true
        });
        let of_ids: Option<Vec<_>> =
            labels.iter().map(|&position| layout.name(position).cloned()).collect();
        let (of_ids, positions) =
            (of_ids.map(|names| names.join("_")), layout.body.columns.values.clone());
        let column = of_ids
            .as_ref()
            .filter(|name| !name.is_empty())
            .map_or((labels[0] + 1).to_string(), |name| format!("{name:?}"));
        let remark = layout
            .remark(source, &counts, None)
            .map(|remark| format!(" ({remark})"))
            .unwrap_or_default();
        Ok(Self {
            description: format!(
                "{}, {} ids in column {column}{remark}",
                layout.format(source),
                ids.len()
            ),
            names: of_ids
                .into_iter()
                .chain(positions.iter().filter_map(|&position| layout.name(position).cloned()))
                .collect(),
            path: path.into(),
            source: Text {
                text: source.text.trim_end_matches('\u{1a}').to_owned().into(),
                origin: source.origin.clone(),
            },
            words,
            delimiter: layout.body.delimiter,
            ids,
            starts,
            decimal,
            positions,
        })
    }

    /// Writes these rows as TSV, or else as CSV: the ids first, and numbers with a decimal point.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write(&self, out: &mut dyn Write, rows: &[usize], format: Format) -> io::Result<()> {
        let (mark, mut line) = (if format == Format::Tsv { '\t' } else { ',' }, String::new());
        if !self.names.is_empty() {
            writeln!(
                out,
                "{}",
                Vec::from_iter(self.names.iter().map(|name| spell_label(name)))
                    .join(&mark.to_string())
            )?;
        }
        let (mut cells, mut plain) = (Vec::new(), String::new());
        for &row in rows {
            Rows::new(&self.source.text[self.starts[row]..], self.delimiter).next(&mut cells);
            line.clone_from(&spell_label(&self.ids[row]));
            for (position, cell) in
                self.positions.iter().map(|position| (position, cells[*position]))
            {
                line.push(mark);
                // Only marks need respelling, and a telephone number must keep its plus sign.
                match respell(cell.text, self.decimal, &mut plain)
                    .filter(|_| cell.text.contains([',', '.']) && !self.words.contains(position))
                {
                    Some(number) => line.push_str(number),
                    None => push_cell(
                        &mut line,
                        &cell.label(0).unwrap_or_else(|_| cell.text.into()),
                        mark,
                    ),
                }
            }
            writeln!(out, "{line}")?;
        }
        Ok(())
    }

    /// These rows as a labelled matrix.
    ///
    /// # Errors
    /// If there are none, or a cell is no number.
    #[expect(clippy::missing_panics_doc, reason = "text is written to memory")]
    pub fn numbers(&self, rows: &[usize], missing: Option<Missing>) -> Result<Input, ReadError> {
        let mut bytes = Vec::new();
        self.write(&mut bytes, rows, Format::Csv).expect("a vector grows");
        let options = ReadOptions {
            header: Some(!self.names.is_empty()),
            index: Some(true),
            delimiter: Some(Delimiter::Comma),
            decimal: Some(Decimal::Point),
            missing,
            ..ReadOptions::default()
        };
        let origin = Origin::File { encoding: "UTF-8", guessed: false, complete: true };
        let read = super::read::read(
            &Text { text: String::from_utf8_lossy(&bytes), origin },
            &self.path,
            &options,
        );
        // An error must name the place in the user's file.
        read.map_err(|error| {
            let ReadError::Cell { line, column, problem, .. } = error else { return error };
            let row = rows.get(line.saturating_sub(1 + usize::from(!self.names.is_empty())));
            let at = &self.source.text[row.map_or(0, |&row| self.starts[row])..];
            let column =
                self.positions.get(column.wrapping_sub(2)).map_or(1, |position| position + 1);
            self.source.locate(&self.path, Stop { at, column, problem })
        })
    }
}

impl fmt::Debug for IdRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "IdRows({})", self.description)
    }
}
