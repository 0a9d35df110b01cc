//! Which columns label the rows and which hold the numbers, by the user's choice or else by detection.

use crossalign_tables::ids;

use super::cell::Stop;
use super::index;
use super::kind::{self, Kind};
use super::known::Leading;
use super::number::{excerpt, is_integer};
use super::sample::{Row, project};
use crate::{CellProblem, ReadOptions};

/// How many names a message lists.
const LISTED_NAMES: usize = 20;

/// A table's columns, by which options are understood.
pub(crate) struct Names<'a> {
    /// One for each column after the margin, or none.
    pub names: &'a [String],
    pub margin: usize,
    /// The columns after the margin.
    pub width: usize,
}

/// The columns that the options name, counted from the margin.
#[derive(Default)]
pub(crate) struct Choice {
    pub columns: Vec<usize>,
    pub drop: Vec<usize>,
    pub labels: Vec<usize>,
    /// The names and numbers that were found.
    pub found: Vec<String>,
}

impl Names<'_> {
    /// A name comes before a number, and that before a name in another case.
    pub fn find(&self, flag: &'static str, column: &str) -> Result<Option<usize>, CellProblem> {
        let named = |is_meant: &dyn Fn(&str) -> bool| {
            let mut found = (0..self.names.len()).filter(|&at| is_meant(&self.names[at]));
            match (found.next(), found.next()) {
                (_, Some(_)) => Err(CellProblem::SameName { flag, column: column.into() }),
                (only, _) => Ok(only),
            }
        };
        let wanted = ids::plain(column);
        let numbered = || {
            wanted.parse::<usize>().ok()?.checked_sub(self.margin + 1).filter(|&at| at < self.width)
        };
        match named(&|name| name == wanted)?.or_else(numbered) {
            None => named(&|name| name.to_lowercase() == wanted.to_lowercase()),
            found => Ok(found),
        }
    }

    pub fn choose(&self, options: &ReadOptions) -> Result<Choice, CellProblem> {
        let mut choice = Choice::default();
        for (flag, column) in options.named_columns() {
            let Some(at) = self.find(flag, column)? else {
                if options.is_one_of_several {
                    continue;
                }
                let names = Vec::from_iter(
                    self.names.iter().take(LISTED_NAMES).map(|name| format!("{:?}", excerpt(name))),
                );
                let names =
                    names.join(", ") + if self.names.len() > LISTED_NAMES { " …" } else { "" };
                return Err(CellProblem::NoColumn {
                    flag,
                    column: column.clone(),
                    names,
                    width: self.margin + self.width,
                });
            };
            match flag {
                "--columns" => choice.columns.push(at),
                "--drop" => choice.drop.push(at),
                _ => choice.labels.push(at),
            }
            choice.found.push(column.clone());
        }
        Ok(choice)
    }
}

impl Choice {
    /// The columns to use, among those from `first` to `width`.
    pub fn kept(&self, first: usize, width: usize) -> Vec<usize> {
        let mut kept =
            if self.columns.is_empty() { (first..width).collect() } else { self.columns.clone() };
        kept.retain(|at| !self.drop.contains(at));
        kept
    }
}

/// Positions in a row.
#[derive(Clone)]
pub(crate) struct Columns {
    pub labels: Vec<usize>,
    pub values: Vec<usize>,
}

/// All that decides about the columns of one table.
pub(crate) struct Evidence<'r, 'a> {
    pub names: Names<'r>,
    pub choice: &'r Choice,
    pub known: Option<&'r Leading>,
    /// The first rows of data.
    pub rows: &'r [Row<'a>],
    /// Where the header is.
    pub header: &'a str,
    pub index: Option<bool>,
    /// Whether the caller wants the ids, and the rest may be anything.
    pub needs_ids: bool,
}

