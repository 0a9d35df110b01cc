//! Durations and periods, written as pandas writes them.

use std::fmt;

use chrono::{DateTime, Datelike, NaiveTime, TimeDelta};

/// The length of a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frequency {
    /// `2024`
    Year,
    /// `2024Q1`
    Quarter,
    /// `2024-01`
    Month,
    /// `2024-01-01/2024-01-07`, from Monday to Sunday.
    Week,
    /// `2024-01-31`
    Day,
    /// `2024-01-31 10:00`
    Hour,
}

impl Frequency {
    pub(crate) fn write(self, f: &mut fmt::Formatter<'_>, count: i64) -> fmt::Result {
        let year = |per_year| count.div_euclid(per_year).saturating_add(1970);
        let mut day =
            |day: i64, after| match DateTime::from_timestamp(day.saturating_mul(86_400), 0) {
                Some(it) => write!(f, "{:04}-{:02}-{:02}{after}", it.year(), it.month(), it.day()),
                None => write!(f, "day {day}{after}"),
            };
        match self {
            Self::Day => day(count, ""),
            Self::Hour => {
                day(count.div_euclid(24), " ")?;
                write!(f, "{:02}:00", count.rem_euclid(24))
            }
            Self::Week => {
                // 1970 began on the Thursday of week 1.
                let monday = count.saturating_mul(7).saturating_sub(10);
                day(monday, "/").and_then(|()| day(monday.saturating_add(6), ""))
            }
            Self::Month => write!(f, "{:04}-{:02}", year(12), count.rem_euclid(12) + 1),
            Self::Quarter => write!(f, "{}Q{}", year(4), count.rem_euclid(4) + 1),
            Self::Year => write!(f, "{}", year(1)),
        }
    }
}

/// `2 days`, `0 days 01:30:00`, or `-1 days +23:00:00`.
pub(crate) fn write_duration(f: &mut fmt::Formatter<'_>, length: TimeDelta) -> fmt::Result {
    let rest = length - TimeDelta::days(length.num_days());
    let days = length.num_days() - i64::from(rest < TimeDelta::zero());
    write!(f, "{days} days")?;
    if !rest.is_zero() {
        write!(f, " {}{}", if days < 0 { "+" } else { "" }, NaiveTime::MIN + rest)?;
    }
    Ok(())
}
