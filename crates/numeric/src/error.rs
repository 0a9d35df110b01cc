//! Why an array or a product is refused. No message shows an entry's value.

use std::fmt;

use crossalign_codec::Circuit;
use crossalign_error::{Cause, ErrorKind};

use crate::DType;

const BROADCASTING: &str = "counted from the last axis, lengths must be equal or 1";

/// Why an array could not be built, or a product could not be converted. Its message says it all;
/// the variants are for the project's own crates, and may change. Inputs and rows count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NumericError {
    /// The name is not that of a [`DType`].
    #[doc(hidden)]
    #[error("`{name}` is not a number type; use one of {}", DType::NAMES.join(", "))]
    UnknownType { name: String },
    /// The number of values does not match the shape.
    #[doc(hidden)]
    #[error("shape {} calls for {expected} values and {found} were given", tuple(shape))]
    WrongCount { shape: Vec<usize>, expected: usize, found: usize },
    /// The rows of a matrix differ in length.
    #[doc(hidden)]
    #[error("row {row} has {found} entries and row 0 has {expected}; give all rows one length")]
    RaggedRows { row: usize, expected: usize, found: usize },
    /// A strided view does not fit its values.
    #[doc(hidden)]
    #[error(
        "shape {} with strides {strides:?} and offset {offset} does not fit {available} values; \
         give one stride for each axis, counted in elements",
        tuple(shape)
    )]
    BadStrides { shape: Vec<usize>, strides: Vec<isize>, offset: usize, available: usize },
    /// An array of this shape cannot be held in memory.
    #[doc(hidden)]
    #[error(
        "an array of shape {} is too large for memory, or past the limit of 2^40 entries; work on it in parts",
        tuple(shape)
    )]
    TooLarge { shape: Vec<usize> },
    /// An array has more axes than the limit.
    #[doc(hidden)]
    #[error("an array has {found} axes, and the limit is {}; reshape it", crate::MAX_AXES)]
    TooManyAxes { found: usize },
    /// A product has more inputs than the limit.
    #[doc(hidden)]
    #[error(
        "there are {found} inputs, and the limit is {}; multiply them in steps",
        crate::MAX_INPUTS
    )]
    TooManyInputs { found: usize },
    /// The name is not that of a precision.
    #[doc(hidden)]
    #[error("`{name}` is not a precision; use single or double")]
    UnknownPrecision { name: String },
    /// The text is not a usable bound.
    #[doc(hidden)]
    #[error(
        "`{text}` is not a bound; give a finite number that is not negative, such as 100 or 2.5"
    )]
    BadBound { text: String },
    /// A product needs two inputs or more.
    #[doc(hidden)]
    #[error("a product needs at least two inputs, not {found}")]
    TooFewInputs { found: usize },
    /// There is no input with this index.
    #[doc(hidden)]
    #[error("there is no input {index}: the product has {count}, counted from 0")]
    NoSuchInput { index: usize, count: usize },
    /// An input has no axes.
    #[doc(hidden)]
    #[error("the {} input is a single number; give it the shape (1,) or (1, 1)", ordinal(*input))]
    Scalar { input: usize },
    /// An input does not fit the product of those before it.
    #[doc(hidden)]
    #[error(
        "the {} input does not fit: {} times {} is undefined, because {}",
        ordinal(*input), tuple(left), tuple(right), mismatch(*input, left, right)
    )]
    ShapeMismatch { input: usize, left: Vec<usize>, right: Vec<usize> },
    /// A vector in the middle makes the product something other than one chain of matrices.
    #[doc(hidden)]
    #[error(
        "the {} input is a vector in the middle, which this job cannot take; \
         make it a one-column matrix, or multiply in two steps",
        ordinal(*input)
    )]
    VectorInside { input: usize },
    /// An entry is NaN or infinite.
    #[doc(hidden)]
    #[error(
        "the {} input has NaN or infinity at index {}; replace or remove that entry",
        ordinal(*input), tuple(position)
    )]
    NotFinite { input: usize, position: Vec<usize> },
    /// An integer that is to be multiplied with floats is beyond their range.
    #[doc(hidden)]
    #[error(
        "the {} input has an integer beyond float64 at index {}, and another input has floats; \
         scale it down",
        ordinal(*input), tuple(position)
    )]
    BeyondFloat { input: usize, position: Vec<usize> },
    /// An array does not have the declared shape.
    #[doc(hidden)]
    #[error(
        "the {} input has shape {} and was declared as {}; {}",
        ordinal(*input), tuple(found), tuple(declared),
        if swapped(found) == *declared { "transposing it would fit" }
        else if !differ_in_rows(found, declared) { "check the data and its choice of columns, or declare this shape" }
        else if found < declared { "check the data, fill it up with --pad, or agree on the rows with `crossalign match`" }
        else { "check the data, or declare this shape. To agree on the rows, use `crossalign match`" }
    )]
    NotDeclaredShape { input: usize, declared: Vec<usize>, found: Vec<usize> },
    /// An entry is a fraction, or was rounded from text, where integers were declared.
    #[doc(hidden)]
    #[error(
        "the {} input was declared as {declared}, but its entry at index {} is not an exact \
         integer; give integers, or declare float64",
        ordinal(*input), tuple(position)
    )]
    NotInteger { input: usize, position: Vec<usize>, declared: DType },
    /// An entry is larger than declared.
    #[doc(hidden)]
    #[error(
        "the {} input exceeds its declared bound of {bound} at index {}; \
         scale the data down, or agree on a larger bound",
        ordinal(*input), tuple(position)
    )]
    PastBound { input: usize, position: Vec<usize>, bound: String },
    /// A bound in a product of floats is beyond their range.
    #[doc(hidden)]
    #[error("the bound of the {} input is beyond float64; declare one below 1.7e308", ordinal(*input))]
    BoundBeyondFloat { input: usize },
    /// The exact product could exceed what all lanes together hold.
    #[doc(hidden)]
    #[error(
        "the exact product may need {needed} bits and all lanes together hold {available}; \
         use smaller integers or fewer inputs, or convert to floats for a rounded result"
    )]
    TooManyBits { needed: u64, available: u64 },
    /// A chain of floats is so long that no precision is left.
    #[doc(hidden)]
    #[error("{found} inputs with floats leave no precision; multiply at most {most} at a time")]
    ChainTooLong { found: usize, most: usize },
    /// The result, or its error bound, is beyond its float type.
    #[doc(hidden)]
    #[error(
        "the product or its error bound is too large for {dtype}; scale the inputs down{}",
        if *dtype == DType::F32 { ", or convert one to float64" } else { "" }
    )]
    Overflow { dtype: DType },
    /// The text is not an expression.
    #[doc(hidden)]
    #[error("cannot read the expression at character {position}: {problem}")]
    BadExpression { position: usize, problem: &'static str },
    /// A variable has no input.
    #[doc(hidden)]
    #[error(
        "the expression uses {}, which is the {} input, but there {}; give one input for each letter, from A on",
        Variable(*variable), ordinal(*variable),
        if *found == 1 { "is only 1".into() } else { format!("are only {found}") }
    )]
    MissingInput { variable: usize, found: usize },
    /// An input has no variable.
    #[doc(hidden)]
    #[error(
        "the {} input is {}, which the expression does not use; leave it out, or name the inputs \
         A, B, C and so on without gaps",
        ordinal(*input), Variable(*input)
    )]
    UnusedInput { input: usize },
    /// A factor of a term does not fit the product of those before it.
    #[doc(hidden)]
    #[error(
        "{} does not fit in `{term}`: {} times {} is undefined; {}{}",
        Variable(*input), tuple(left), tuple(right),
        if *entrywise { BROADCASTING } else { "columns must match rows, and stack axes must be equal or 1" },
        if *entrywise && differ_in_rows(left, right) { MATCHING } else { "" }
    )]
    FactorMismatch {
        term: String,
        entrywise: bool,
        input: usize,
        left: Vec<usize>,
        right: Vec<usize>,
    },
    /// A term cannot be added to those before it.
    #[doc(hidden)]
    #[error(
        "`{term}` has shape {} and the terms before it have {}; {BROADCASTING}",
        tuple(right),
        tuple(left)
    )]
    TermMismatch { term: String, left: Vec<usize>, right: Vec<usize> },
    /// The result was asked for before each entry had arrived once on each lane.
    #[doc(hidden)]
    #[error("lane {lane} delivered {found} entries of a result that has {expected}")]
    Incomplete { lane: usize, expected: usize, found: usize },

    /// The entries were not the same each time that they were read.
    #[doc(hidden)]
    #[error(
        "the {} input changed while it was being read; leave it as it is until the command ends, \
         and try again",
        ordinal(*input)
    )]
    Changed { input: usize },
    /// The data needs more lanes than the caller has fixed.
    #[doc(hidden)]
    #[error(
        "the result may need more than the {given} bits of --range-bits; use --range-bits {needed}"
    )]
    PastRange { given: usize, needed: usize },
    /// The caller has asked for more lanes than there are.
    #[doc(hidden)]
    #[error("--range-bits is {given} and all lanes together hold {most}; ask for fewer")]
    RangeTooWide { given: usize, most: usize },
    /// The operands of an operation do not fit together.
    #[doc(hidden)]
    #[error("the inputs do not fit the expression at character {position}: {problem}")]
    Misfit { position: usize, problem: String },
    /// The bounds of a program grow past any use.
    #[doc(hidden)]
    #[error(
        "the expression's values could be far too large or too small for any float; scale the inputs, or use lower powers"
    )]
    OutOfRange,
    /// A program is past the limits of a circuit.
    #[doc(hidden)]
    #[error(
        "the expression takes more than {} steps or {} operations; split it",
        Circuit::MOST_STEPS,
        Circuit::MOST_NODES
    )]
    TooManySteps,
    /// A regression cannot keep any digits.
    #[doc(hidden)]
    #[error(
        "ridge needs narrow lanes, and a penalty that is not tiny beside the bounds of X; use a larger penalty, or tighter bounds"
    )]
    SmallPenalty,
    /// The scales of a program on floats follow the data.
    #[doc(hidden)]
    #[error(
        "--range-bits cannot hide the sizes of floats in this expression; leave it out, or make a job with declared bounds"
    )]
    RangeOfProgram,
    /// A program on floats needs more than all lanes together hold.
    #[doc(hidden)]
    #[error(
        "the expression needs {needed} bits at once and all lanes together hold {available}; {}",
        if *is_wide { "leave out --lanes wide, so that it can run in steps" } else { "bring its terms to similar sizes, or split it" }
    )]
    TooManyDigits { needed: u64, available: u64, is_wide: bool },
    /// The result would be beyond its float type for inputs as large as their bounds.
    #[doc(hidden)]
    #[error(
        "inputs as large as their bounds would give a result that is too large for {dtype}; declare tighter bounds{}",
        if *dtype == DType::F32 { ", or declare an input as float64" } else { ", or scale the inputs down" }
    )]
    BoundsOverflow { dtype: DType },
    /// Rows of zeros would change the result.
    #[doc(hidden)]
    #[error(
        "--pad would add {rows} row(s) of zeros to {}, and they would change the result: {how}. Nothing was sent; ask for a job that declares your true number of rows{}",
        Variable(*input), instead.map(|it| format!(", or {it}")).unwrap_or_default()
    )]
    PaddingCounts { input: usize, rows: usize, how: &'static str, instead: Option<&'static str> },
}

