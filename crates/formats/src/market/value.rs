//! The types that entries are read as and summed in.

use std::borrow::Cow;

use crossalign_numeric::Element;
use num_bigint::BigInt;

use super::MarketError;
use crate::layout::number::{big_integer, diagnose, excerpt, float, respell};
use crate::{CellProblem, Decimal};

/// `None` from any method means that the type cannot hold the result.
pub(super) trait Value: Element + Clone + Default + PartialEq {
    /// What an entry takes in memory.
    const BYTES: usize = size_of::<Self>();

    fn parse(plain: &str) -> Option<Self>;
    fn negated(&self) -> Option<Self>;
    fn add(&mut self, other: &Self) -> Option<()>;
}

impl Value for i64 {
    fn parse(plain: &str) -> Option<Self> {
        whole(plain)?.parse().ok()
    }

    fn negated(&self) -> Option<Self> {
        self.checked_neg()
    }

    fn add(&mut self, other: &Self) -> Option<()> {
        self.checked_add(*other).map(|sum| *self = sum)
    }
}

impl Value for BigInt {
    const BYTES: usize = 2 * size_of::<Self>();

    fn parse(plain: &str) -> Option<Self> {
        big_integer(&whole(plain)?)
    }

    fn negated(&self) -> Option<Self> {
        Some(-self)
    }

    fn add(&mut self, other: &Self) -> Option<()> {
        *self += other;
        Some(())
    }
}

impl Value for f64 {
    fn parse(plain: &str) -> Option<Self> {
        float(plain)
    }

    fn negated(&self) -> Option<Self> {
        Some(0.0 - self)
    }

    fn add(&mut self, other: &Self) -> Option<()> {
        // Adding to zero would lose the sign of a negative zero.
        *self = if *self == 0.0 { *other } else { *self + other };
        self.is_finite().then_some(())
    }
}

/// The digits of an integer that may be written as `3.0`, or as `1e+05`, which R does.
fn whole(plain: &str) -> Option<Cow<'_, str>> {
    if !plain.contains(['.', 'e']) {
        return Some(plain.into());
    }
    let (significand, exponent) = plain.split_once('e').unwrap_or((plain, "0"));
    let (integer, fraction) = significand.split_once('.').unwrap_or((significand, ""));
    let shift = isize::from(exponent.parse::<i16>().ok().filter(|&it| it <= 308)?)
        - fraction.len() as isize;
    let digits = format!("{integer}{fraction}");
    let count = digits.trim_start_matches(['+', '-']).len();
    if count == 0 || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let Ok(dropped) = usize::try_from(-shift) else {
        return Some((digits + &"0".repeat(shift as usize)).into());
    };
    let (kept, rest) = digits.split_at_checked(digits.len() - dropped.min(count))?;
    rest.bytes()
        .all(|byte| byte == b'0')
        .then(|| if dropped >= count { "0".into() } else { kept.to_owned().into() })
}

/// The format has no thousands separators, so `1,234` is never a number.
fn plain(text: &str) -> Option<String> {
    let text = Some(text).filter(|text| !text.contains([',', '\'', '\u{2019}']))?;
    respell(&text.replace(['d', 'D'], "e"), Decimal::Point, &mut String::new()).map(String::from)
}

pub(super) fn parse<T: Value>(text: &str) -> Option<T> {
    T::parse(text).or_else(|| T::parse(&plain(text)?))
}

/// Explains an entry that could not be read or summed.
pub(super) fn explain(text: &str, wants_integer: bool) -> MarketError {
    match plain(text) {
        Some(plain) if wants_integer && plain.contains(['.', 'e']) => {
            MarketError::NotInteger { text: excerpt(text) }
        }
        Some(plain) => MarketError::Value(diagnose(&plain, Decimal::Point)),
        None if text.contains([',', '\'', '\u{2019}']) => {
            MarketError::Value(CellProblem::OtherNotation { text: excerpt(text) })
        }
        None => MarketError::Value(diagnose(text, Decimal::Point)),
    }
}
