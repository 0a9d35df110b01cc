//! A column's stored values as typed cells.

use chrono::{DateTime, FixedOffset, NaiveTime, Offset, TimeDelta, TimeZone};
use chrono_tz::Tz;
use crossalign_tables::{Cell, Decimal};
use half::f16;
use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, Int96};
use parquet::schema::types::ColumnDescriptor;

use super::notes::{Meaning, Note, SECOND};
use crate::typed::fault::{Budget, Fault};

const BATCH_ROWS: usize = 1024;
/// Twice what the widest decimal of any writer needs.
const MAX_DECIMAL_BYTES: usize = 64;
/// The Julian day of the first of 1970.
const EPOCH_DAY: i64 = 2_440_588;
const DAY: i64 = 86_400 * SECOND;

#[derive(Clone, Copy)]
enum Zone {
    Fixed(FixedOffset),
    Named(Tz),
}

/// What a column's values are.
#[derive(Clone, Copy)]
enum Type {
    Plain,
    Unsigned,
    Decimal(u8),
    Float16,
    Text,
    /// Each counts units that are so many nanoseconds long.
    Time(i64),
    TimeOfDay(i64),
    Noted(Meaning),
}

pub(super) struct Converter {
    stored: Type,
    zone: Option<Zone>,
}

impl Converter {
    pub fn new(column: &ColumnDescriptor, note: &Note) -> Result<Self, Fault> {
        use ConvertedType as Old;
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        let logical = column.logical_type_ref();
        let stored = match (logical, column.converted_type()) {
            (Some(LogicalType::Timestamp(it)), _) => Type::Time(nanoseconds(&it.unit)),
            (Some(LogicalType::Time(it)), _) => Type::TimeOfDay(nanoseconds(&it.unit)),
            (Some(LogicalType::Uuid), _) => Type::Noted(Meaning::Uuid),
            (Some(LogicalType::Float16), _) => Type::Float16,
            (_, Old::TIMESTAMP_MILLIS) => Type::Time(1_000_000),
            (_, Old::TIMESTAMP_MICROS) => Type::Time(1_000),
            (_, Old::DATE) => Type::Time(DAY),
            (_, Old::TIME_MILLIS) => Type::TimeOfDay(1_000_000),
            (_, Old::TIME_MICROS) => Type::TimeOfDay(1_000),
            (_, Old::DECIMAL) => Type::Decimal(column.type_scale().try_into()?),
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Type::Unsigned,
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Type::Text,
            (_, Old::INTERVAL) => Type::Noted(Meaning::Unread("an interval")),
            _ if matches!(note.meaning, Meaning::Plain) => Type::Plain,
            _ => Type::Noted(note.meaning),
        };
        // fastparquet stores a duration as a time of day.
        let stored = match (stored, note.meaning) {
            (Type::TimeOfDay(unit), Meaning::Duration(_)) => Type::Noted(Meaning::Duration(unit)),
            _ => stored,
        };
        let named = note.zone.as_deref().map(|zone| {
            let fixed = || zone.trim_start_matches("UTC").parse().map(Zone::Fixed).ok();
            zone.parse().map(Zone::Named).ok().or_else(fixed).unwrap_or(Zone::Named(Tz::UTC))
        });
        let zone = match (logical, stored) {
            (Some(LogicalType::Timestamp(it)), _) => {
                it.is_adjusted_to_u_t_c.then(|| named.unwrap_or(Zone::Named(Tz::UTC)))
            }
            (_, Type::Time(DAY)) => None,
            _ => named,
        };
        Ok(Self { stored, zone })
    }

