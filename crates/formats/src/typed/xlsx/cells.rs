//! A sheet's stored values as typed cells.

use calamine::{DataRef, ExcelDateTime};
use chrono::{NaiveDate, NaiveTime, TimeDelta};
use crossalign_tables::{Cell, Formatted, ids};

use crate::layout::number::EXACT_LIMIT;

/// A number format that shows an integer as a code, such as `00000` or `000-00-0000`.
pub(super) struct Pattern(Vec<Piece>);

enum Piece {
    /// `0`, which is always shown, or `#`.
    Digit {
        is_padded: bool,
    },
    Literal(char),
}

impl Pattern {
    /// `None` for the format of an amount.
    pub fn parse(format: &str) -> Option<Self> {
        let (mut chars, mut pieces) = (format.split(';').next()?.chars(), Vec::new());
        while let Some(next) = chars.next() {
            match next {
                '0' | '#' => pieces.push(Piece::Digit { is_padded: next == '0' }),
                '\\' => pieces.push(Piece::Literal(chars.next()?)),
                '"' => {
                    pieces.extend(chars.by_ref().take_while(|&it| it != '"').map(Piece::Literal))
                }
                '-' | '+' | '(' | ')' | ' ' => pieces.push(Piece::Literal(next)),
                _ => return None,
            }
        }
        let zeros = pieces.iter().filter(|it| matches!(it, Piece::Digit { is_padded: true }));
        (zeros.count() > 1).then_some(Self(pieces))
    }

    /// Digits fill the pattern from the right, and its first place takes all that are left.
    fn show(&self, value: i64) -> String {
        let (digits, mut shown) = (value.to_string(), Vec::new());
        let mut digits = digits.chars().rev();
        let first = self.0.iter().position(|piece| matches!(piece, Piece::Digit { .. }));
        for (at, piece) in self.0.iter().enumerate().rev() {
            match *piece {
                Piece::Literal(literal) => shown.push(literal),
                Piece::Digit { is_padded } => {
                    shown.extend(digits.next().or(is_padded.then_some('0')))
                }
            }
            if Some(at) == first {
                shown.extend(digits.by_ref());
            }
        }
        shown.into_iter().rev().collect()
    }
}

/// A formula gives the value that was saved with it.
pub(super) fn convert(value: &DataRef, pattern: Option<&Pattern>) -> Cell {
    let integer = |value: i64| match pattern.filter(|_| value >= 0) {
        Some(it) => Cell::Formatted(Box::new(Formatted { value, shown: it.show(value) })),
        None => Cell::Integer(value),
    };
    let text =
        |text: &str| if ids::trim(text).is_empty() { Cell::Empty } else { Cell::Text(text.into()) };
    match value {
        DataRef::Int(value) => integer(*value),
        // A workbook has only floats, so whole ones are its integers.
        DataRef::Float(value) if value.fract() == 0.0 && value.abs() <= EXACT_LIMIT => {
            integer(*value as i64)
        }
        DataRef::Float(value) => Cell::Float(*value),
        DataRef::Bool(value) => Cell::Boolean(*value),
        DataRef::String(value) | DataRef::DurationIso(value) => text(value),
        DataRef::SharedString(value) => text(value),
        DataRef::DateTimeIso(value) => {
            let value = value.trim_end_matches('Z');
            let date = || value.parse::<NaiveDate>().map(|date| date.and_time(NaiveTime::MIN));
            let time = value.parse().or_else(|_| date()).map(|time| Cell::Time(time, None));
            time.or_else(|_| value.parse().map(Cell::TimeOfDay)).unwrap_or_else(|_| text(value))
        }
        DataRef::DateTime(value) => time(value).unwrap_or(Cell::Unread("a time out of range")),
        DataRef::Error(_) => Cell::Error,
        DataRef::Empty => Cell::Empty,
    }
}

fn time(value: &ExcelDateTime) -> Option<Cell> {
    let (days, length) = (value.as_f64(), (value.as_f64() * 86_400_000.0).round() as i64);
    if value.is_duration() {
        return TimeDelta::try_milliseconds(length).map(Cell::Duration);
    } else if (0.0..1.0).contains(&days) {
        return Some(Cell::TimeOfDay(NaiveTime::MIN + TimeDelta::milliseconds(length)));
    }
    let (year, month, day, hour, minute, second, milli) = value.to_ymd_hms_milli();
    let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?;
    let time = date.and_hms_milli_opt(hour.into(), minute.into(), second.into(), milli.into())?;
    Some(Cell::Time(time, None))
}

#[test]
fn a_code_is_shown_as_its_sheet_shows_it() {
    let shown = |format, value| Pattern::parse(format).map(|it| it.show(value));
    assert_eq!(shown("00000", 42).unwrap(), "00042");
    assert_eq!(shown("00", 1234).unwrap(), "1234");
    assert_eq!(shown(r"000\-00\-0000", 12_345_678).unwrap(), "012-34-5678");
    assert_eq!(shown("\"P\"#000;@", 7).unwrap(), "P007");
    for amount in ["General", "0", "0.00", "#,##0", "00%", r#"0" kg""#] {
        assert_eq!(shown(amount, 42), None);
    }
}
