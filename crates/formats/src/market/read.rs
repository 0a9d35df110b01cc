//! Reading the size line and the entries into a dense matrix.

use std::cmp::Ordering;
use std::path::Path;

use crossalign_numeric::Array;
use num_bigint::BigInt;

use super::MarketError;
use super::banner::{self, Banner, Field, Symmetry};
use super::value::{self, Value};
use crate::csv::{decode_within_memory, line_of};
use crate::layout::number::excerpt;
use crate::{CellProblem, Input, ReadError, ReadOptions, limits};

/// A slice of the text that starts at a fault, and the fault.
type Stop<'a> = (&'a str, MarketError);

pub(crate) fn read(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    let decoded = decode_within_memory(bytes, options.encoding).map_err(ReadError::limit(path))?;
    let text = decoded.text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let input = if decoded.complete {
        Matrix::describe(text).and_then(|matrix| matrix.read())
    } else {
        let problem = CellProblem::Encoding { encoding: decoded.encoding };
        Err((&text[text.len()..], MarketError::Value(problem)))
    };
    input.map_err(|(at, problem)| match problem {
        MarketError::Limit(problem) => ReadError::Limit { path: path.into(), problem },
        problem => ReadError::Market { path: path.into(), line: line_of(text, at), problem },
    })
}

/// The lines that hold something, without their comments.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.split(['\n', '\r']).map(|line| line.split('%').next().unwrap_or(line).trim());
    lines.filter(|line| !line.is_empty() && !line.starts_with("# ") && *line != "#")
}

/// The words of a line that has exactly `count`, which is at most three.
fn fields(line: &str, count: usize) -> Option<[&str; 3]> {
    let (mut words, mut fields) = (line.split_whitespace(), ["1"; 3]);
    for field in &mut fields[..count] {
        *field = words.next()?;
    }
    words.next().is_none().then_some(fields)
}

fn index(text: &str, axis: &'static str, length: usize) -> Result<usize, MarketError> {
    // MATLAB and NumPy write a table of coordinates as floats.
    let whole = || text.parse::<f64>().ok().filter(|it| it.fract() == 0.0).map(|it| it as usize);
    let index = text.parse().ok().or_else(whole).filter(|index| (1..=length).contains(index));
    Ok(index.ok_or_else(|| MarketError::Index { axis, text: excerpt(text), length })? - 1)
}

struct Matrix<'a> {
    text: &'a str,
    banner: Banner,
    rows: usize,
    columns: usize,
    /// Whether a skew-symmetric array lists its diagonal.
    has_diagonal: bool,
}