impl NumericError {
    /// The input that is at fault, counted from 0, so that a front end can name its file.
    pub fn input(&self) -> Option<usize> {
        match self {
            Self::Scalar { input }
            | Self::ShapeMismatch { input, .. }
            | Self::VectorInside { input }
            | Self::UnusedInput { input }
            | Self::FactorMismatch { input, .. }
            | Self::NotFinite { input, .. }
            | Self::BeyondFloat { input, .. }
            | Self::NotDeclaredShape { input, .. }
            | Self::NotInteger { input, .. }
            | Self::PastBound { input, .. }
            | Self::PaddingCounts { input, .. }
            | Self::Changed { input }
            | Self::BoundBeyondFloat { input } => Some(*input),
            _ => None,
        }
    }
}

fn ordinal(index: usize) -> String {
    let number = index.saturating_add(1);
    let suffix = match (number % 100, number % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    };
    ["first", "second", "third"].get(index).map_or(format!("{number}{suffix}"), |&word| word.into())
}

/// The end of a message about inputs of different lengths.
pub(crate) const MATCHING: &str =
    ". If the tables' rows are different people, `crossalign match` finds those in common";

/// Whether two shapes could be those of one table with other people in it.
fn differ_in_rows(left: &[usize], right: &[usize]) -> bool {
    left.first() != right.first() && !left.is_empty() && left.get(1..) == right.get(1..)
}

