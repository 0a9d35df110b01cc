//! What a file's writer noted about its columns, where Parquet's own types do not say it.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use crossalign_tables::Frequency;
use parquet::file::metadata::FileMetaData;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use serde_json::Value;

use crate::typed::fault::Fault;

pub(super) const SECOND: i64 = 1_000_000_000;

/// What a column's plain integers or bytes stand for.
#[derive(Clone, Copy, Default)]
pub(super) enum Meaning {
    #[default]
    Plain,
    /// A count of units that are so many nanoseconds long.
    Duration(i64),
    Period(Frequency),
    Uuid,
    Unread(&'static str),
}

#[derive(Clone, Default)]
pub(super) struct Note {
    pub meaning: Meaning,
    pub is_category: bool,
    /// A name such as `Europe/Berlin`, or an offset such as `+01:00`.
    pub zone: Option<String>,
}

/// An evenly spaced index, which pandas stores as these alone.
pub(super) struct Range {
    pub name: Option<String>,
    pub start: i64,
    pub step: i64,
}

#[derive(Default)]
pub(super) struct Notes {
    pub columns: HashMap<String, Note>,
    /// The columns that are pandas' index.
    pub index: Vec<String>,
    pub range: Option<Range>,
}

impl Notes {
    pub fn of(file: &FileMetaData) -> Result<Self, Fault> {
        let entry = |key| {
            let mut entries = file.key_value_metadata().into_iter().flatten();
            entries.find(|entry| entry.key == key)?.value.as_deref()
        };
        let json = |key| entry(key).map_or(Ok(Value::Null), serde_json::from_str::<Value>);
        let mut notes = Self::default();
        // Arrow's schema comes last: other programs keep pandas' notes when they change a column.
        notes.add_pandas(&json("pandas")?, file.num_rows());
        notes.add_spark(&json("org.apache.spark.sql.parquet.row.metadata")?);
        entry("ARROW:schema").map_or(Ok(()), |schema| notes.add_arrow(schema))?;
        Ok(notes)
    }

    fn add_pandas(&mut self, pandas: &Value, rows: i64) {
        let index = pandas["index_columns"].as_array().into_iter().flatten();
        self.index = index.filter_map(|name| Some(name.as_str()?.into())).collect();
        self.range = range(&pandas["index_columns"][0], rows);
        for column in pandas["columns"].as_array().into_iter().flatten() {
            let Some(name) = column["field_name"].as_str().or(column["name"].as_str()) else {
                continue;
            };
            let stored = column["numpy_type"].as_str().unwrap_or_default();
            let meaning = match stored.trim_end_matches(']').split_once('[') {
                Some(("timedelta64", "s")) => Meaning::Duration(SECOND),
                Some(("timedelta64", "ms")) => Meaning::Duration(1_000_000),
                Some(("timedelta64", "us")) => Meaning::Duration(1_000),
                Some(("timedelta64", _)) => Meaning::Duration(1),
                Some(("period", frequency)) => period(frequency),
                _ => Meaning::Plain,
            };
            let zone = column["metadata"]["timezone"].as_str().map(String::from);
            let is_category = column["pandas_type"] == "categorical";
            self.columns.insert(name.into(), Note { meaning, is_category, zone });
        }
    }

    /// Spark writes its intervals as plain microseconds or months.
    fn add_spark(&mut self, spark: &Value) {
        for field in spark["fields"].as_array().into_iter().flatten() {
            let (Some(name), Some(stored)) = (field["name"].as_str(), field["type"].as_str())
            else {
                continue;
            };
            if let Some(units) = stored.strip_prefix("interval ") {
                self.columns.entry(name.into()).or_default().meaning =
                    match units.starts_with("year") || units.starts_with("month") {
                        true => Meaning::Unread("an interval"),
                        false => Meaning::Duration(1_000),
                    };
            }
        }
    }

    fn add_arrow(&mut self, encoded: &str) -> Result<(), Fault> {
        // The message follows its length, and since Arrow 0.15 a marker before that.
        let bytes = BASE64_STANDARD.decode(encoded)?;
        let message = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..).unwrap_or_default();
        let Some(MessageHeaderRef::Schema(schema)) = MessageRef::read_as_root(message)?.header()?
        else {
            return Ok(());
        };
        for field in schema.fields()?.into_iter().flatten() {
            let field = field?;
            let note = self.columns.entry(field.name()?.unwrap_or_default().into()).or_default();
            note.is_category |= field.dictionary()?.is_some();
            // A type that is newer than this reader is none of those that it looks for.
            match field.type_().ok().flatten() {
                Some(TypeRef::Timestamp(time)) => {
                    note.zone = time.timezone()?.map(String::from).or(note.zone.take());
                }
                Some(TypeRef::Duration(duration)) => {
                    note.meaning = Meaning::Duration(match duration.unit()? {
                        TimeUnit::Second => SECOND,
                        TimeUnit::Millisecond => 1_000_000,
                        TimeUnit::Microsecond => 1_000,
                        TimeUnit::Nanosecond => 1,
                    });
                }
                _ => {}
            }
            let mut extension = HashMap::new();
            for entry in field.custom_metadata()?.into_iter().flatten() {
                let entry = entry?;
                extension.extend(entry.key()?.zip(entry.value().ok().flatten()));
            }
            match extension.get("ARROW:extension:name").copied() {
                Some("arrow.uuid") => note.meaning = Meaning::Uuid,
                Some("pandas.period") => {
                    let details = extension.get("ARROW:extension:metadata").unwrap_or(&"{}");
                    let details: Value = serde_json::from_str(details)?;
                    note.meaning = period(details["freq"].as_str().unwrap_or_default());
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn period(frequency: &str) -> Meaning {
    Meaning::Period(match frequency {
        "Y-DEC" | "A-DEC" => Frequency::Year,
        "Q-DEC" => Frequency::Quarter,
        "M" => Frequency::Month,
        "W-SUN" => Frequency::Week,
        "h" | "H" => Frequency::Hour,
        "D" => Frequency::Day,
        _ => return Meaning::Unread("a period"),
    })
}

fn range(index: &Value, rows: i64) -> Option<Range> {
    let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_i64());
    let (start, stop, step) = (start?, stop?, step.filter(|&step| step != 0)?);
    let name = index["name"]
        .as_str()
        .map(String::from)
        .or_else(|| index["name"].as_number().map(ToString::to_string));
    // Other programs keep pandas' notes when they change the rows.
    let count = (i128::from(stop) - i128::from(start) + i128::from(step - step.signum()))
        / i128::from(step);
    (count == i128::from(rows)).then_some(Range { name, start, step })
}
