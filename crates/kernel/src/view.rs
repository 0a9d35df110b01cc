//! Borrowed, strided views of matrices.

use std::fmt;
use std::ops::Range;

/// How many entries a view reaches, from its first to its last.
fn span(rows: usize, cols: usize, row_stride: usize, col_stride: usize) -> usize {
    if rows == 0 || cols == 0 {
        return 0;
    }
    let down = (rows - 1).saturating_mul(row_stride);
    let across = (cols - 1).saturating_mul(col_stride);
    down.saturating_add(across).saturating_add(1)
}

#[track_caller]
fn assert_fits(len: usize, rows: usize, cols: usize, row_stride: usize, col_stride: usize) {
    assert!(
        span(rows, cols, row_stride, col_stride) <= len && rows.checked_mul(cols).is_some(),
        "a {rows}x{cols} view with strides ({row_stride}, {col_stride}) does not fit in {len} entries"
    );
}

#[track_caller]
fn assert_window(rows: &Range<usize>, cols: &Range<usize>, height: usize, width: usize) {
    assert!(
        rows.start <= rows.end && rows.end <= height && cols.start <= cols.end && cols.end <= width,
        "the window {rows:?} x {cols:?} is not inside a {height}x{width} matrix"
    );
}

/// A read-only matrix whose entry `(r, c)` is `data[r * row_stride + c * col_stride]`.
pub struct MatRef<'a, T> {
    data: &'a [T],
    rows: usize,
    cols: usize,
    row_stride: usize,
    col_stride: usize,
}

impl<T> Clone for MatRef<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for MatRef<'_, T> {}

impl<'a, T> MatRef<'a, T> {
    /// Views `data` in row-major order.
    ///
    /// # Panics
    /// If `data` is shorter than `rows * cols`.
    #[track_caller]
    pub fn new(data: &'a [T], rows: usize, cols: usize) -> Self {
        Self::strided(data, rows, cols, cols, 1)
    }

    /// Views `data` with any strides, counted in entries.
    ///
    /// # Panics
    /// If an entry would lie outside `data`.
    #[track_caller]
    pub fn strided(
        data: &'a [T],
        rows: usize,
        cols: usize,
        row_stride: usize,
        col_stride: usize,
    ) -> Self {
        assert_fits(data.len(), rows, cols, row_stride, col_stride);
        Self { data, rows, cols, row_stride, col_stride }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The distance to the next row and to the next column.
    pub fn strides(&self) -> (usize, usize) {
        (self.row_stride, self.col_stride)
    }

    /// The underlying slice, which starts at entry `(0, 0)`.
    pub fn data(&self) -> &'a [T] {
        self.data
    }

    /// The entry at `(row, col)`.
    ///
    /// # Panics
    /// If it is outside the matrix.
    #[track_caller]
    pub fn get(&self, row: usize, col: usize) -> T
    where
        T: Copy,
    {
        assert!(row < self.rows && col < self.cols, "the entry is outside the matrix");
        self.data[row * self.row_stride + col * self.col_stride]
    }

    /// The same entries with rows and columns swapped.
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self {
            data: self.data,
            rows: self.cols,
            cols: self.rows,
            row_stride: self.col_stride,
            col_stride: self.row_stride,
        }
    }

    /// A rectangular part of the matrix.
    ///
    /// # Panics
    /// If a range runs backwards or past the matrix.
    #[must_use]
    #[track_caller]
    pub fn window(&self, rows: Range<usize>, cols: Range<usize>) -> Self {
        assert_window(&rows, &cols, self.rows, self.cols);
        let data = if rows.is_empty() || cols.is_empty() {
            &[]
        } else {
            &self.data[rows.start * self.row_stride + cols.start * self.col_stride..]
        };
        Self { data, rows: rows.len(), cols: cols.len(), ..*self }
    }
}

impl<T> fmt::Debug for MatRef<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MatRef({}x{})", self.rows, self.cols)
    }
}

/// A writable matrix whose rows are contiguous and do not overlap.
pub struct MatMut<'a, T> {
    data: &'a mut [T],
    rows: usize,
    cols: usize,
    row_stride: usize,
}

impl<'a, T> MatMut<'a, T> {
    /// Views `data` in row-major order.
    ///
    /// # Panics
    /// If `data` is shorter than `rows * cols`.
    #[track_caller]
    pub fn new(data: &'a mut [T], rows: usize, cols: usize) -> Self {
        Self::strided(data, rows, cols, cols)
    }

    /// Views `data` with rows that start `row_stride` entries apart.
    ///
    /// # Panics
    /// If rows would overlap, or an entry would lie outside `data`.
    #[track_caller]
    pub fn strided(data: &'a mut [T], rows: usize, cols: usize, row_stride: usize) -> Self {
        assert!(
            rows <= 1 || cols <= row_stride,
            "rows of {cols} entries overlap when they start {row_stride} apart"
        );
        assert_fits(data.len(), rows, cols, row_stride, 1);
        Self { data, rows, cols, row_stride }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The distance from one row to the next.
    pub fn row_stride(&self) -> usize {
        self.row_stride
    }

    /// The entries of one row.
    ///
    /// # Panics
    /// If the row is outside the matrix.
    #[track_caller]
    pub fn row_mut(&mut self, row: usize) -> &mut [T] {
        assert!(row < self.rows, "the row is outside the matrix");
        if self.cols == 0 {
            return &mut [];
        }
        &mut self.data[row * self.row_stride..][..self.cols]
    }

    /// The same view for a shorter time, so that this one can be used again afterwards.
    pub fn reborrow(&mut self) -> MatMut<'_, T> {
        MatMut { data: self.data, ..*self }
    }

    /// The underlying slice, which starts at entry `(0, 0)`.
    pub fn into_data(self) -> &'a mut [T] {
        self.data
    }
}

impl<T> fmt::Debug for MatMut<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MatMut({}x{})", self.rows, self.cols)
    }
}
