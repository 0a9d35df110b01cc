//! A matrix whose entries may be drawn from a seed only when they are needed.

use std::ops::Range;

use crossalign_field::{Lane, MatMut, MatRef, Shape};
use rayon::prelude::*;

/// The most bytes that are drawn at a time. So many keep the kernel at its full speed.
const MOST_BYTES: usize = 16 << 20;
/// A thin product gains nothing from large pieces, so it takes so many entries for each time that
/// it uses one, and they stay in the cache.
const ENTRIES_FOR_EACH_USE: usize = 1 << 14;
/// Rows are drawn whole while there are more than this.
const FEW_ROWS: usize = 1024;
/// The entries that one thread draws in a go.
const RUN: usize = 1 << 16;

/// Writes the entries of a stream from some position on.
pub type Draw<'a, W> = &'a (dyn Fn(usize, &mut [W]) + Sync);

/// An operand of a [`Map`](crate::Map), in row order.
#[derive(Clone, Copy)]
pub enum LazyMatrix<'a, W> {
    /// Its entries are at hand.
    Stored(MatRef<'a, W>),
    /// They are part of a stream.
    Drawn {
        /// The stream.
        draw: Draw<'a, W>,
        /// The position of its first entry.
        start: usize,
        /// The distance between its rows.
        stride: usize,
        /// Its size.
        shape: Shape,
    },
}

impl<W: Copy + Default + Send + Sync> LazyMatrix<'_, W> {
    pub(crate) fn shape(self) -> Shape {
        match self {
            Self::Stored(view) => Shape::new(view.rows(), view.cols()),
            Self::Drawn { shape, .. } => shape,
        }
    }

    pub(crate) fn window(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        match self {
            Self::Stored(view) => Self::Stored(view.window(rows, cols)),
            Self::Drawn { draw, start, stride, .. } => {
                let start = start + rows.start * stride + cols.start;
                Self::Drawn { draw, start, stride, shape: Shape::new(rows.len(), cols.len()) }
            }
        }
    }

    /// Gives `work` all its entries.
    pub(crate) fn with_view<T>(self, work: impl FnOnce(MatRef<W>) -> T) -> T {
        let (draw, start, stride, shape) = match self {
            Self::Stored(view) => return work(view),
            Self::Drawn { draw, start, stride, shape } => (draw, start, stride, shape),
        };
        let mut entries = vec![W::default(); shape.area()];
        let (len, step) =
            if stride == shape.cols { (RUN, RUN) } else { (shape.cols.max(1), stride) };
        let runs = entries.par_chunks_mut(len).with_min_len(RUN.div_ceil(len));
        runs.enumerate().for_each(|(index, run)| draw(start + index * step, run));
        work(MatRef::new(&entries, shape.rows, shape.cols))
    }

    /// If it is too large to draw at once for so many `uses`, the side to halve: 0 for its rows.
    fn side_to_halve(self, uses: usize) -> Option<usize> {
        let Self::Drawn { shape, .. } = self else { return None };
        let most =
            ENTRIES_FOR_EACH_USE.saturating_mul(uses.max(8)).min(MOST_BYTES / size_of::<W>());
        (shape.area() > most)
            .then_some(usize::from(shape.rows <= FEW_ROWS && shape.rows < shape.cols))
    }
}

/// `sum += a · b`, with only a piece of either drawn at a time.
pub(crate) fn mul_add<L: Lane>(
    lane: &L,
    mut sum: MatMut<L::Word>,
    a: LazyMatrix<L::Word>,
    b: LazyMatrix<L::Word>,
) {
    let sides @ [m, _, n] = [a.shape().rows, a.shape().cols, b.shape().cols];
    if m == 0 || n == 0 {
        return;
    }
    let Some(side) = a.side_to_halve(n).or(b.side_to_halve(m).map(|side| side + 1)) else {
        return a.with_view(|a| b.with_view(|b| lane.mul_add(sum, a, b)));
    };
    for half in [0..sides[side] / 2, sides[side] / 2..sides[side]] {
        let mut ranges = sides.map(|len| 0..len);
        ranges[side] = half;
        let ([rows, inner, cols], stride) = (ranges, sum.row_stride());
        let part = &mut sum.reborrow().into_data()[rows.start * stride + cols.start..];
        let part = MatMut::strided(part, rows.len(), cols.len(), stride);
        mul_add(lane, part, a.window(rows, inner.clone()), b.window(inner, cols));
    }
}
