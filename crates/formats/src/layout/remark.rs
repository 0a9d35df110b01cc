//! The summary's account of how a table was read.

use super::number::excerpt;
use crate::Missing;

/// What the file is like, in a word or two each, and then the guesses that the user should check.
#[derive(Clone, Default)]
pub(crate) struct Remark {
    pub facts: Vec<String>,
    pub notes: Vec<String>,
}

impl Remark {
    pub fn header_and_labels(&mut self, has_header: bool, labels: usize) {
        self.facts.extend(has_header.then(|| "header".into()));
        self.facts.extend(match labels {
            0 => None,
            1 => Some("label column".into()),
            _ => Some(counted(labels, "label column")),
        });
    }

    pub fn titles(&mut self, count: usize, first: &str) {
        if count > 0 {
            self.facts.push(format!("title {:?} skipped", excerpt(first.trim())));
            self.skipped(count - 1, "more title line");
        }
    }

    pub fn skipped(&mut self, count: usize, thing: &str) {
        self.facts.extend((count > 0).then(|| format!("{} skipped", counted(count, thing))));
    }

    pub fn filled(&mut self, missing: Option<Missing>, gaps: usize) {
        if let Some(missing) = missing {
            let filling = if missing == Missing::Mean { "the column's mean" } else { "0" };
            self.notes.insert(0, format!("{} filled with {filling}", counted(gaps, "gap")));
        }
    }

    pub fn last_label(&mut self, label: &str) {
        let totals = ["total", "totals", "grand total", "sum"];
        if totals.iter().any(|word| label.eq_ignore_ascii_case(word)) {
            self.notes.push(format!("the row {label:?} was taken as data"));
        }
    }

    pub fn text(self) -> Option<String> {
        let facts = (!self.facts.is_empty()).then(|| self.facts.join(", "));
        let parts = Vec::from_iter(facts.into_iter().chain(self.notes));
        (!parts.is_empty()).then(|| parts.join(". "))
    }
}

/// The note for integers that had to become floats.
pub(crate) const ROUNDED_INTEGERS: &str =
    "integers beyond 2^53 were rounded, because other cells are fractions";

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
