//! The types that entries are read as and summed in.

use crossalign_numeric::Element;
use num_bigint::BigInt;

use super::MarketError;
use crate::csv::{big_integer, diagnose, excerpt, float, respell};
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
        without_zero_fraction(plain).parse().ok()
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
        big_integer(without_zero_fraction(plain))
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

fn without_zero_fraction(plain: &str) -> &str {
    let parts = plain.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|b| b == b'0'));
    parts.map_or(plain, |(whole, _)| whole)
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
