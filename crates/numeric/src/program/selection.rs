//! A slice of the labels of an input.

use crate::Labels;

/// An axis of an input that can have labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LabelAxis {
    /// The last but one.
    Rows,
    /// The last.
    Columns,
    /// The only one of a vector, whose labels may be on either side.
    Entries,
}

/// Evenly spaced labels of one axis of an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Selection {
    /// The input.
    pub input: usize,
    /// Its axis.
    pub axis: LabelAxis,
    /// The length of that axis.
    pub(super) whole: usize,
    first: usize,
    step: isize,
    pub(super) len: usize,
}

impl Selection {
    /// All of an axis of this length.
    pub fn all(input: usize, axis: LabelAxis, len: usize) -> Self {
        Self { input, axis, whole: len, first: 0, step: 1, len }
    }

    /// All of the axis that these are on.
    pub fn whole_axis(self) -> Self {
        Self::all(self.input, self.axis, self.whole)
    }

    pub(super) fn in_input(self, input: usize) -> Self {
        Self { input, ..self }
    }

    /// For labels that lie from index `at` on: those that so many indices reach, which begin at `start`
    /// and are `step` apart, and the first of the indices that has one.
    pub(super) fn sliced(
        self,
        at: usize,
        (start, step, len): (usize, isize, usize),
    ) -> Option<(usize, Self)> {
        let ends =
            [at, at + self.len - 1].map(|end| (end as isize - start as isize) * step.signum());
        let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let first = (low.max(0) as usize).div_ceil(step.unsigned_abs());
        let end = len.min(usize::try_from(high).ok()? / step.unsigned_abs() + 1);
        let len = end.checked_sub(first).filter(|&len| len > 0)?;
        let skipped = start.wrapping_add_signed(first as isize * step) - at;
        let step = if len > 1 { self.step * step } else { 1 };
        Some((first, Self { first: self.place(skipped), step, len, ..self }))
    }

    /// These among the input's labels, if it has them.
    pub fn of<'a>(&self, labels: &'a Labels) -> Option<Vec<&'a str>> {
        let all = match self.axis {
            LabelAxis::Rows => labels.rows.as_ref(),
            LabelAxis::Columns => labels.columns.as_ref(),
            LabelAxis::Entries => labels.rows.as_ref().or(labels.columns.as_ref()),
        };
        Some(self.among(all?)?.map(String::as_str).collect())
    }

    /// These among one thing for each index of the axis.
    pub(crate) fn among<'a, T>(&self, all: &'a [T]) -> Option<impl Iterator<Item = &'a T>> {
        (all.len() == self.whole).then(|| (0..self.len).map(|index| &all[self.place(index)]))
    }

    fn place(&self, index: usize) -> usize {
        self.first.wrapping_add_signed(index as isize * self.step)
    }
}
