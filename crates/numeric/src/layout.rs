//! Where the entries of a batch of matrices lie in memory, and copying rectangles of them.

use std::ops::Range;

/// The entries worked on at a time, few enough to stay in the nearest cache.
pub(crate) const TILE: usize = 1024;

/// Columns copied together when they lie far apart: a cache line of the dense side.
const STRIP: usize = 8;

/// Array axes that together act as one index, as (length, stride), the fastest first.
#[derive(Clone)]
pub(crate) struct Axes {
    inner: (usize, isize),
    outer: Vec<(usize, isize)>,
    len: usize,
}

impl Axes {
    /// Joins axes, given slowest first, merging neighbours that continue each other.
    pub fn new(axes: impl DoubleEndedIterator<Item = (usize, isize)>) -> Self {
        let mut merged: Vec<(usize, isize)> = Vec::new();
        for (length, stride) in axes.rev().filter(|axis| axis.0 != 1) {
            match merged.last_mut() {
                Some(last) if last.1.checked_mul(last.0 as isize) == Some(stride) => {
                    last.0 *= length
                }
                _ => merged.push((length, stride)),
            }
        }
        let len = merged.iter().map(|axis| axis.0).product();
        let inner = if merged.is_empty() { (1, 0) } else { merged.remove(0) };
        Self { inner, outer: merged, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The distance in memory between neighbours.
    pub fn step(&self) -> usize {
        self.inner.1.unsigned_abs()
    }

    /// The offset of `index`, and how many indices from there on are evenly spaced.
    #[inline]
    fn locate(&self, index: usize) -> (isize, usize) {
        let (length, stride) = self.inner;
        if self.outer.is_empty() {
            return (index as isize * stride, length - index);
        }
        let (mut rest, within) = (index / length, index % length);
        let mut offset = within as isize * stride;
        for &(length, stride) in &self.outer {
            offset += (rest % length) as isize * stride;
            rest /= length;
        }
        (offset, length - within)
    }
}

/// A rectangle of one matrix of a batch.
#[derive(Debug, Clone)]
pub struct Rectangle {
    /// The matrix.
    pub item: usize,
    /// Its rows.
    pub rows: Range<usize>,
    /// Its columns.
    pub cols: Range<usize>,
}

impl Rectangle {
    pub(crate) fn len(&self) -> usize {
        self.rows.len() * self.cols.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Visits pieces of at most [`TILE`] entries, each as wide as possible.
    #[inline(always)]
    pub(crate) fn for_each_tile(&self, mut visit: impl FnMut(&Rectangle)) {
        let height = if self.len() <= TILE { TILE } else { (TILE / self.cols.len()).max(1) };
        for rows in pieces(self.rows.clone(), height) {
            for cols in pieces(self.cols.clone(), TILE) {
                visit(&Rectangle { item: self.item, rows: rows.clone(), cols });
            }
        }
    }

    /// Where `part` begins in a buffer that holds this rectangle with rows `stride` apart.
    pub(crate) fn offset_of(&self, part: &Rectangle, stride: usize) -> usize {
        (part.rows.start - self.rows.start) * stride + part.cols.start - self.cols.start
    }
}

/// Cuts a range into pieces of at most `size`.
#[inline(always)]
pub(crate) fn pieces(mut range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let piece = range.start..range.end.min(range.start + size);
        range.start = piece.end;
        (!piece.is_empty()).then_some(piece)
    })
}

/// The index that an axis of a result is part of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Batch,
    Rows,
    Cols,
}

/// An array seen as a batch of matrices.
#[derive(Clone)]
pub(crate) struct Layout {
    pub offset: usize,
    pub batch: Axes,
    pub rows: Axes,
    pub cols: Axes,
    /// Whether rows and columns have changed places.
    pub is_transposed: bool,
}

impl Layout {
    /// An array as one matrix, whose columns are its last axis.
    pub fn matrix(shape: &[usize], strides: &[isize], offset: usize) -> Self {
        let axes = |axes: Range<usize>| Axes::new(axes.map(|axis| (shape[axis], strides[axis])));
        let last = shape.len().saturating_sub(1);
        let (batch, rows, cols) = (axes(0..0), axes(0..last), axes(last..shape.len()));
        Self { offset, batch, rows, cols, is_transposed: false }
    }

    pub fn transposed(&self) -> Self {
        Self {
            rows: self.cols.clone(),
            cols: self.rows.clone(),
            is_transposed: !self.is_transposed,
            ..self.clone()
        }
    }

    /// The number of the area's first entry, and the steps down and across. Entries are numbered by
    /// item and row before any transposing.
    pub fn position(&self, area: &Rectangle) -> (u64, [u64; 2]) {
        let (rows, cols) = (self.rows.len, self.cols.len);
        let [down, across] = if self.is_transposed { [1, rows] } else { [cols, 1] };
        let first = area.item * rows * cols + area.rows.start * down + area.cols.start * across;
        (first as u64, [down as u64, across as u64])
    }

