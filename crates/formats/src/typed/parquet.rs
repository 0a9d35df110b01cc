//! A Parquet file's columns, read side by side in batches of rows.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use chrono::DateTime;
use num_bigint::BigInt;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::ColumnDescPtr;

use super::writer::{Fault, guarded, reserve};
use crate::csv::{Origin, Text, push_cell};
use crate::{ReadError, limits};

const BATCH_ROWS: usize = 256;

/// A column of the table. One of lists or records has no `leaf`, and is no numbers.
struct Column {
    name: String,
    leaf: Option<usize>,
    /// The start and step of an index that pandas stores as those alone.
    range: Option<[i64; 2]>,
}

/// An evenly spaced index, unless it only counts the rows.
fn range_index(index: &serde_json::Value, rows: i64) -> Option<Column> {
    let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_i64());
    let (start, stop, step) = (start?, stop?, step.filter(|&step| step != 0)?);
    let name = index["name"]
        .as_str()
        .map(String::from)
        .or_else(|| index["name"].as_number().map(ToString::to_string));
    // Other programs keep pandas' notes when they change the rows.
    let count = (i128::from(stop) - i128::from(start) + i128::from(step - step.signum()))
        / i128::from(step);
    (count == i128::from(rows) && (name.is_some() || [start, step] != [0, 1])).then(|| Column {
        name: name.unwrap_or("__index_level_0__".into()),
        leaf: None,
        range: Some([start, step]),
    })
}

/// The columns with pandas' index first, and how many of them are an index that has a name.
fn columns(file: &FileMetaData) -> (Vec<Column>, usize) {
    let schema = file.schema_descr();
    let mut columns =
        Vec::from_iter(schema.root_schema().get_fields().iter().map(|field| Column {
            name: field.name().into(),
            leaf: None,
            range: None,
        }));
    for (leaf, column) in schema.columns().iter().enumerate() {
        if column.path().parts().len() == 1 && column.max_rep_level() == 0 {
            columns[schema.get_column_root_idx(leaf)].leaf = Some(leaf);
        }
    }
    let pandas = file.key_value_metadata().into_iter().flatten().find(|it| it.key == "pandas");
    let pandas = pandas
        .and_then(|it| serde_json::from_str::<serde_json::Value>(it.value.as_ref()?).ok())
        .unwrap_or_default();
    let range = range_index(&pandas["index_columns"][0], file.num_rows());
    columns.extend(range.filter(|index| columns.iter().all(|it| it.name != index.name)));
    let is_index = |column: &Column| {
        column.range.is_some()
            || pandas["index_columns"]
                .as_array()
                .is_some_and(|all| all.iter().any(|it| *it == *column.name))
    };
    columns.sort_by_cached_key(|column| !is_index(column));
    let mut labels = columns.partition_point(is_index);
    if labels == 1 && columns[0].name.starts_with("__index_level_") && columns.len() > 1 {
        (columns[0].name, labels) = (String::new(), 0);
    }
    (columns, labels)
}

pub(crate) fn read(bytes: Vec<u8>, path: &Path) -> Result<Text<'static>, ReadError> {
    guarded(path, "Parquet", || {
        let (packed, file) = (bytes.len(), SerializedFileReader::new(Bytes::from(bytes))?);
        let (metadata, unpacked) = (file.metadata().file_metadata(), Arc::default());
        let (columns, labels) = columns(metadata);
        let header = Vec::from_iter(
            columns.iter().map(|column| format!("\"{}\"", column.name.replace('"', "\"\""))),
        );
        let (mut text, mut line, mut total) = (header.join(",") + "\n", String::new(), 0);
        for group in 0..file.num_row_groups() {
            let group = file.get_row_group(group)?;
            let (rows, stated) =
                (usize::try_from(group.metadata().num_rows())?, group.metadata().total_byte_size());
            limits::expansion(
                u64::try_from(stated)?
                    .max((rows as u64).saturating_mul(columns.len().max(1) as u64)),
                packed,
            )?;
            let open = |leaf| {
                let (kind, pages) =
                    (metadata.schema_descr().column(leaf), group.get_column_page_reader(leaf)?);
                let pages = CheckedPages { pages, unpacked: Arc::clone(&unpacked), packed };
                Ok::<_, Fault>((get_column_reader(Arc::clone(&kind), Box::new(pages)), kind))
            };
            let mut readers = columns
                .iter()
                .map(|column| column.leaf.map(open).transpose())
                .collect::<Result<Vec<_>, _>>()?;
            for count in (0..rows).step_by(BATCH_ROWS).map(|first| BATCH_ROWS.min(rows - first)) {
                let batch = readers.iter_mut().zip(&columns).map(|(reader, column)| {
                    match (reader, column.range) {
                        (Some((reader, kind)), _) => fields(reader, kind, count),
                        (None, Some([start, step])) => Ok((total..total + count as i64)
                            .map(|row| Field::Long(start.wrapping_add(row.wrapping_mul(step))))
                            .collect()),
                        (None, None) => Ok(vec![Field::Str("(nested)".into()); count]),
                    }
                });
                let batch = batch.collect::<Result<Vec<_>, _>>()?;
                total += count as i64;
                for row in 0..count {
                    line.clear();
                    for fields in &batch {
                        spell(&fields[row], &mut line)?;
                        line.push(',');
                    }
                    line.pop();
                    // A row of nothing but delimiters would be skipped.
                    let gap = if line.len() < columns.len() { "NA" } else { "" };
                    reserve(&mut text, line.len() + 3, packed)?;
                    text.extend([gap, &line, "\n"]);
                }
            }
        }
        if total != metadata.num_rows() {
            return Err(Fault::Damaged("the number of rows is not as stated".into()));
        }
        Ok(Text { text: text.into(), origin: Origin::Parquet { labels } })
    })
}

