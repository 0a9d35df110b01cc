//! Why an array or a product is refused. No message shows an entry's value.

use crate::DType;
use crate::polynomial::Variable;

const BROADCASTING: &str = "counted from the last axis, lengths must be equal or 1";

/// Why an array could not be built, or a product could not be converted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NumericError {
    /// The name is not that of a [`DType`].
    #[error("`{name}` is not a number type; use one of {}", DType::NAMES.join(", "))]
    UnknownType {
        /// The name given.
        name: String,
    },
    /// The number of values does not match the shape.
    #[error("shape {} calls for {expected} values and {found} were given", tuple(shape))]
    WrongCount {
        /// The shape given.
        shape: Vec<usize>,
        /// Its number of entries.
        expected: usize,
        /// The number of values given.
        found: usize,
    },
    /// The rows of a matrix differ in length.
    #[error("row {row} has {found} entries and row 0 has {expected}; give all rows one length")]
    RaggedRows {
        /// The first row that differs, from 0.
        row: usize,
        /// The length of the first row.
        expected: usize,
        /// The length of this row.
        found: usize,
    },
    /// A strided view does not fit its values.
    #[error(
        "shape {} with strides {strides:?} and offset {offset} does not fit {available} values; \
         give one stride for each axis, counted in elements",
        tuple(shape)
    )]
    BadStrides {
        /// The shape given.
        shape: Vec<usize>,
        /// The strides given.
        strides: Vec<isize>,
        /// The offset given.
        offset: usize,
        /// The number of values given.
        available: usize,
    },
    /// An array of this shape cannot be held in memory.
    #[error(
        "an array of shape {} is too large for memory, or past the limit of 2^40 entries; work on it in parts",
        tuple(shape)
    )]
    TooLarge {
        /// The shape.
        shape: Vec<usize>,
    },
    /// An array has more axes than the limit.
    #[error("an array has {found} axes, and the limit is {}; reshape it", crate::MAX_AXES)]
    TooManyAxes {
        /// Its axes.
        found: usize,
    },
    /// A product has more inputs than the limit.
    #[error(
        "there are {found} inputs, and the limit is {}; multiply them in steps",
        crate::MAX_INPUTS
    )]
    TooManyInputs {
        /// The inputs given.
        found: usize,
    },
    /// The name is not that of a precision.
    #[error("`{name}` is not a precision; use single or double")]
    UnknownPrecision {
        /// The name given.
        name: String,
    },
    /// The text is not a usable bound.
    #[error(
        "`{text}` is not a bound; give a finite number that is not negative, such as 100 or 2.5"
    )]
    BadBound {
        /// The text given.
        text: String,
    },
    /// A product needs two inputs or more.
    #[error("a product needs at least two inputs, not {found}")]
    TooFewInputs {
        /// The number given.
        found: usize,
    },
    /// There is no input with this index.
    #[error("there is no input {index}: the product has {count}, counted from 0")]
    NoSuchInput {
        /// The index given.
        index: usize,
        /// The number of inputs.
        count: usize,
    },
    /// An input has no axes.
    #[error("the {} input is a single number; give it the shape (1,) or (1, 1)", ordinal(*input))]
    Scalar {
        /// The input, counted from 0.
        input: usize,
    },
    /// An input does not fit the product of those before it.
    #[error(
        "the {} input does not fit: {} times {} is undefined, because {}",
        ordinal(*input), tuple(left), tuple(right), mismatch(*input, left, right)
    )]
    ShapeMismatch {
        /// The input, counted from 0.
        input: usize,
        /// The shape of the product of the inputs before it.
        left: Vec<usize>,
        /// The shape of this input.
        right: Vec<usize>,
    },
    /// A vector in the middle makes the product something other than one chain of matrices.
    #[error(
        "the {} input is a vector in the middle, which this job cannot take; \
         make it a one-column matrix, or multiply in two steps",
        ordinal(*input)
    )]
    VectorInside {
        /// The input, counted from 0.
        input: usize,
    },
    /// An entry is NaN or infinite.
    #[error(
        "the {} input has NaN or infinity at index {}; replace or remove that entry",
        ordinal(*input), tuple(position)
    )]
    NotFinite {
        /// The input, counted from 0.
        input: usize,
        /// The entry's index along each axis, counted from 0.
        position: Vec<usize>,
    },
    /// An integer that is to be multiplied with floats is beyond their range.
    #[error(
        "the {} input has an integer beyond float64 at index {}, and another input has floats; \
         scale it down",
        ordinal(*input), tuple(position)
    )]
    BeyondFloat {
        /// The input, counted from 0.
        input: usize,
        /// The entry's index along each axis, counted from 0.
        position: Vec<usize>,
    },
    /// An array does not have the declared shape.
    #[error(
        "the {} input has shape {} and was declared as {}; {}",
        ordinal(*input), tuple(found), tuple(declared),
        if swapped(found) == *declared { "transposing it would fit" } else { "check the data, or declare this shape" }
    )]
    NotDeclaredShape {
        /// The input, counted from 0.
        input: usize,
        /// The shape declared.
        declared: Vec<usize>,
        /// The array's shape.
        found: Vec<usize>,
    },
    /// An entry is a fraction, or was rounded from text, where integers were declared.
    #[error(
        "the {} input was declared as {declared}, but its entry at index {} is not an exact \
         integer; give integers, or declare float64",
        ordinal(*input), tuple(position)
    )]
    NotInteger {
        /// The input, counted from 0.
        input: usize,
        /// The entry's index along each axis, counted from 0.
        position: Vec<usize>,
        /// The type declared.
        declared: DType,
    },
    /// An entry is larger than declared.
    #[error(
        "the {} input exceeds its declared bound of {bound} at index {}; \
         scale the data down, or agree on a larger bound",
        ordinal(*input), tuple(position)
    )]
    PastBound {
        /// The input, counted from 0.
        input: usize,
        /// The entry's index along each axis, counted from 0.
        position: Vec<usize>,
        /// The bound declared.
        bound: String,
    },
    /// A bound in a product of floats is beyond their range.
    #[error("the bound of the {} input is beyond float64; declare one below 1.7e308", ordinal(*input))]
    BoundBeyondFloat {
        /// The input, counted from 0.
        input: usize,
    },
    /// The exact product could exceed what all lanes together hold.
    #[error(
        "the exact product may need {needed} bits and four lanes hold {available}; \
         use smaller integers or fewer inputs, or convert to floats for a rounded result"
    )]
    TooManyBits {
        /// The bits needed, with the sign.
        needed: u64,
        /// The bits that always fit, with the sign.
        available: u64,
    },
    /// A chain of floats is so long that no precision is left.
    #[error("{found} inputs with floats leave no precision; multiply at most {most} at a time")]
    ChainTooLong {
        /// The number of inputs.
        found: usize,
        /// The most that can be taken.
        most: usize,
    },
    /// The result, or its error bound, is beyond its float type.
    #[error(
        "the product or its error bound is too large for {dtype}; scale the inputs down{}",
        if *dtype == DType::F32 { ", or convert one to float64" } else { "" }
    )]
    Overflow {
        /// The result's type.
        dtype: DType,
    },
    /// The text is not an expression.
    #[error("cannot read the expression at character {position}: {problem}")]
    BadExpression {
        /// The character, counted from 1; one past the last if the text ends too soon.
        position: usize,
        /// What is wrong there, and what to write.
        problem: &'static str,
    },
    /// An entrywise product has no factors, or too many.
    #[error("an entrywise product takes 1 to {most} inputs, not {found}")]
    FactorCount {
        /// The number of factors.
        found: usize,
        /// The most that can be taken.
        most: usize,
    },
    /// A variable has no input.
    #[error(
        "the expression uses {}, which is the {} input, but there {}; give one input for each letter, from A on",
        Variable(*variable), ordinal(*variable),
        if *found == 1 { "is only 1".into() } else { format!("are only {found}") }
    )]
    MissingInput {
        /// The variable, counted from 0.
        variable: usize,
        /// The number of inputs given.
        found: usize,
    },
    /// An input has no variable.
    #[error(
        "the {} input is {}, which the expression does not use; leave it out, or name the inputs \
         A, B, C and so on without gaps",
        ordinal(*input), Variable(*input)
    )]
    UnusedInput {
        /// The input, counted from 0.
        input: usize,
    },
    /// A factor of a term does not fit the product of those before it.
    #[error(
        "{} does not fit in `{term}`: {} times {} is undefined; {}",
        Variable(*input), tuple(left), tuple(right),
        if *entrywise { BROADCASTING } else { "columns must match rows, and stack axes must be equal or 1" }
    )]
    FactorMismatch {
        /// The term, without its coefficient.
        term: String,
        /// Whether its product is entrywise.
        entrywise: bool,
        /// The input, counted from 0.
        input: usize,
        /// The shape of the product of the factors before it.
        left: Vec<usize>,
        /// The shape of this input.
        right: Vec<usize>,
    },
    /// A term cannot be added to those before it.
    #[error(
        "`{term}` has shape {} and the terms before it have {}; {BROADCASTING}",
        tuple(right),
        tuple(left)
    )]
    TermMismatch {
        /// The term, without its coefficient.
        term: String,
        /// The shape of the sum of the terms before it.
        left: Vec<usize>,
        /// The shape of this term.
        right: Vec<usize>,
    },
    /// The result was asked for before each entry had arrived once on each lane.
    #[error("lane {lane} delivered {found} entries of a result that has {expected}")]
    Incomplete {
        /// The first such lane.
        lane: usize,
        /// The entries of the result.
        expected: usize,
        /// The entries written.
        found: usize,
    },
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
    format!("{cols} columns meet {rows} rows; {advice}")
}

/// A shape or a position as NumPy prints it.
fn tuple(numbers: &[usize]) -> String {
    let parts: Vec<_> = numbers.iter().map(usize::to_string).collect();
    format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
}
