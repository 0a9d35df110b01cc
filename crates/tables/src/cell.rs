//! One value of a table, and how it is written.

use std::fmt;

use chrono::{FixedOffset, NaiveDateTime, NaiveTime, TimeDelta};
use num_bigint::{BigInt, Sign};

use crate::time::{self, Frequency};

/// A value with the type that its file gave it.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// No value.
    Empty,
    /// A spreadsheet's error value, such as `#DIV/0!`.
    Error,
    /// A formula whose value was not saved.
    Uncalculated,
    /// Written as 1 or 0.
    Boolean(bool),
    /// Larger integers are decimals.
    Integer(i64),
    /// An integer that is shown in a pattern.
    Formatted(Box<Formatted>),
    /// It may be NaN or infinite.
    Float(f64),
    /// An exact number of any size.
    Decimal(Box<Decimal>),
    /// Text, even if it is all digits.
    Text(Box<str>),
    /// Bytes that are not text.
    Bytes(Box<[u8]>),
    /// A UUID, with its highest byte first.
    Uuid([u8; 16]),
    /// A local time, and its distance from UTC if it has a zone. A date is its midnight.
    Time(NaiveDateTime, Option<FixedOffset>),
    /// A time without a date.
    TimeOfDay(NaiveTime),
    /// A length of time.
    Duration(TimeDelta),
    /// A span of the calendar, counted from the first of 1970.
    Period(i64, Frequency),
    /// A value that is not read, and what it is, such as "a list or a record".
    Unread(&'static str),
}

/// An integer such as 42, which its sheet shows as `00042`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formatted {
    /// What it is as a number.
    pub value: i64,
    /// What it is as an id.
    pub shown: String,
}

/// The number `digits` / 10^`scale`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// The number without its point.
    pub digits: BigInt,
    /// How many of the digits follow the point.
    pub scale: u8,
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = usize::from(self.scale);
        let digits = format!("{:0>1$}", self.digits.magnitude().to_string(), scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if self.digits.sign() == Sign::Minus { "-" } else { "" };
        write!(f, "{sign}{whole}{}{fraction}", if scale > 0 { "." } else { "" })
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Error => f.write_str("#N/A"),
            Self::Uncalculated => f.write_str("(a formula)"),
            Self::Boolean(value) => write!(f, "{}", u8::from(*value)),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Formatted(value) => f.write_str(&value.shown),
            Self::Float(value) => f.write_str(ryu::Buffer::new().format(*value)),
            Self::Decimal(value) => write!(f, "{value}"),
            Self::Text(text) => f.write_str(text),
            Self::Bytes(bytes) => {
                f.write_str("x")?;
                bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
            Self::Uuid(bytes) => bytes.iter().enumerate().try_for_each(|(at, byte)| {
                write!(f, "{}{byte:02x}", if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" })
            }),
            Self::Time(local, None) if local.time() == NaiveTime::MIN => {
                write!(f, "{}", local.date())
            }
            Self::Time(local, None) => write!(f, "{local}"),
            Self::Time(local, Some(offset)) => write!(f, "{local}{offset}"),
            Self::TimeOfDay(time) => write!(f, "{time}"),
            Self::Duration(length) => time::write_duration(f, *length),
            Self::Period(count, frequency) => frequency.write(f, *count),
            Self::Unread(what) => write!(f, "({what})"),
        }
    }
}
