//! The line that says a file is Matrix Market, and of which kind.

use super::MarketError;
use crate::ReadOptions;
use crate::csv::decode;
use crate::layout::number::excerpt;

/// How far down the banner may be, under blank lines and comments.
const PROBE_BYTES: usize = 1 << 16;
const NAME: &str = "matrixmarket";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Real,
    Integer,
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

pub(super) struct Banner {
    pub coordinate: bool,
    pub field: Field,
    pub symmetry: Symmetry,
}

pub(crate) fn has_banner(bytes: &[u8], options: &ReadOptions) -> bool {
    // A copy, since a mapped file may change after it has been found to be valid text.
    let start = bytes[..bytes.len().min(PROBE_BYTES)].to_vec();
    find(&decode(&start, options.encoding).text).is_some()
}

/// The banner's words after its name.
pub(super) fn find(text: &str) -> Option<&str> {
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).map(str::trim);
    lines.take_while(|line| line.is_empty() || line.starts_with(['%', '#'])).find_map(|line| {
        let line = line.strip_prefix('%')?.trim_start_matches(['%', ' ', '\t']);
        let (name, words) = line.split_at_checked(NAME.len())?;
        name.eq_ignore_ascii_case(NAME).then_some(words)
    })
}

impl Banner {
    pub(super) fn parse(words: &str) -> Result<Self, MarketError> {
        let words = words.split_whitespace().take(5).map(|word| excerpt(word).to_lowercase());
        let words: Vec<_> = words.collect();
        let unknown = |word: &str, known| Err(MarketError::Word { word: word.into(), known });
        let [object, format, field, symmetry, rest @ ..] = &words[..] else {
            return Err(MarketError::Banner);
        };
        if object != "matrix" {
            return unknown(object, "matrix");
        }
        let coordinate = match format.as_str() {
            "coordinate" => true,
            "array" => false,
            word => return unknown(word, "coordinate or array"),
        };
        let field = match field.as_str() {
            "real" | "double" => Field::Real,
            "integer" | "unsigned-integer" => Field::Integer,
            "pattern" if coordinate => Field::Pattern,
            "complex" => return Err(MarketError::Complex),
            word => return unknown(word, "real, integer or (with coordinate) pattern"),
        };
        let symmetry = match symmetry.as_str() {
            "general" => Symmetry::General,
            "symmetric" | "hermitian" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            word => return unknown(word, "general, symmetric or skew-symmetric"),
        };
        match rest.first().filter(|word| !word.starts_with('%')) {
            Some(word) => unknown(word, "four words after MatrixMarket"),
            None => Ok(Self { coordinate, field, symmetry }),
        }
    }
}