    pub fn contains(&self, area: &Rectangle) -> bool {
        area.item < self.batch.len
            && area.rows.end <= self.rows.len
            && area.cols.end <= self.cols.len
    }

    pub fn index(&self, item: usize, row: usize, col: usize) -> usize {
        let offset = self.batch.locate(item).0 + self.rows.locate(row).0 + self.cols.locate(col).0;
        self.offset.wrapping_add_signed(offset)
    }

    /// The indices between which the area lies, if no stride is negative.
    pub fn extent(&self, area: &Rectangle) -> Option<Range<usize>> {
        let last = self.index(area.item, area.rows.end - 1, area.cols.end - 1);
        let is_plain = self.rows.outer.is_empty() && self.cols.outer.is_empty();
        is_plain.then(|| self.index(area.item, area.rows.start, area.cols.start)..last + 1)
    }

    /// Converts the entries of `area` into `out`, with rows `stride` apart.
    pub fn gather<T, U>(
        &self,
        all: &[T],
        area: &Rectangle,
        (out, stride): (&mut [U], usize),
        convert: impl Fn(&T) -> U,
    ) {
        self.for_each_block(area, stride, |block, at| {
            block.gather(all, &mut out[at..], stride, &convert)
        });
    }

    /// Converts `values`, which hold `area` without gaps, into their places in `all`.
    pub fn scatter<T: Copy, U>(
        &self,
        values: &[T],
        area: &Rectangle,
        all: &mut [U],
        convert: impl Fn(T) -> U,
    ) {
        let stride = area.cols.len();
        self.for_each_block(area, stride, |block, at| {
            block.scatter(&values[at..], stride, all, &convert)
        });
    }

    /// Visits the evenly spaced parts of `area`, each with its offset in a buffer of that `stride`.
    #[inline(always)]
    fn for_each_block(&self, area: &Rectangle, stride: usize, mut visit: impl FnMut(Block, usize)) {
        let base = self.offset as isize + self.batch.locate(area.item).0;
        let mut row = area.rows.start;
        while row < area.rows.end {
            let (down, run) = self.rows.locate(row);
            let height = run.min(area.rows.end - row);
            let mut col = area.cols.start;
            while col < area.cols.end {
                let (across, run) = self.cols.locate(col);
                let width = run.min(area.cols.end - col);
                let steps = (self.rows.inner.1, self.cols.inner.1);
                let block = Block { start: base + down + across, height, width, steps };
                visit(block, (row - area.rows.start) * stride + col - area.cols.start);
                col += width;
            }
            row += height;
        }
    }
}

/// Entries with one step in memory between rows and another between columns.
struct Block {
    pub start: isize,
    pub height: usize,
    pub width: usize,
    pub steps: (isize, isize),
}

impl Block {
    #[inline(always)]
    fn index(&self, row: usize, col: usize) -> usize {
        (self.start + row as isize * self.steps.0 + col as isize * self.steps.1) as usize
    }

    #[inline(always)]
    pub fn gather<T, U>(&self, all: &[T], out: &mut [U], stride: usize, convert: impl Fn(&T) -> U) {
        if self.width < STRIP {
            for col in 0..self.width {
                for row in 0..self.height {
                    out[row * stride + col] = convert(&all[self.index(row, col)]);
                }
            }
        } else if self.steps.1 == 1 {
            for row in 0..self.height {
                convert_all(
                    &all[self.index(row, 0)..][..self.width],
                    &mut out[row * stride..],
                    &convert,
                );
            }
        } else {
            let transposed = self.steps.0.unsigned_abs() < self.steps.1.unsigned_abs();
            for cols in pieces(0..self.width, if transposed { STRIP } else { self.width }) {
                for row in 0..self.height {
                    for (to, col) in out[row * stride..][cols.clone()].iter_mut().zip(cols.clone())
                    {
                        *to = convert(&all[self.index(row, col)]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn scatter<T: Copy, U>(
        &self,
        values: &[T],
        stride: usize,
        all: &mut [U],
        convert: impl Fn(T) -> U,
    ) {
        if self.width < STRIP || self.steps.1 != 1 {
            for col in 0..self.width {
                for row in 0..self.height {
                    all[self.index(row, col)] = convert(values[row * stride + col]);
                }
            }
        } else {
            for row in 0..self.height {
                let to = &mut all[self.index(row, 0)..][..self.width];
                convert_all(&values[row * stride..], to, &|&from| convert(from));
            }
        }
    }
}

vectorised! {
fn convert_all<T, U, C: Fn(&T) -> U>(from: &[T], to: &mut [U], convert: &C) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = convert(from));
}
}
