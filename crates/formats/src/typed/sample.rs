//! The first rows of a typed table, as the rules for headers and labels see them.

use crossalign_tables::{Cell, Column, Table, ids};

use crate::layout;
use crate::layout::kind::{self, Kind};
use crate::layout::number::is_padded;
use crate::layout::sample::{Row, is_enough};

#[derive(Default)]
pub(super) struct Sample {
    /// The place of each row in the table.
    pub places: Vec<usize>,
    cells: Vec<Vec<(String, Kind)>>,
    /// Each row as a message quotes it.
    quotations: Vec<String>,
}

/// How a cell is shown, and its kind.
fn describe(cell: &Cell) -> (String, Kind) {
    let text = match cell {
        Cell::Float(value) if value.abs() >= 1e16 => format!("{value:.0}"),
        cell => ids::trim(&cell.to_string()).into(),
    };
    let kind = match cell {
        Cell::Empty | Cell::Text(_) if text.is_empty() => Kind::Empty,
        Cell::Text(_) if kind::of(&text) == Kind::Placeholder => Kind::Placeholder,
        Cell::Empty | Cell::Error => Kind::Placeholder,
        Cell::Float(value) if !value.is_finite() => Kind::Placeholder,
        Cell::Text(_) | Cell::Bytes(_) | Cell::Uuid(_) => Kind::Word,
        Cell::Time(..) | Cell::TimeOfDay(_) => Kind::Code,
        Cell::Duration(_) | Cell::Period(..) | Cell::Unread(_) => Kind::Other,
        Cell::Boolean(_)
        | Cell::Integer(_)
        | Cell::Formatted(_)
        | Cell::Float(_)
        | Cell::Decimal(_)
        | Cell::Uncalculated => Kind::Number,
    };
    (text, kind)
}

impl Sample {
    /// The first rows that are not blank, or else the first row.
    pub fn of(table: &Table) -> Self {
        let (mut sample, mut bytes) = (Self::default(), 0);
        let filled = (0..table.rows()).filter(|&row| !table.is_blank(row));
        let blank = filled.clone().next().is_none() && table.rows() > 0;
        for row in filled.chain(blank.then_some(0)) {
            let cells = Vec::from_iter(table.row(row).map(describe));
            bytes += cells.iter().map(|cell| cell.0.len() + 1).sum::<usize>();
            let shown = cells.iter().map(|cell| &cell.0[..]).filter(|text| !text.is_empty());
            sample.quotations.push(Vec::from_iter(shown).join(","));
            sample.places.push(row);
            sample.cells.push(cells);
            if is_enough(sample.places.len(), bytes) {
                break;
            }
        }
        sample
    }

    /// Settles the columns of digits that are text or a category, and so neither numbers nor words.
    /// They pass for labels if they look like codes, or if they are `is_spare` and cannot be data.
    pub fn judge_digits(&mut self, columns: &[Column], is_spare: impl Fn(usize) -> bool) {
        for (at, column) in columns.iter().enumerate() {
            let is_digits = |(text, kind): &(String, Kind)| match kind {
                Kind::Word => kind::of(text) == Kind::Number,
                kind => *kind == Kind::Number && column.is_category,
            };
            let cells = || self.cells.iter().map(|row| &row[at]);
            let has_words = cells().any(|cell| cell.1 == Kind::Word && !is_digits(cell));
            let are_codes = has_words || cells().any(|cell| is_padded(&cell.0));
            let is_named = kind::names_ids(&column.name) || kind::may_name_ids(&column.name);
            let kind = if are_codes || is_named || is_spare(at) { Kind::Word } else { Kind::Other };
            for (row, &place) in self.cells.iter_mut().zip(&self.places) {
                // Among words, `NA` is a word too.
                let is_word = has_words && matches!(column.cells[place], Cell::Text(_));
                if is_digits(&row[at]) || (is_word && row[at].1 == Kind::Placeholder) {
                    row[at].1 = kind;
                }
            }
        }
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        let row = |(nth, all): (usize, _)| {
            let all: &Vec<(String, Kind)> = all;
            let filled = all.iter().rposition(|cell| cell.1 != Kind::Empty).map_or(1, |at| at + 1);
            let cells = all[..filled].iter();
            let (cells, kinds) =
                cells.map(|(text, kind)| (layout::Cell { text, quoted: false }, *kind)).unzip();
            Row {
                onward: &self.quotations[nth],
                cells,
                kinds,
                padded_len: all.len(),
                after_gap: nth > 0 && self.places[nth] > self.places[nth - 1] + 1,
                comment: None,
            }
        };
        self.cells.iter().enumerate().map(row).collect()
    }
}
