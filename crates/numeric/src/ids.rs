//! Telling a column of ids from a column of data, by its name and by what it holds.

use std::collections::{HashMap, HashSet};

use crate::{Array, Labels, Values};

/// Names of a column of labels.
const ID_NAMES: [&str; 10] = [
    "",
    "#",
    "index",
    "idx",
    "unnamed: 0",
    "...1",
    "rowname",
    "rownames",
    "row.names",
    "row_names",
];

/// The last word of such a name, as in `patient_id`.
const ID_WORDS: [&str; 5] = ["id", "ids", "identifier", "uuid", "uid"];

/// Names that a column of labels often has, and a column of data sometimes.
const SUBJECTS: [&str; 32] = [
    "account",
    "case",
    "client",
    "code",
    "country",
    "customer",
    "date",
    "employee",
    "gene",
    "item",
    "key",
    "label",
    "member",
    "mrn",
    "name",
    "no",
    "nr",
    "number",
    "obs",
    "order",
    "participant",
    "patient",
    "person",
    "pid",
    "product",
    "record",
    "row",
    "sample",
    "student",
    "subject",
    "user",
    "year",
];

/// Words in the name of a column whose values are amounts, however they look.
const AMOUNTS: [&str; 14] = [
    "amount",
    "balance",
    "cost",
    "count",
    "cumulative",
    "income",
    "population",
    "price",
    "revenue",
    "salary",
    "sale",
    "score",
    "sum",
    "total",
];

/// A table has few columns of ids. More than so many that look like ids, by their names or by their
/// values, are its data.
const MOST_BY_NAME: usize = 10;
const MOST_BY_VALUES: usize = 2;

/// Among more columns that two tables share, some agree by chance.
const MOST_SHARED: usize = 10;

/// Whether a column of this name holds amounts: `total`, `Sales 2024`.
pub(crate) fn names_amounts(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    words.any(|word| AMOUNTS.contains(&word.strip_suffix('s').unwrap_or(word)))
}

/// Whether a column of this name holds labels, even if they are numbers.
pub fn names_ids(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let (first, last) = (words.next(), words.next_back());
    let stem = name.strip_suffix("ID").or_else(|| name.strip_suffix("Id"));
    ID_NAMES.contains(&lower.as_str())
        || lower.starts_with("unnamed: 0")
        || first == Some("id")
        || last.or(first).is_some_and(|word| ID_WORDS.contains(&word))
        || stem.is_some_and(|stem| stem.ends_with(char::is_lowercase))
        || lower.strip_suffix("id").is_some_and(|stem| SUBJECTS.contains(&stem))
}

/// Whether a column of this name may hold labels or data: `patient`, `Sample No.`, `zip_code`.
pub fn may_name_ids(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.next_back().is_some_and(|word| SUBJECTS.contains(&word) || word == "num")
}

/// The places of the first id that occurs twice.
pub fn first_repeat(ids: &[impl AsRef<str>]) -> Option<[usize; 2]> {
    let mut seen = HashMap::with_capacity(ids.len());
    ids.iter().enumerate().find_map(|(place, id)| Some([seen.insert(id.as_ref(), place)?, place]))
}

/// A matrix whose columns have names, as it was before any transposing.
pub struct NamedColumns<'a> {
    array: Array<'a>,
    names: &'a [String],
    has_row_labels: bool,
}

impl<'a> NamedColumns<'a> {
    /// `None` for anything else, such as a matrix with no header.
    pub fn of(array: &Array<'a>, labels: &'a Labels, transposed: bool) -> Option<Self> {
        let (array, names) = match transposed {
            true => (array.clone().transpose(), labels.rows.as_deref()?),
            false => (array.clone(), labels.columns.as_deref()?),
        };
        let has_row_labels = labels.rows.is_some() && labels.columns.is_some();
        matches!(array.shape(), &[rows, columns] if rows > 1 && columns == names.len())
            .then_some(Self { array, names, has_row_labels })
    }