impl<'a> Evidence<'_, 'a> {
    fn name(&self, at: usize) -> Option<&str> {
        self.names.names.get(at).map(String::as_str)
    }

    fn names_ids(&self, at: usize) -> bool {
        self.name(at).is_some_and(|name| !name.is_empty() && kind::names_ids(name))
    }

    /// The label columns, and how many columns in front are no data.
    fn labels(&self, notes: &mut Vec<String>) -> Result<(Vec<usize>, usize), Stop<'a>> {
        let Choice { columns, drop, labels, .. } = self.choice;
        if !labels.is_empty() {
            let row_numbers = usize::from(self.name(0).is_some_and(kind::is_unnamed));
            return Ok((labels.clone(), self.known.map_or(row_numbers, |known| known.count)));
        } else if let Some(known) = self.known {
            return Ok((
                known.labels.iter().copied().filter(|at| !drop.contains(at)).collect(),
                known.count,
            ));
        }
        let left = Vec::from_iter((0..self.names.width).filter(|at| !drop.contains(at)));
        let Some(&first) = left.first() else { return Ok((Vec::new(), 0)) };
        // A column that cannot be data loses nothing by being labels.
        let is_spare = |at: usize| self.needs_ids || !(columns.is_empty() || columns.contains(&at));
        let (rows, names) =
            (project(self.rows, &left), [0, 1].map(|nth| self.name(*left.get(nth)?)));
        // Ids stay ids when every other column is dropped.
        let width = left.len().max(self.names.width.min(2));
        let count = match index::find(names, &rows, width, self.index, notes) {
            Err(_) if is_spare(first) => 1,
            found => found.map_err(|stop| Stop { column: first + 1, ..stop })?,
        };
        // pandas' row numbers would pair strangers.
        let is_row_numbers = self.needs_ids
            && self.index.is_none()
            && count < 2
            && names[0].is_some_and(kind::is_unnamed)
            && rows.iter().all(|row| is_integer(row.cells[0].text));
        if is_row_numbers {
            return Ok((
                left.iter().copied().find(|&at| self.names_ids(at)).into_iter().collect(),
                first + 1,
            ));
        } else if let Some(last) = count.checked_sub(1) {
            return Ok((vec![left[last]], left[last] + 1));
        }
        let may_be_ids =
            rows.iter().all(|row| row.kinds[0] != Kind::Number || is_integer(row.cells[0].text));
        let named = left.iter().copied().find(|&at| is_spare(at) && self.names_ids(at));
        let found = named.or((self.needs_ids && may_be_ids).then_some(first));
        Ok((found.filter(|_| self.index.is_none()).into_iter().collect(), 0))
    }

    pub fn columns(&self, notes: &mut Vec<String>) -> Result<Columns, Stop<'a>> {
        let mut guesses = Vec::new();
        let (labels, first) = self.labels(&mut guesses)?;
        let mut values = self.choice.kept(first, self.names.width);
        values.retain(|at| !labels.contains(at));
        let is_idle = self.needs_ids || (labels.is_empty() && !self.choice.columns.is_empty());
        notes.extend(guesses.into_iter().filter(|_| !is_idle));
        let among_values = values.iter().copied().find(|&at| at > 0 && self.names_ids(at));
        if let Some(at) = among_values.filter(|_| self.index != Some(false) && !self.needs_ids) {
            let text = excerpt(&self.names.names[at]);
            if labels.is_empty() {
                return Err(Stop {
                    at: self.header,
                    column: at + 1,
                    problem: CellProblem::MisplacedLabels { text },
                });
            }
            let argument = crate::cell_problem::as_argument(&text);
            notes.push(format!(
                "the column {text:?} was taken as data; pass --drop {argument} if it holds ids"
            ));
        }
        let lack = match (self.needs_ids, labels.is_empty(), values.is_empty()) {
            (true, true, _) => Some(CellProblem::NoIds),
            (false, _, true) if self.choice.found.is_empty() => Some(CellProblem::NoNumbers),
            (false, _, true) => Some(CellProblem::NoneLeft),
            _ => None,
        };
        if let Some(problem) = lack {
            return Err(Stop { at: self.header, column: 1, problem });
        }
        let [labels, values] =
            [labels, values].map(|all| all.into_iter().map(|at| at + self.names.margin).collect());
        Ok(Columns { labels, values })
    }
}