    /// Adds the next `rows` cells of a column.
    pub fn read(
        &self,
        reader: ColumnReader,
        rows: usize,
        cells: &mut Vec<Cell>,
        budget: &mut Budget,
    ) -> Result<(), Fault> {
        let mut sink = Sink { rows, cells, budget };
        match reader {
            ColumnReader::BoolColumnReader(it) => sink.fill(it, |value| Ok(Cell::Boolean(value))),
            ColumnReader::Int32ColumnReader(it) => {
                sink.fill(it, |value| Ok(self.integer(value.into(), value.cast_unsigned().into())))
            }
            ColumnReader::Int64ColumnReader(it) => {
                sink.fill(it, |value| Ok(self.integer(value, value.cast_unsigned())))
            }
            ColumnReader::Int96ColumnReader(it) => sink.fill(it, |value| Ok(self.int96(value))),
            ColumnReader::FloatColumnReader(it) => sink.fill(it, |it| Ok(Cell::Float(it.into()))),
            ColumnReader::DoubleColumnReader(it) => sink.fill(it, |value| Ok(Cell::Float(value))),
            ColumnReader::ByteArrayColumnReader(it) => sink.fill(it, |it| self.bytes(it.data())),
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                sink.fill(it, |it| self.bytes(it.data()))
            }
        }
    }

    fn integer(&self, value: i64, unsigned: u64) -> Cell {
        let nanoseconds = |unit: i64| i128::from(value) * i128::from(unit);
        let length = |unit| split(nanoseconds(unit)).and_then(|it| TimeDelta::new(it.0, it.1));
        match self.stored {
            Type::Unsigned => {
                unsigned.try_into().map_or_else(|_| decimal(unsigned, 0), Cell::Integer)
            }
            Type::Decimal(scale @ 1..) => decimal(value, scale),
            Type::Time(unit) => self.time(nanoseconds(unit)),
            Type::TimeOfDay(unit) => {
                length(unit).map_or(OUT_OF_RANGE, |it| Cell::TimeOfDay(NaiveTime::MIN + it))
            }
            // pandas' NaT, where a writer has not made it a null.
            Type::Noted(_) if value == i64::MIN => Cell::Empty,
            Type::Noted(Meaning::Duration(unit)) => {
                length(unit).map_or(OUT_OF_RANGE, Cell::Duration)
            }
            Type::Noted(Meaning::Period(frequency)) => Cell::Period(value, frequency),
            Type::Noted(Meaning::Unread(what)) => Cell::Unread(what),
            _ => Cell::Integer(value),
        }
    }

    /// The nanoseconds of a day, and then the Julian day.
    fn int96(&self, value: Int96) -> Cell {
        let [low, high, day] = [0, 1, 2].map(|at| value.data()[at]);
        let days = i64::from(day.cast_signed()) - EPOCH_DAY;
        let of_day = (u64::from(high) << 32 | u64::from(low)).cast_signed();
        self.time(i128::from(days) * i128::from(DAY) + i128::from(of_day))
    }

    fn time(&self, nanoseconds: i128) -> Cell {
        let local = || {
            let (seconds, rest) = split(nanoseconds)?;
            let time = DateTime::from_timestamp(seconds, rest)?.naive_utc();
            let offset = self.zone.map(|zone| match zone {
                Zone::Fixed(offset) => offset,
                Zone::Named(zone) => zone.offset_from_utc_datetime(&time).fix(),
            });
            let local = offset.map_or(Some(time), |offset| time.checked_add_offset(offset))?;
            Some(Cell::Time(local, offset))
        };
        local().unwrap_or(OUT_OF_RANGE)
    }

    fn bytes(&self, bytes: &[u8]) -> Result<Cell, Fault> {
        Ok(match self.stored {
            Type::Text => Cell::Text(str::from_utf8(bytes)?.into()),
            Type::Float16 => Cell::Float(f16::from_le_bytes(bytes.try_into()?).into()),
            Type::Noted(Meaning::Uuid) => Cell::Uuid(bytes.try_into()?),
            Type::Noted(Meaning::Unread(what)) => Cell::Unread(what),
            Type::Decimal(_) if bytes.len() > MAX_DECIMAL_BYTES => {
                return Err(Fault::Damaged("a decimal is too long".into()));
            }
            Type::Decimal(scale) => decimal(BigInt::from_signed_bytes_be(bytes), scale),
            // Older writers do not mark their strings.
            _ => match str::from_utf8(bytes) {
                Ok(text) if !text.contains(char::is_control) => Cell::Text(text.into()),
                _ => Cell::Bytes(bytes.into()),
            },
        })
    }
}

const OUT_OF_RANGE: Cell = Cell::Unread("a time out of range");

/// Seconds, and the nanoseconds after them.
fn split(nanoseconds: i128) -> Option<(i64, u32)> {
    let second = i128::from(SECOND);
    Some((nanoseconds.div_euclid(second).try_into().ok()?, nanoseconds.rem_euclid(second) as u32))
}

fn decimal(digits: impl Into<BigInt>, scale: u8) -> Cell {
    Cell::Decimal(Box::new(Decimal { digits: digits.into(), scale }))
}

/// Where so many cells go.
struct Sink<'a> {
    rows: usize,
    cells: &'a mut Vec<Cell>,
    budget: &'a mut Budget,
}

impl Sink<'_> {
    fn fill<T: DataType>(
        &mut self,
        mut reader: ColumnReaderImpl<T>,
        convert: impl Fn(T::T) -> Result<Cell, Fault>,
    ) -> Result<(), Fault> {
        for first in (0..self.rows).step_by(BATCH_ROWS) {
            let (count, mut levels, mut values) =
                (BATCH_ROWS.min(self.rows - first), Vec::new(), Vec::new());
            if reader.read_records(count, Some(&mut levels), None, &mut values)?.0 != count {
                return Err(Fault::Damaged("a column is cut short".into()));
            }
            let mut values = values.into_iter();
            for row in 0..count {
                let cell = match levels.get(row) {
                    Some(0) => Cell::Empty,
                    _ => match values.next() {
                        Some(value) => convert(value)?,
                        None => return Err(Fault::Damaged("a value is missing".into())),
                    },
                };
                self.budget.hold(&cell)?;
                self.cells.push(cell);
            }
        }
        Ok(())
    }
}