    fn integer(&self, row: usize, column: usize) -> Option<i128> {
        let (at, whole) = (self.array.place(&[row, column]), |it: f64| {
            (it.fract() == 0.0 && it.abs() < 1e30).then_some(it as i128)
        });
        Some(match self.array.buffer() {
            Values::I8(all) => all[at].into(),
            Values::I16(all) => all[at].into(),
            Values::I32(all) => all[at].into(),
            Values::I64(all) => all[at].into(),
            Values::U8(all) => all[at].into(),
            Values::U16(all) => all[at].into(),
            Values::U32(all) => all[at].into(),
            Values::U64(all) => all[at].into(),
            Values::F32(all) => whole(all[at].into())?,
            Values::F64(all) => whole(all[at])?,
            Values::BigInt(all) => {
                i128::try_from(&all[at]).ok().filter(|it| it.unsigned_abs() < 1 << 100)?
            }
            _ => return None,
        })
    }

    /// A column's entries, if they are integers and no two are the same.
    fn distinct(&self, column: usize) -> Option<Vec<i128>> {
        let mut seen = HashSet::new();
        (0..self.array.shape()[0])
            .map(|row| self.integer(row, column).filter(|&it| seen.insert(it)))
            .collect()
    }

    /// The columns that both tables have under one name and that may be ids, each with its distinct
    /// integers in both.
    pub(crate) fn common(&self, other: &Self) -> Vec<(&'a str, [Vec<i128>; 2])> {
        let theirs: HashMap<_, _> = other
            .names
            .iter()
            .enumerate()
            .map(|(column, name)| (name.to_lowercase(), column))
            .collect();
        let mut shared =
            Vec::from_iter(self.names.iter().enumerate().filter_map(|(column, name)| {
                let other_column = *theirs.get(&name.to_lowercase())?;
                Some((name.as_str(), [self.distinct(column)?, other.distinct(other_column)?]))
            }));
        if shared.len() > MOST_SHARED {
            let mut likely = self.likely_ids();
            shared.retain(|(name, _)| {
                likely.iter().position(|it| it == name).map(|at| likely.swap_remove(at)).is_some()
            });
        }
        shared
    }

    /// The names of the columns that look like ids.
    pub fn likely_ids(&self) -> Vec<&'a str> {
        let (mut by_name, mut by_data) = (Vec::new(), Vec::new());
        for (column, name) in self.names.iter().enumerate() {
            let distinct = self.distinct(column);
            let is_whole =
                || (0..self.array.shape()[0]).all(|row| self.integer(row, column).is_some());
            if (names_ids(name) && !name.is_empty() && is_whole())
                || (may_name_ids(name) && distinct.is_some())
            {
                by_name.push(name.as_str());
            } else if !names_amounts(name)
                && distinct.is_some_and(|it| are_serial(&it, column == 0 && !self.has_row_labels))
            {
                by_data.push(name.as_str());
            }
        }
        let few = [(by_name, MOST_BY_NAME), (by_data, MOST_BY_VALUES)].into_iter();
        few.filter(|(found, most)| found.len() <= *most).flat_map(|(found, _)| found).collect()
    }
}

/// Whether distinct integers look handed out, and not measured. Less will do in a first column.
fn are_serial(values: &[i128], is_first: bool) -> bool {
    let (count, least, most) =
        values.iter().fold((0, i128::MAX, 0), |(count, least, most), &it| {
            (count + 1, least.min(it), most.max(it))
        });
    if least < 0 || count < 3 {
        return false;
    }
    let (span, digits) =
        (most - least + 1, |it: i128| it.checked_ilog10().map_or(1, |log| log + 1));
    let is_dense = span <= 2 * count && (count >= 5 || least >= 100);
    // Among so many measurements in so small a range, two would be the same.
    let never_collide = count >= 20 && count * count > 10 * span;
    let has_one_length = digits(least) == digits(most)
        && digits(least) >= if is_first && count >= 8 { 3 } else { 6 };
    // A short list that ascends or descends is as likely a ranking or a running total.
    let is_ordered = values.is_sorted() || values.iter().rev().is_sorted();
    is_dense
        || never_collide
        || if is_ordered {
            count >= 20 && (has_one_length || values.is_sorted())
        } else {
            has_one_length
        }
}

/// What the command offers for a column of ids.
pub const REMEDY: &str = "leave it out with --drop or make it the labels with --index-column";

/// What to tell the owner of `table` about a column of it that looks like ids.
pub fn warning(table: &str, column: &str) -> String {
    format!(
        "the column {column:?} of {table} looks like ids, and is used as data; if they are ids, {REMEDY}"
    )
}
