//! Cutting a length into parts.

use std::ops::Range;

/// Cuts `0..len` into ranges of `step`, of which the last may be shorter.
#[inline(always)]
pub(crate) fn spans(len: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let span = start..len.min(start + step);
        start = span.end;
        (!span.is_empty()).then_some(span)
    })
}