/// The next `count` cells of a column.
fn fields(
    reader: &mut ColumnReader,
    kind: &ColumnDescPtr,
    count: usize,
) -> Result<Vec<Field>, Fault> {
    fn take<T: DataType>(
        reader: &mut ColumnReaderImpl<T>,
        count: usize,
        convert: impl Fn(T::T) -> Result<Field, ParquetError>,
    ) -> Result<Vec<Field>, Fault> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        if reader.read_records(count, Some(&mut levels), None, &mut values)?.0 != count {
            return Err(Fault::Damaged("a column is cut short".into()));
        }
        let mut values = values.into_iter().map(convert);
        let cell = |row| {
            if levels.get(row) == Some(&0) {
                Ok(Field::Null)
            } else {
                values
                    .next()
                    .ok_or(Fault::Damaged("a value is missing".into()))?
                    .map_err(Fault::from)
            }
        };
        (0..count).map(cell).collect()
    }
    // The library takes these for plain integers.
    let long = |value| match kind.logical_type_ref() {
        Some(LogicalType::Timestamp(it)) => Field::Str(time(
            value,
            match it.unit {
                TimeUnit::MILLIS => 1_000,
                TimeUnit::MICROS => 1_000_000,
                TimeUnit::NANOS => 1_000_000_000,
            },
        )),
        Some(LogicalType::Time(_)) => Field::TimeMicros(value),
        _ => Field::convert_int64(kind, value),
    };
    match reader {
        ColumnReader::BoolColumnReader(it) => take(it, count, |value| Ok(Field::Bool(value))),
        ColumnReader::Int32ColumnReader(it) => {
            take(it, count, |value| Ok(Field::convert_int32(kind, value)))
        }
        ColumnReader::Int64ColumnReader(it) => take(it, count, |value| Ok(long(value))),
        ColumnReader::Int96ColumnReader(it) => {
            take(it, count, |value| Ok(Field::convert_int96(kind, value)))
        }
        ColumnReader::FloatColumnReader(it) => {
            take(it, count, |value| Ok(Field::Double(value.into())))
        }
        ColumnReader::DoubleColumnReader(it) => take(it, count, |value| Ok(Field::Double(value))),
        ColumnReader::ByteArrayColumnReader(it) => {
            take(it, count, |value| Field::convert_byte_array(kind, value))
        }
        ColumnReader::FixedLenByteArrayColumnReader(it) => {
            take(it, count, |value| Field::convert_byte_array(kind, value.into()))
        }
    }
}

/// A time since 1970, as pandas writes it: midnight is its date.
fn time(ticks: i64, per_second: i64) -> String {
    let nanoseconds = ticks.rem_euclid(per_second) * (1_000_000_000 / per_second);
    let time = DateTime::from_timestamp(ticks.div_euclid(per_second), nanoseconds as u32);
    time.map_or(format!("time {ticks}"), |time| {
        time.naive_utc().to_string().trim_end_matches(" 00:00:00").into()
    })
}

fn spell(field: &Field, text: &mut String) -> Result<(), Fault> {
    match field {
        Field::Null => {}
        Field::Bool(value) => write!(text, "{}", u8::from(*value))?,
        Field::Float16(value) => text.push_str(ryu::Buffer::new().format(f64::from(*value))),
        Field::Double(value) => text.push_str(ryu::Buffer::new().format(*value)),
        Field::Decimal(value) if value.data().len() > 64 => {
            return Err(Fault::Damaged("a decimal is too long".into()));
        }
        Field::Decimal(value) => {
            write!(text, "{}", BigInt::from_signed_bytes_be(value.data()))?;
            if value.scale() != 0 {
                write!(text, "e{}", -value.scale())?;
            }
        }
        Field::Str(value) => push_cell(text, value, ','),
        Field::Bytes(value) => match str::from_utf8(value.data()) {
            Ok(value) if !value.contains(char::is_control) => push_cell(text, value, ','),
            _ => {
                text.push('x');
                value.data().iter().try_for_each(|byte| write!(text, "{byte:02x}"))?;
            }
        },
        Field::Date(days) => text.push_str(&time(i64::from(*days) * 86_400, 1)),
        Field::TimestampMillis(ticks) => text.push_str(&time(*ticks, 1_000)),
        Field::TimestampMicros(ticks) => text.push_str(&time(*ticks, 1_000_000)),
        Field::TimeMillis(ticks) => write!(text, "time {ticks}")?,
        Field::TimeMicros(ticks) => write!(text, "time {ticks}")?,
        integer => write!(text, "{integer}")?,
    }
    Ok(())
}

/// Holds a column's pages to the limits, whatever the file's directory said of them.
struct CheckedPages {
    pages: Box<dyn PageReader>,
    /// The bytes of all pages so far.
    unpacked: Arc<AtomicU64>,
    packed: usize,
}

impl Iterator for CheckedPages {
    type Item = Result<Page, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>, ParquetError> {
        let Some(page) = self.pages.get_next_page()? else { return Ok(None) };
        let bytes = page.buffer().len() as u64;
        let total = self.unpacked.fetch_add(bytes, Ordering::Relaxed) + bytes;
        limits::expansion(total, self.packed)
            .map_err(|limit| ParquetError::General(limit.to_string()))?;
        // The library makes room for a dictionary before it reads one.
        if page.is_dictionary_page() && u64::from(page.num_values()) > 8 * bytes {
            return Err(ParquetError::General("a dictionary is shorter than it says".into()));
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>, ParquetError> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<(), ParquetError> {
        self.pages.skip_next_page()
    }
}
