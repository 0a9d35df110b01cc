//! A table's rows, each with its id, so that some can be picked and saved.

use std::fmt;
use std::io::{self, Write};

use crossalign_numeric::ids::first_repeat;

use crate::layout::kind;
use crate::layout::number::excerpt;
use crate::layout::remark::Remark;
use crate::quoting::spell_label;
use crate::{CellProblem, Format, Input, Missing, ReadError, ReadOptions};

/// The rows of a table, whose cells may be anything.
pub struct IdRows {
    /// The id of each. No two are the same.
    pub ids: Vec<String>,
    /// How the file was read, for a summary.
    pub description: String,
    /// The name of the ids and then of the other columns, or none.
    names: Vec<String>,
    cells: Box<dyn Cells>,
}

/// The cells beside the ids, as text or with their types.
pub(crate) trait Cells: Send + Sync {
    /// What a row is called in its file, and its number there.
    fn place(&self, row: usize) -> (&'static str, usize);

    /// An error at a row, or else at the header, in the column that has `position` before it.
    fn fault(&self, row: Option<usize>, position: usize, problem: CellProblem) -> ReadError;

    /// Adds a row's cells to a line, each after the delimiter.
    fn push(&self, row: usize, line: &mut String, delimiter: char);

    fn numbers(
        &self,
        table: &IdRows,
        rows: &[usize],
        missing: Option<Missing>,
    ) -> Result<Input, ReadError>;
}

/// What a reader found, before the ids are checked.
pub(crate) struct Found<'a> {
    pub ids: Vec<String>,
    /// The positions of the columns of ids, and of the others that were chosen.
    pub labels: &'a [usize],
    pub values: &'a [usize],
    /// The name of the column at a position, if there is a header.
    pub name: &'a dyn Fn(usize) -> Option<String>,
    /// Whether the header is a guess.
    pub may_lack_header: bool,
    pub format: String,
    pub remark: Remark,
}

impl IdRows {
    pub(crate) fn new(
        found: Found,
        cells: Box<dyn Cells>,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let Found { ids, labels, values, name, may_lack_header, format, mut remark } = found;
        // In a bare list, only its form can set a header apart.
        let is_plain = |text: &str| !text.contains(|c: char| c.is_ascii_digit() || c == '@');
        let is_list = may_lack_header
            && options.header.is_none()
            && options.named_columns().next().is_none()
            && labels.len() == 1
            && values.is_empty();
        let may_be_id = |name: &String| {
            !kind::names_ids(name)
                && !kind::may_name_ids(name)
                && (!is_plain(name) || ids.iter().any(|id| is_plain(id)))
        };
        if let Some(name) = name(labels[0]).filter(|_| is_list).filter(may_be_id) {
            let problem = CellProblem::HeaderOrId { text: excerpt(&name) };
            return Err(cells.fault(None, labels[0], problem));
        }
        if let Some([first, second]) = first_repeat(&ids) {
            let (place, first) = cells.place(first);
            let problem = CellProblem::RepeatedId { text: excerpt(&ids[second]), place, first };
            return Err(cells.fault(Some(second), labels[0], problem));
        }
        if let Some(id) = ids.iter().find(|id| id.ends_with(" 00:00:00")) {
            remark.notes.push(format!(
                "{id:?} will not match a workbook, Parquet or pandas, where midnight is its date"
            ));
        }
        let of_ids = labels.iter().map(|&position| name(position)).collect::<Option<Vec<_>>>();
        let of_ids = of_ids.map(|names| names.join("_"));
        let column = of_ids
            .as_ref()
            .filter(|name| !name.is_empty())
            .map_or((labels[0] + 1).to_string(), |name| format!("{name:?}"));
        let remark = remark.text().map(|remark| format!(" ({remark})")).unwrap_or_default();
        Ok(Self {
            description: format!("{format}, {} ids in column {column}{remark}", ids.len()),
            names: of_ids.into_iter().chain(values.iter().filter_map(|&at| name(at))).collect(),
            ids,
            cells,
        })
    }

    pub(crate) fn has_header(&self) -> bool {
        !self.names.is_empty()
    }

    /// Writes these rows as TSV, or else as CSV: the ids first, and numbers with a decimal point.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write(&self, out: &mut dyn Write, rows: &[usize], format: Format) -> io::Result<()> {
        let mark = if format == Format::Tsv { '\t' } else { ',' };
        if self.has_header() {
            let names = Vec::from_iter(self.names.iter().map(|name| spell_label(name)));
            writeln!(out, "{}", names.join(&mark.to_string()))?;
        }
        for &row in rows {
            let mut line = spell_label(&self.ids[row]);
            self.cells.push(row, &mut line, mark);
            writeln!(out, "{line}")?;
        }
        Ok(())
    }

    /// These rows as a labelled matrix.
    ///
    /// # Errors
    /// If there are none, or a cell is no number.
    pub fn numbers(&self, rows: &[usize], missing: Option<Missing>) -> Result<Input, ReadError> {
        self.cells.numbers(self, rows, missing)
    }
}

impl fmt::Debug for IdRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "IdRows({})", self.description)
    }
}
