//! The narrowest array that holds a typed table's values.

use std::path::Path;

use crossalign_numeric::{Array, Element};
use crossalign_tables::{Cell, ids};
use num_bigint::BigInt;

use super::frame::{Frame, Roles};
use super::grid::{Grid, Origin};
use crate::layout::number::{self, EXACT_LIMIT, excerpt};
use crate::layout::placeholder::boolean;
use crate::layout::remark::ROUNDED_INTEGERS;
use crate::layout::{gaps, known};
use crate::{CellProblem, Decimal, Input, Missing, ReadError, ReadOptions, limits};

enum Number {
    Integer(i64),
    Big(BigInt),
    Float(f64),
}

impl Number {
    /// The value of text that is spelled the way Rust parses it.
    fn parse(plain: &str) -> Option<Self> {
        let big = || number::big_integer(plain).map(Self::Big);
        let integer = plain.parse().map(Self::Integer).ok().or_else(big);
        integer.or_else(|| number::float(plain).map(Self::Float))
    }

    fn float(&self) -> Option<f64> {
        match self {
            Self::Integer(value) => Some(*value as f64),
            Self::Big(value) => number::float(&value.to_string()),
            Self::Float(value) => Some(*value),
        }
    }
}

pub(crate) fn read(grid: Grid, path: &Path, options: &ReadOptions) -> Result<Input, ReadError> {
    let frame = Frame::new(grid, path, options, false)?;
    let roles = frame.roles(options, false)?;
    let may_be_gaps = roles.columns.labels.is_empty()
        && (options.missing.is_some() || frame.table.columns.len() == 1);
    let mut rows = frame.rows(may_be_gaps);
    if options.missing.is_none() && frame.is_sheet() {
        rows.drain(..rows.iter().take_while(|&&row| frame.table.is_blank(row)).count());
    }
    frame.matrix(&roles, &rows, options)
}

/// Some rows of a table, and how they are to be read.
struct Reader<'a> {
    frame: &'a Frame,
    roles: &'a Roles,
    rows: &'a [usize],
    options: &'a ReadOptions,
    /// Whether the user has named the columns, and so takes their digits as numbers.
    are_chosen: bool,
}

impl Frame {
    /// These rows as a labelled matrix.
    pub fn matrix(
        &self,
        roles: &Roles,
        rows: &[usize],
        options: &ReadOptions,
    ) -> Result<Input, ReadError> {
        let (positions, are_chosen) = (&roles.columns.values, !roles.choice.columns.is_empty());
        if rows.is_empty() || positions.is_empty() {
            let problem =
                if rows.is_empty() { CellProblem::NoRows } else { CellProblem::NoNumbers };
            return Err(self.fault(None, self.margin, problem));
        }
        let row_labels = self.labels(roles, rows)?;
        let mut remark = self.remark(roles, row_labels.as_deref());
        let reader = Reader { frame: self, roles, rows, options, are_chosen };
        let (array, gaps) = reader.array(&mut remark.notes)?;
        remark.filled(options.missing, gaps);
        let label = |&at| Some(known::column_label(roles.known.as_ref(), self.name(at)?));
        Ok(Input {
            row_labels,
            column_labels: positions.iter().map(label).collect(),
            found_columns: roles.choice.found.clone(),
            is_counted: matches!(self.origin, Origin::Parquet { is_counted: true, .. }),
            ..Input::new(&self.origin.format(), array, remark.text().as_deref())
        })
    }
}