enum Halt<'a> {
    /// The type cannot hold this entry, or the sum with it.
    Value(&'a str),
    Other(Stop<'a>),
}

impl<'a> Matrix<'a> {
    /// Reads the banner and the size, and checks the number of entries.
    fn describe(text: &'a str) -> Result<Self, Stop<'a>> {
        let words = banner::find(text).ok_or((text, MarketError::Banner))?;
        let banner = Banner::parse(words).map_err(|problem| (words, problem))?;
        let line = lines(text).next().unwrap_or(&text[text.len()..]);
        let (count, expected) = if banner.coordinate {
            (3, "the numbers of rows, columns and entries")
        } else {
            (2, "the numbers of rows and columns")
        };
        let sizes = fields(line, count).map(|sizes| sizes.map(str::parse::<usize>));
        let Some([Ok(rows), Ok(columns), Ok(listed)]) = sizes else {
            return Err((line, MarketError::Fields { expected }));
        };
        let all = limits::entries(&[rows, columns]).map_err(|limit| (line, limit.into()))?;
        if banner.symmetry != Symmetry::General && rows != columns {
            return Err((line, MarketError::NotSquare { rows, columns }));
        }
        let expected = match banner.symmetry {
            _ if banner.coordinate => listed,
            Symmetry::General => all,
            Symmetry::Symmetric => (all + rows) / 2,
            Symmetry::Skew => (all - rows) / 2,
        };
        let found = lines(text).skip(1).count();
        let has_diagonal =
            !banner.coordinate && banner.symmetry == Symmetry::Skew && found == expected + rows;
        if found != expected && !has_diagonal {
            return Err((line, MarketError::Count { expected, found }));
        }
        Ok(Self { text, banner, rows, columns, has_diagonal })
    }

    fn read(&self) -> Result<Input, Stop<'a>> {
        let Banner { coordinate, field, symmetry } = self.banner;
        let outcome = match field {
            Field::Real => self.fill::<f64>().map(Array::rounded_from_text),
            _ => match self.fill::<i64>() {
                Err(Halt::Value(text)) if value::parse::<BigInt>(text).is_some() => {
                    self.fill::<BigInt>()
                }
                outcome => outcome,
            },
        };
        let array = outcome.map_err(|halt| match halt {
            Halt::Value(text) => (text, value::explain(text, field != Field::Real)),
            Halt::Other(stop) => stop,
        })?;
        let facts = [
            (true, if coordinate { "coordinate" } else { "array" }),
            (field == Field::Pattern, "pattern"),
            (symmetry == Symmetry::Symmetric, "symmetric"),
            (symmetry == Symmetry::Skew, "skew-symmetric"),
            (
                field == Field::Real && self.has_long_integer(),
                "integers beyond 2^53 were rounded, because the banner says real",
            ),
        ];
        let facts: Vec<_> = facts.iter().filter(|it| it.0).map(|it| it.1).collect();
        Ok(Input::new("Matrix Market", array, Some(&facts.join(", "))))
    }

    fn has_long_integer(&self) -> bool {
        let values =
            lines(self.text).skip(1).filter_map(|line| line.split_whitespace().next_back());
        values.map(|text| text.trim_start_matches(['+', '-'])).any(|digits| {
            digits.bytes().all(|byte| byte.is_ascii_digit())
                && digits.parse::<u64>().map_or(true, |value| value > 1 << f64::MANTISSA_DIGITS)
        })
    }

    /// The places of an array file's entries: down each column, or its part in the lower triangle.
    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.columns).flat_map(move |column| {
            let first = match self.banner.symmetry {
                Symmetry::General => 0,
                Symmetry::Symmetric => column,
                Symmetry::Skew => column + usize::from(!self.has_diagonal),
            };
            (first..self.rows).map(move |row| (row, column))
        })
    }

    fn fill<T: Value>(&self) -> Result<Array<'static>, Halt<'a>> {
        let Self { text, rows, columns, banner: Banner { coordinate, field, symmetry }, .. } =
            *self;
        limits::room(rows * columns, T::BYTES)
            .map_err(|limit| Halt::Other((text, limit.into())))?;
        let mut values = vec![T::default(); rows * columns];
        let (count, expected) = match field {
            Field::Pattern => (2, "a row and a column"),
            _ if coordinate => (3, "a row, a column and a value"),
            _ => (1, "one value"),
        };
        let (mut places, mut triangle) = (self.places(), None);
        for line in lines(text).skip(1) {
            let stop = |problem| Halt::Other((line, problem));
            let words =
                fields(line, count).ok_or_else(|| stop(MarketError::Fields { expected }))?;
            let (row, column, word) = if coordinate {
                let row = index(words[0], "row", rows).map_err(stop)?;
                (row, index(words[1], "column", columns).map_err(stop)?, words[2])
            } else {
                let (row, column) = places.next().expect("the entries were counted");
                (row, column, words[0])
            };
            let unfit = || Halt::Value(if field == Field::Pattern { line } else { word });
            let value: T = value::parse(word).ok_or_else(unfit)?;
            values[row * columns + column].add(&value).ok_or_else(unfit)?;
            let mirrored = match (symmetry, row.cmp(&column)) {
                (Symmetry::Skew, Ordering::Equal) if value != T::default() => {
                    return Err(stop(MarketError::SkewDiagonal));
                }
                (Symmetry::General, _) | (_, Ordering::Equal) => continue,
                (_, side) if *triangle.get_or_insert(side) != side => {
                    return Err(stop(MarketError::BothTriangles));
                }
                (Symmetry::Symmetric, _) => value,
                (Symmetry::Skew, _) => value.negated().ok_or_else(unfit)?,
            };
            values[column * columns + row].add(&mirrored).ok_or_else(unfit)?;
        }
        Ok(Array::from_vec(&[rows, columns], values).expect("the shape was checked"))
    }
}