fn swapped(shape: &[usize]) -> Vec<usize> {
    let mut shape = shape.to_vec();
    let matrix = shape.len().saturating_sub(2);
    shape[matrix..].reverse();
    shape
}

/// Why two shapes do not multiply, and what would help.
fn mismatch(input: usize, left: &[usize], right: &[usize]) -> String {
    let inner = |left: &[usize], right: &[usize]| {
        Some((*left.last()?, *right.get(right.len().saturating_sub(2))?))
    };
    let fits = |left: &[usize], right: &[usize]| inner(left, right).is_some_and(|(a, b)| a == b);
    let Some((cols, rows)) = inner(left, right) else {
        return "the inputs before it multiply to a single number; give them as matrices".into();
    };
    if cols == rows {
        return "the stacks differ; leading axes must be equal or 1".into();
    }
    let (new_left, new_right) = (swapped(left), swapped(right));
    let advice = match (input == 1 && fits(&new_left, right), fits(left, &new_right)) {
        (true, true) => "transposing either input would fit",
        (true, false) => "transposing the first input would fit",
        (false, true) => &format!("transposing the {} input would fit", ordinal(input)),
        _ if input == 1 && fits(&new_left, &new_right) => {
            "transposing both, or swapping them, would fit"
        }
        _ => "these two must be equal",
    };
    let matching = if advice.ends_with("must be equal") { MATCHING } else { "" };
    format!("{cols} columns meet {rows} rows; {advice}{matching}")
}

/// A shape or a position as NumPy prints it.
pub(crate) fn tuple(numbers: &[usize]) -> String {
    let parts: Vec<_> = numbers.iter().map(usize::to_string).collect();
    format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
}

/// Prints an input's letter or, past Z, its number counted from 1.
#[derive(Debug, Clone, Copy)]
pub struct Variable(pub usize);

impl std::str::FromStr for Variable {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbered =
            text.strip_prefix('#').and_then(|it| it.parse::<usize>().ok()?.checked_sub(1));
        let lettered = ('A'..='Z').position(|letter| text.chars().eq([letter]));
        lettered.or(numbered).map(Self).ok_or("name an input by its capital letter, such as B")
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match ('A'..='Z').nth(self.0) {
            Some(letter) => write!(f, "{letter}"),
            None => write!(f, "#{}", self.0.saturating_add(1)),
        }
    }
}

impl Cause for NumericError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Input
    }

    fn faulty_input(&self) -> Option<usize> {
        self.input()
    }
}