impl Reader<'_> {
    /// The array, and how many gaps were filled.
    fn array(&self, notes: &mut Vec<String>) -> Result<(Array<'static>, usize), ReadError> {
        let positions = &self.roles.columns.values;
        let (mut has_big, mut has_floats, mut has_long, mut gaps) =
            (false, false, false, Vec::new());
        for (place, number) in self.numbers().enumerate() {
            match number? {
                None => gaps.push(place),
                Some(Number::Integer(value)) => has_long |= (value as f64).abs() >= EXACT_LIMIT,
                Some(Number::Big(_)) => has_big = true,
                Some(Number::Float(_)) => has_floats = true,
            }
        }
        let needs_means = self.options.missing == Some(Missing::Mean) && !gaps.is_empty();
        let array = if has_floats || needs_means {
            let mut values = self.values(|number| number.float())?;
            if needs_means {
                gaps::fill_with_means(&mut values, positions.len(), &gaps).map_err(|column| {
                    self.frame.fault(None, positions[column], self.empty_column(positions[column]))
                })?;
            }
            notes.extend((has_long || has_big).then(|| ROUNDED_INTEGERS.into()));
            self.shaped(values).rounded_from_text()
        } else if has_big {
            self.shaped(self.values(|number| match number {
                Number::Integer(value) => Some(value.into()),
                Number::Big(value) => Some(value),
                Number::Float(_) => None,
            })?)
        } else {
            self.shaped(self.values(|number| match number {
                Number::Integer(value) => Some(value),
                _ => None,
            })?)
        };
        Ok((array, gaps.len()))
    }

    fn shaped<T: Element>(&self, values: Vec<T>) -> Array<'static> {
        let shape = [self.rows.len(), self.roles.columns.values.len()];
        Array::from_vec(&shape, values).expect("every row has the same length")
    }

    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let positions = &self.roles.columns.values;
        self.rows.iter().flat_map(move |&row| positions.iter().map(move |&at| (row, at)))
    }

    /// Row by row, with `None` for a gap that may be filled.
    fn numbers(&self) -> impl Iterator<Item = Result<Option<Number>, ReadError>> {
        self.places().map(|(row, at)| {
            self.number(row, at).map_err(|problem| self.frame.fault(Some(row), at, problem))
        })
    }

    /// The numbers as one type, with zeros for gaps.
    fn values<T: Default>(
        &self,
        convert: impl Fn(Number) -> Option<T>,
    ) -> Result<Vec<T>, ReadError> {
        let count = self.rows.len().saturating_mul(self.roles.columns.values.len());
        limits::room(count, size_of::<T>())
            .map_err(|limit| self.frame.fault(None, 0, CellProblem::Limit(limit)))?;
        let mut values = Vec::with_capacity(count);
        for ((row, at), number) in self.places().zip(self.numbers()) {
            let out_of_range = || {
                let text = excerpt(&self.frame.column(at).cells[row].to_string());
                self.frame.fault(Some(row), at, CellProblem::OutOfRange { text })
            };
            values.push(number?.map_or(Some(T::default()), &convert).ok_or_else(out_of_range)?);
        }
        Ok(values)
    }

    /// What flags call the column.
    fn name(&self, position: usize) -> String {
        let name = self.frame.name(position).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| (position + 1).to_string())
    }

    fn empty_column(&self, position: usize) -> CellProblem {
        CellProblem::EmptyColumn { name: self.name(position) }
    }

    fn number(&self, row: usize, position: usize) -> Result<Option<Number>, CellProblem> {
        let (frame, column) = (self.frame, self.frame.column(position));
        let cell = &column.cells[row];
        let text = || excerpt(ids::trim(&cell.to_string()));
        let gap = |problem: &dyn Fn() -> CellProblem| {
            if self.options.missing.is_some() { Ok(None) } else { Err(problem()) }
        };
        let words = || {
            let in_first_column = position == frame.margin && frame.width > 1;
            CellProblem::maybe_label(text(), row == 0 && frame.names.is_empty(), in_first_column)
                .unwrap_or_else(|| CellProblem::Words {
                    text: text(),
                    name: frame.name(position).filter(|name| !name.is_empty()).cloned(),
                    number: position + 1,
                })
        };
        let no_amounts =
            |stored| CellProblem::NotAmounts { name: self.name(position), stored, text: text() };
        let no_unit = |what| CellProblem::NoUnit { name: self.name(position), what };
        // Filling the gaps would make a column of a note beside the table.
        if position >= frame.margin + frame.width && !self.are_chosen && !frame.names.is_empty() {
            return Err(CellProblem::Unnamed { number: position + 1 });
        }
        let number = match cell {
            Cell::Empty => {
                return gap(&|| match column.cells.iter().all(|cell| *cell == Cell::Empty) {
                    true => self.empty_column(position),
                    false => CellProblem::Empty,
                });
            }
            Cell::Error => return gap(&|| CellProblem::Missing { text: text() }),
            Cell::Float(value) if value.is_nan() => {
                return gap(&|| CellProblem::NotFinite { text: text() });
            }
            Cell::Float(value) if value.is_infinite() => {
                return Err(CellProblem::NotFinite { text: text() });
            }
            Cell::Uncalculated => return Err(CellProblem::Uncalculated),
            Cell::Duration(_) => return Err(no_unit("a duration")),
            Cell::Period(..) => return Err(no_unit("a period")),
            Cell::Boolean(value) => Number::Integer((*value).into()),
            Cell::Integer(value) => Number::Integer(*value),
            Cell::Formatted(it) => Number::Integer(it.value),
            Cell::Float(value) => Number::Float(*value),
            Cell::Decimal(value) => Number::parse(&value.to_string())
                .ok_or_else(|| CellProblem::OutOfRange { text: text() })?,
            Cell::Text(written) => match ids::trim(written) {
                "" => return gap(&|| CellProblem::Empty),
                it if gaps::is_gap(it) => return gap(&|| CellProblem::Missing { text: text() }),
                it if boolean(it).is_none() && !number::is_number(it) => return Err(words()),
                _ if !self.are_chosen && !column.is_category => {
                    return Err(no_amounts("stored as text"));
                }
                it => self.parse(boolean(it).unwrap_or(it))?,
            },
            Cell::Bytes(_)
            | Cell::Uuid(_)
            | Cell::Time(..)
            | Cell::TimeOfDay(_)
            | Cell::Unread(_) => {
                return Err(words());
            }
        };
        let code = self.roles.known.as_ref().and_then(|known| known.gap);
        if column.is_category && !self.are_chosen {
            Err(no_amounts("a category"))
        } else if code.is_some() && number.float() == code {
            gap(&|| CellProblem::Missing { text: text() })
        } else {
            Ok(Some(number))
        }
    }

    /// A number that was stored as text.
    fn parse(&self, text: &str) -> Result<Number, CellProblem> {
        if self.options.decimal.is_none() && text.contains(',') {
            return Err(CellProblem::NumberAsText { text: excerpt(text) });
        }
        let mark = self.options.decimal.unwrap_or(Decimal::Point);
        let number = number::respell(text, mark, &mut String::new()).and_then(Number::parse);
        number.ok_or_else(|| number::diagnose(text, mark))
    }
}
