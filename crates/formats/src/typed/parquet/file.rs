//! The columns of one Parquet file, with pandas' index in front.

use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use crossalign_tables::{Cell, Column, Table};
use parquet::basic::Type;
use parquet::column::reader::get_column_reader;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::cells::Converter;
use super::notes::{Notes, Range};
use super::pages::CheckedPages;
use crate::typed::fault::{Budget, Fault, guarded};
use crate::typed::grid::{Grid, Origin};
use crate::{ReadError, limits};

pub(crate) const MAGIC: &[u8] = b"PAR1";

/// How pyarrow starts the name of an index that has none.
const UNNAMED: &str = "__index_level_";

pub(super) struct Part {
    pub table: Table,
    /// How many columns in front are pandas' index.
    pub index: usize,
    /// Whether that is a range without a name, which may only count the rows.
    pub is_range: bool,
}

impl Part {
    /// Whether the index is 0, 1, 2 and so on.
    pub fn is_counted(&self) -> bool {
        let counts = |(row, cell): (i64, &Cell)| *cell == Cell::Integer(row);
        self.is_range && (0..).zip(&self.table.columns[0].cells).all(counts)
    }

    pub fn drop_range(&mut self) {
        if std::mem::take(&mut self.is_range) {
            self.table.columns.remove(0);
            self.index -= 1;
        }
    }

    pub fn into_grid(mut self, facts: Vec<String>) -> Grid {
        let is_counted = self.is_counted();
        if is_counted {
            self.drop_range();
        }
        if let [first, _, ..] = &mut self.table.columns[..]
            && self.index == 1
            && first.name.starts_with(UNNAMED)
        {
            first.name.clear();
        }
        Grid { table: self.table, origin: Origin::Parquet { index: self.index, is_counted }, facts }
    }
}

pub(super) fn read(bytes: Vec<u8>, path: &Path) -> Result<Part, ReadError> {
    guarded(path, "Parquet", || {
        let (packed, file) = (bytes.len(), SerializedFileReader::new(Bytes::from(bytes))?);
        let mut budget = Budget::new(packed);
        let notes = Notes::of(file.metadata().file_metadata())?;
        let mut columns = columns(&file, &notes, packed, &mut budget)?;

        // Spark and others keep the column of an index, and lose the notes that say what it is.
        let level = |column: &Column| {
            let noted = notes.index.iter().position(|name| *name == column.name);
            let number = || column.name.strip_prefix(UNNAMED)?.strip_suffix("__")?.parse().ok();
            noted.or_else(number)
        };
        columns.sort_by_cached_key(|column| level(column).unwrap_or(usize::MAX));
        let index = columns.iter().take_while(|column| level(column).is_some()).count();
        let is_new =
            |range: &&Range| columns.iter().all(|it| Some(&it.name) != range.name.as_ref());
        let Some(Range { name, start, step }) =
            notes.range.as_ref().filter(is_new).filter(|_| index == 0 && !columns.is_empty())
        else {
            return Ok(Part { table: Table { columns }, index, is_range: false });
        };
        let rows = columns[0].cells.len();
        budget.reserve(rows, 1)?;
        let cells =
            (0..rows as i64).map(|row| Cell::Integer(start.wrapping_add(row.wrapping_mul(*step))));
        columns.insert(
            0,
            Column::new(name.clone().unwrap_or(format!("{UNNAMED}0__")), cells.collect()),
        );
        Ok(Part { table: Table { columns }, index: 1, is_range: name.is_none() })
    })
}

fn columns(
    file: &SerializedFileReader<Bytes>,
    notes: &Notes,
    packed: usize,
    budget: &mut Budget,
) -> Result<Vec<Column>, Fault> {
    let (metadata, groups) = (file.metadata().file_metadata(), file.metadata().row_groups());
    let (schema, rows) = (metadata.schema_descr(), usize::try_from(metadata.num_rows())?);
    if groups.iter().map(|group| i128::from(group.num_rows())).sum::<i128>() != rows as i128 {
        return Err(Fault::Damaged("the number of rows is not as stated".into()));
    }
    let fields = schema.root_schema().get_fields();
    budget.reserve(rows, fields.len())?;
    let mut columns = Vec::from_iter(fields.iter().map(|it| Column::new(it.name(), Vec::new())));

    // A column of lists or records is no leaf of the schema.
    let mut leaves = Vec::new();
    for (leaf, stored) in schema.columns().iter().enumerate() {
        if stored.path().parts().len() == 1 && stored.max_rep_level() == 0 {
            let (at, note) = (schema.get_column_root_idx(leaf), notes.columns.get(stored.name()));
            let note = note.cloned().unwrap_or_default();
            let column = &mut columns[at];
            column.cells.reserve_exact(rows);
            column.is_category = note.is_category;
            column.rounds_from = (stored.physical_type() == Type::FLOAT)
                .then_some(f64::from(1 << f32::MANTISSA_DIGITS));
            leaves.push((leaf, at, Converter::new(stored, &note)?));
        }
    }
    let unpacked = Arc::default();
    for group in 0..groups.len() {
        let group = file.get_row_group(group)?;
        limits::expansion(group.metadata().total_byte_size().try_into()?, packed)?;
        let rows = group.metadata().num_rows().try_into()?;
        for (leaf, at, converter) in &leaves {
            let pages = group.get_column_page_reader(*leaf)?;
            let pages = CheckedPages { pages, unpacked: Arc::clone(&unpacked), packed };
            let reader = get_column_reader(schema.column(*leaf), Box::new(pages));
            converter.read(reader, rows, &mut columns[*at].cells, budget)?;
        }
    }
    columns.iter_mut().for_each(|it| it.cells.resize(rows, Cell::Unread("a list or a record")));
    Ok(columns)
}
