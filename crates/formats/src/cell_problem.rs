//! Why a cell is not a number.

use thiserror::Error;

use crate::LimitError;

/// What is wrong at one place in a table. Any `text` is the start of the offending cell.
#[derive(Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum CellProblem {
    #[error(
        "the cell is empty; fill it in, remove the extra delimiter, or fill all gaps with --missing zero or --missing mean"
    )]
    Empty,
    #[error("the cell is empty; fill it in, or pass --header if this row names the columns")]
    EmptyCorner,
    #[error("the row's label is empty; fill it in")]
    EmptyLabel,
    #[error(
        "the column {text:?} seems to label the rows; make it the first column, or pass --no-index if it is data, --index-column {} if it is labels, or --drop {0}",
        as_argument(text)
    )]
    MisplacedLabels { text: String },
    #[error("this column is empty in the rows above; fill it in there or clear it here")]
    InMargin,
    #[error(
        "the line is blank, which in a single column may be a missing value; remove it, fill it in, or pass --missing"
    )]
    BlankLine,
    #[error(
        "this row has {found} cell(s) and the first has {expected}; make all rows equally long"
    )]
    Ragged { found: usize, expected: usize },
    #[error(
        "this row has {found} cell(s) and the first has {expected}; make all rows equally long, or pass --decimal comma for one column with decimal commas"
    )]
    RaggedCommas { found: usize, expected: usize },
    #[error(
        "the header has {names} cell(s) and the data has {cells}; make them agree, or pass --no-header if this line is a title"
    )]
    HeaderLength { names: usize, cells: usize },
    #[error(
        "this line is one cell shorter than the data; pass --index if it is a header and the first column labels the rows, or --no-header if it is a title"
    )]
    ShortHeader,
    #[error(
        "there are labels but no numbers; add the data, or pass --no-header or --no-index if these are the data"
    )]
    NoNumbers,
    #[error(
        "{text:?} marks a missing value; put a number there, remove the row, or fill all gaps with --missing zero or --missing mean"
    )]
    Missing { text: String },
    #[error("{text:?} is NaN or infinity, which cannot be multiplied; put a finite number there{}", if text.to_lowercase().contains("nan") { ", or pass --missing" } else { "" })]
    NotFinite { text: String },
    #[error("{text:?} is outside the range of float64 (5e-324 to 1.8e308); rescale the data")]
    OutOfRange { text: String },
    #[error(
        "{text:?} has more than {limit} digits; check for lost delimiters, or rescale the data"
    )]
    TooManyDigits { text: String, limit: usize },
    #[error(
        "{text:?} is not one number; if {separator} separate the cells, use them in every row and name them with --delimiter"
    )]
    OtherSeparator { text: String, separator: &'static str },
    #[error(
        "{text:?} is not a number with a decimal {mark}; use one decimal mark throughout, and name it with --decimal"
    )]
    OtherDecimal { text: String, mark: &'static str },
    #[error(
        "{text:?} is not a plain number; write it like -1234.5, with no units, and any thousands in groups of three"
    )]
    OtherNotation { text: String },
    #[error("{text:?} is not a number; put a number there, or remove its row or column")]
    NotANumber { text: String },
    #[error("{text:?} is not a number; put a number there, or leave {} out with --drop {}", name.as_ref().map_or("its column".into(), |name| format!("the column {name:?}")), name.as_deref().map_or(number.to_string(), as_argument))]
    Words { text: String, name: Option<String>, number: usize },
    #[error(
        "the column {name:?} is empty; leave it out with --drop {}, or fill it with --missing zero",
        as_argument(name)
    )]
    EmptyColumn { name: String },
    #[error(
        "{text:?} is stored as text, so its comma could mean either thing; store it as a number, or name the mark with --decimal"
    )]
    NumberAsText { text: String },
    #[error(
        "the column {name:?} is {stored}, so {text:?} may be a code and no amount; leave it out with --drop {0}, make it the labels with --index-column {0}, or name it in --columns, with the others that you need, to take it as numbers",
        as_argument(name)
    )]
    NotAmounts { name: String, stored: &'static str, text: String },
    #[error(
        "the column {name:?} holds {what}, which has no unit as a number; save it as a count of days or the like, or leave it out with --drop {}",
        as_argument(name)
    )]
    NoUnit { name: String, what: &'static str },
    #[error(
        "the formula has no saved value, or only the 0 of a program that does not calculate; open the workbook in a spreadsheet, recalculate it, and save it"
    )]
    Uncalculated,
    #[error("the cell holds {what}, which cannot be an id; save the ids as text")]
    UnreadId { what: &'static str },
    #[error(
        "{text:?} is an id that a spreadsheet or another program has rounded, so its last digits are lost; export the ids again from their source, as text, or pass --no-index if they are data"
    )]
    RoundedId { text: String },
    #[error(
        "{text:?} marks a missing id; remove the row, or put it in quotation marks if it is an id"
    )]
    MissingId { text: String },
    #[error("the column has cells and no name; name it, or leave it out with --drop {number}")]
    Unnamed { number: usize },
    #[error("there is a header and no rows; add the data")]
    NoRows,
    #[error(
        "the file promises {expected} rows and has {found}; copy it again, or correct its second line"
    )]
    RowCount { expected: usize, found: usize },
    #[error("{flag} names {column:?}, and there is no such column; give {}a number from 1 to {width}", if names.is_empty() { String::new() } else { format!("one of {names}, or ") })]
    NoColumn { flag: &'static str, column: String, names: String, width: usize },
    #[error(
        "several columns are named {column:?}; give {flag} the number of the one that is meant"
    )]
    SameName { flag: &'static str, column: String },
    #[error("no column of numbers is left; check --columns, --drop and --index-column")]
    NoneLeft,
    #[error("no column looks like ids; name it with --index-column")]
    NoIds,
    #[error("{text:?} may be an id or the name of the column; pass --no-header or --header")]
    HeaderOrId { text: String },
    #[error(
        "the id {text:?} is on {place} {first} too; keep one row for each id, or name another column with --index-column"
    )]
    RepeatedId { text: String, place: &'static str, first: usize },
    #[error("{text:?} is not a number; correct it, or pass {flags} if it is a label")]
    MaybeLabel { text: String, flags: &'static str },
    #[error(
        "{text:?} may be a fraction or have a thousands separator; name the decimal mark with --decimal point or --decimal comma"
    )]
    AmbiguousDecimal { text: String },
    #[error(
        "{text:?} may be one number or two; pass --decimal comma for one with a decimal comma, --delimiter comma for two, or --delimiter tab --decimal point for one with a thousands separator"
    )]
    AmbiguousComma { text: String },
    #[error("the row {text:?} may be a header or data; pass --header or --no-header")]
    AmbiguousHeader { text: String },
    #[error("the first column ({text:?}) may be row labels or data; pass --index or --no-index")]
    AmbiguousIndex { text: String },
    #[error(
        "{text:?} may be a comment or a labelled row; put a space after the # of a comment, or quotation marks round a label"
    )]
    AmbiguousComment { text: String },
    #[error("the quotation marks do not enclose the cell; close or remove them")]
    Quotes,
    #[error(
        "the text is not valid {encoding}; name its encoding with --encoding, or save it again as UTF-8"
    )]
    Encoding { encoding: &'static str },
    #[error("{text:?} is complex; save real numbers or integers instead")]
    Complex { text: String },
    #[error(transparent)]
    Limit(LimitError),
}

impl CellProblem {
    /// For a word in a place where a flag would make it a label.
    pub(crate) fn maybe_label(
        text: String,
        in_first_row: bool,
        in_first_column: bool,
    ) -> Option<Self> {
        let flags = match (in_first_row, in_first_column) {
            (true, true) => "--header or --index",
            (true, false) => "--header",
            (false, true) => "--index",
            (false, false) => return None,
        };
        Some(Self::MaybeLabel { text, flags })
    }
}

/// A column's name as it is typed in a shell.
pub(crate) fn as_argument(name: &str) -> String {
    let is_plain =
        !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c));
    if is_plain { name.into() } else { format!("'{}'", name.escape_debug()) }
}
