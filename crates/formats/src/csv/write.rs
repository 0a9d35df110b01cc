//! Writing CSV and TSV whose numbers and labels read back exactly.

use std::io::{self, Write};

use crossalign_numeric::Values;

use crate::Labels;
use crate::quoting::spell_label;

/// How much text is gathered before each write.
const CHUNK_BYTES: usize = 1 << 16;

pub(crate) fn write(
    out: &mut dyn Write,
    shape: &[usize],
    values: Values,
    delimiter: char,
    labels: Labels,
) -> io::Result<()> {
    let table = Table { shape, delimiter, labels };
    match values {
        Values::Bool(values) => {
            table.write(out, values, |&value, text| integer(&u8::from(value), text))
        }
        Values::I8(values) => table.write(out, values, integer),
        Values::I16(values) => table.write(out, values, integer),
        Values::I32(values) => table.write(out, values, integer),
        Values::I64(values) => table.write(out, values, integer),
        Values::U8(values) => table.write(out, values, integer),
        Values::U16(values) => table.write(out, values, integer),
        Values::U32(values) => table.write(out, values, integer),
        Values::U64(values) => table.write(out, values, integer),
        Values::F16(values) => table.write(out, values, float),
        Values::BF16(values) => table.write(out, values, float),
        Values::F32(values) => table.write(out, values, float),
        Values::F64(values) => table.write(out, values, float),
        Values::BigInt(values) => {
            table.write(out, values, |value, text| text.push_str(&value.to_string()))
        }
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn integer<T: itoa::Integer>(value: &T, text: &mut String) {
    text.push_str(itoa::Buffer::new().format(*value));
}

/// Narrow floats are widened first, because readers take decimal text as float64.
fn float<T: Copy + Into<f64>>(value: &T, text: &mut String) {
    text.push_str(ryu::Buffer::new().format::<f64>((*value).into()));
}

/// The rows and columns of each table that an array of this shape is written as.
pub(crate) fn table_shape(shape: &[usize]) -> (usize, usize) {
    match *shape {
        [.., rows, columns] => (rows, columns),
        [rows] => (rows, 1),
        [] => (1, 1),
    }
}

struct Table<'a> {
    shape: &'a [usize],
    delimiter: char,
    labels: Labels<'a>,
}

impl Table<'_> {
    fn write<T>(
        &self,
        out: &mut dyn Write,
        values: &[T],
        spell: impl Fn(&T, &mut String),
    ) -> io::Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        let (rows, columns) = table_shape(self.shape);
        let header = self.header(columns);
        let mut text = String::new();
        for (index, row) in values.chunks(columns).enumerate() {
            if index % rows == 0 {
                text.push_str(if index > 0 { "\n" } else { "" });
                text.push_str(&header);
            }
            if let Some(labels) = self.labels.rows {
                text.push_str(&spell_label(&labels[index % rows]));
                text.push(self.delimiter);
            }
            for (column, value) in row.iter().enumerate() {
                spell(value, &mut text);
                text.push(if column + 1 == columns { '\n' } else { self.delimiter });
                if text.len() >= CHUNK_BYTES {
                    out.write_all(text.as_bytes())?;
                    text.clear();
                }
            }
        }
        out.write_all(text.as_bytes())
    }

    /// Row labels always get a header, because pandas and R would take the first row for one.
    fn header(&self, columns: usize) -> String {
        let mut cells: Vec<_> = match self.labels {
            Labels { columns: Some(labels), .. } => {
                labels.iter().map(|label| spell_label(label)).collect()
            }
            Labels { rows: Some(_), .. } => (0..columns).map(|column| column.to_string()).collect(),
            _ => return String::new(),
        };
        if self.labels.rows.is_some() {
            cells.insert(0, String::new());
        }
        cells.join(&self.delimiter.to_string()) + "\n"
    }
}
