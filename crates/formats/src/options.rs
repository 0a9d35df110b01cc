//! What a user can say about a table, in place of what its content suggests.

use std::str::FromStr;

use thiserror::Error;

/// How to read a table. Whatever is left open is worked out from the file. A column is given by its
/// name, or by its number from 1.
///
/// ```
/// let mut options = crossalign_formats::ReadOptions::default();
/// options.header = Some(true);
/// options.delimiter = Some(";".parse()?);
/// # Ok::<(), crossalign_formats::OptionError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// Whether the first column names the rows.
    pub index: Option<bool>,
    /// What separates the cells.
    pub delimiter: Option<Delimiter>,
    /// What comes before the fraction of a number.
    pub decimal: Option<Decimal>,
    /// The encoding of a file that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// The only columns to use, in this order. Labels are kept.
    pub columns: Vec<String>,
    /// Columns to leave out.
    pub drop: Vec<String>,
    /// The columns that together label the rows.
    pub index_columns: Vec<String>,
    /// What fills a gap, which is otherwise an error.
    pub missing: Option<Missing>,
    /// Whether a column may be in another of the files that are read with this one.
    pub(crate) is_one_of_several: bool,
}

impl ReadOptions {
    /// Every column that is named, after the flag that names it.
    pub(crate) fn named_columns(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let lists = [
            ("--columns", &self.columns),
            ("--drop", &self.drop),
            ("--index-column", &self.index_columns),
        ];
        lists.into_iter().flat_map(|(flag, list)| list.iter().map(move |column| (flag, column)))
    }
}

/// What fills a gap. It is parsed from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// 0.
    Zero,
    /// The mean of the column's other cells.
    Mean,
}

impl FromStr for Missing {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_ascii_lowercase().as_str() {
            "zero" => Ok(Self::Zero),
            "mean" => Ok(Self::Mean),
            _ => Err(OptionError::Missing { text: text.into() }),
        }
    }
}

/// What separates the cells of a row. It is parsed from its name or its character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delimiter {
    /// `,`
    Comma,
    /// `;`
    Semicolon,
    /// One tab.
    Tab,
    /// `|`
    Bar,
    /// Any run of spaces and tabs.
    Space,
}

/// The decimal mark. It is parsed from its name or its character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// A text encoding. It is parsed from a name such as `utf-16`, `latin1`, `cp1251` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

/// Why the value of an option was not understood.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum OptionError {
    #[error("{text:?} is not a known delimiter; use comma, semicolon, tab, bar or space")]
    Delimiter { text: String },
    #[error("{text:?} is not a decimal mark; use point or comma")]
    Decimal { text: String },
    #[error("{text:?} is no way to fill a gap; use zero or mean")]
    Missing { text: String },
    #[error(
        "{text:?} is not a known encoding; use a name such as utf-8, utf-16, windows-1252, macintosh or shift_jis"
    )]
    Encoding { text: String },
}

impl Delimiter {
    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Bar => b'|',
            Self::Space => b' ',
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Comma => "comma",
            Self::Semicolon => "semicolon",
            Self::Tab => "tab",
            Self::Bar => "bar",
            Self::Space => "space",
        }
    }
}

impl FromStr for Delimiter {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_ascii_lowercase().as_str() {
            "," | "comma" => Ok(Self::Comma),
            ";" | "semicolon" => Ok(Self::Semicolon),
            "\t" | "\\t" | "tab" => Ok(Self::Tab),
            "|" | "bar" | "pipe" => Ok(Self::Bar),
            " " | "space" | "spaces" | "whitespace" => Ok(Self::Space),
            _ => Err(OptionError::Delimiter { text: text.into() }),
        }
    }
}

impl FromStr for Decimal {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_ascii_lowercase().as_str() {
            "." | "point" | "dot" | "period" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err(OptionError::Decimal { text: text.into() }),
        }
    }
}

impl FromStr for Encoding {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        let name = text.trim().to_ascii_lowercase();
        // Python's and Windows' names for encodings that the web knows by others.
        let label = match name.replace(['-', '_'], "").as_str() {
            "utf8sig" | "utf8bom" => "utf-8",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "latin1" => "windows-1252",
            "macroman" => "macintosh",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            _ => &name,
        };
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let found = find(label).or_else(|| find(&label.replace('_', "-")));
        found.map(Self).ok_or_else(|| OptionError::Encoding { text: text.into() })
    }
}
