//! A part of a matrix.

use std::ops::Range;

use crossalign_field::Shape;

/// A rectangle of a matrix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Window {
    /// Its rows.
    pub rows: Range<usize>,
    /// Its columns.
    pub cols: Range<usize>,
}

impl Window {
    /// All of a matrix.
    pub fn whole(shape: Shape) -> Self {
        Self { rows: 0..shape.rows, cols: 0..shape.cols }
    }

    /// Its size.
    pub fn shape(&self) -> Shape {
        Shape::new(self.rows.len(), self.cols.len())
    }
}
