//! A server's work for [`Map::grid`](crate::Map::grid): one pass over the grids, for all queries.

use crossalign_field::{Lane, MatMut, MatRef, Shape};

use crate::lazy::mul_add;
use crate::{LazyMatrix, Window};

/// The selectors that share one pass, and the most entries that they may pick from the grids at a time.
const SELECTORS: usize = 256;
const PICKED: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(crate) struct Grids {
    count: usize,
    shape: Shape,
    queries: usize,
    /// The pairs of selectors in a query.
    pairs: usize,
}

impl Grids {
    /// `None` if the shapes do not fit together.
    pub(crate) fn of([u, w, v]: [Shape; 3]) -> Option<Self> {
        let divide = |whole: usize, part: usize| {
            whole.checked_div(part).filter(|&it| it > 0 && whole.is_multiple_of(part))
        };
        let pairs = divide(u.cols, w.rows).filter(|_| u.rows == v.rows)?;
        let cols = divide(v.cols, pairs)?;
        Some(Self {
            count: divide(w.cols, cols)?,
            shape: Shape::new(w.rows, cols),
            queries: u.rows,
            pairs,
        })
    }

    pub(crate) fn output(self) -> Shape {
        Shape::new(self.queries, self.count)
    }
}

pub(crate) fn accumulate<L: Lane>(
    lane: &L,
    operands: [LazyMatrix<L::Word>; 3],
    window: &Window,
    mut sum: MatMut<L::Word>,
) {
    let ([u, w, v], grids) = (operands, Grids::of(operands.map(LazyMatrix::shape)));
    let Grids { shape: Shape { rows, cols }, pairs, .. } =
        grids.expect("a protocol has checked its shapes");
    let together = (SELECTORS / pairs).max(1);
    for first in window.rows.clone().step_by(together) {
        let queries = first..window.rows.end.min(first + together);
        let (selectors, side_by_side) =
            (queries.len() * pairs, (PICKED / (queries.len() * pairs * cols)).max(1));
        let [u, v] = [u, v].map(|it| {
            let part = it.window(queries.clone(), 0..it.shape().cols);
            part.with_view(|view| {
                Vec::from_iter(
                    (0..view.rows())
                        .flat_map(|row| &view.data()[row * view.strides().0..][..view.cols()])
                        .copied(),
                )
            })
        });
        for start in window.cols.clone().step_by(side_by_side) {
            let width = cols * side_by_side.min(window.cols.end - start);
            let (mut picked, part) = (
                vec![L::Word::default(); selectors * width],
                w.window(0..rows, start * cols..start * cols + width),
            );
            mul_add(
                lane,
                MatMut::new(&mut picked, selectors, width),
                LazyMatrix::Stored(MatRef::new(&u, selectors, rows)),
                part,
            );
            for (selector, (picked, v)) in picked.chunks(width).zip(v.chunks(cols)).enumerate() {
                let values = Vec::from_iter(picked.chunks(cols).map(|row| lane.dot(row, v)));
                let row = sum.row_mut(first - window.rows.start + selector / pairs);
                lane.add(&mut row[start - window.cols.start..][..values.len()], &values);
            }
        }
    }
}
