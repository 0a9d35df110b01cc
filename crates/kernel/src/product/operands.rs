//! The right operand and the result of a product: each is a matrix or a stack of separate blocks.

use std::marker::PhantomData;

use crate::{MatMut, MatRef};

/// Whether the entries of each row lie next to one another.
pub(crate) fn has_contiguous_rows<W>(matrix: MatRef<W>) -> bool {
    matrix.strides().1 == 1 || matrix.cols() == 1
}

/// A matrix to read. It has at least one row and one column.
#[derive(Clone, Copy)]
pub enum Input<'a, W = u64> {
    Matrix(MatRef<'a, W>),
    /// Rows of equal length.
    Blocks(&'a [&'a [W]]),
}

impl<'a, W: Copy> Input<'a, W> {
    #[inline(always)]
    pub fn rows(self) -> usize {
        match self {
            Self::Matrix(matrix) => matrix.rows(),
            Self::Blocks(blocks) => blocks.len(),
        }
    }

    #[inline(always)]
    pub fn cols(self) -> usize {
        match self {
            Self::Matrix(matrix) => matrix.cols(),
            Self::Blocks(blocks) => blocks[0].len(),
        }
    }

    /// The distance between rows, or zero if it varies.
    #[inline(always)]
    pub fn row_stride(self) -> usize {
        match self {
            Self::Matrix(matrix) => matrix.strides().0,
            Self::Blocks(_) => 0,
        }
    }

    /// The matrix, if its rows are not contiguous.
    #[inline(always)]
    pub fn scattered(self) -> Option<MatRef<'a, W>> {
        match self {
            Self::Matrix(matrix) if !has_contiguous_rows(matrix) => Some(matrix),
            _ => None,
        }
    }

    /// The transpose, if its rows are contiguous.
    pub fn columns(self) -> Option<MatRef<'a, W>> {
        match self {
            Self::Matrix(matrix) => Some(matrix.transpose()).filter(|&t| has_contiguous_rows(t)),
            Self::Blocks(_) => None,
        }
    }

    /// `len` entries from `(row, col)` on. The rows must be contiguous.
    #[inline(always)]
    pub fn segment(self, row: usize, col: usize, len: usize) -> &'a [W] {
        match self {
            Self::Matrix(matrix) => &matrix.data()[row * matrix.strides().0 + col..][..len],
            Self::Blocks(blocks) => &blocks[row][col..][..len],
        }
    }

    #[inline(always)]
    pub fn get(self, row: usize, col: usize) -> W {
        match self {
            Self::Matrix(matrix) => matrix.get(row, col),
            Self::Blocks(blocks) => blocks[row][col],
        }
    }
}

/// Exclusive access to a rectangle of a matrix. Unlike [`MatMut`], it does not claim the gaps
/// between its rows, so two threads can hold rectangles side by side.
pub struct Region<'a, W = u64> {
    start: *mut W,
    rows: usize,
    cols: usize,
    stride: usize,
    borrow: PhantomData<&'a mut [W]>,
}

// SAFETY: a region is the only way to its entries, as a mutable slice would be.
unsafe impl<W: Send> Send for Region<'_, W> {}

impl<'a, W> Region<'a, W> {
    pub fn new(matrix: MatMut<'a, W>) -> Self {
        let (rows, cols, stride) = (matrix.rows(), matrix.cols(), matrix.row_stride());
        Self { start: matrix.into_data().as_mut_ptr(), rows, cols, stride, borrow: PhantomData }
    }

    pub fn reborrow(&mut self) -> Region<'_, W> {
        Region { ..*self }
    }

    pub fn split_rows(self, at: usize) -> (Self, Self) {
        assert!(at < self.rows);
        let start = self.start.wrapping_add(at * self.stride);
        (Self { rows: at, ..self }, Self { start, rows: self.rows - at, ..self })
    }

    pub fn split_cols(self, at: usize) -> (Self, Self) {
        assert!(at < self.cols);
        let start = self.start.wrapping_add(at);
        (Self { cols: at, ..self }, Self { start, cols: self.cols - at, ..self })
    }

    #[inline(always)]
    pub fn row(&mut self, row: usize) -> &mut [W] {
        assert!(row < self.rows && self.cols > 0);
        // SAFETY: `MatMut` checked that its rows are in bounds and apart, and splits hand out
        // disjoint parts of them, so this row belongs to `self` alone.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(row * self.stride), self.cols) }
    }
}

/// Where a product goes.
pub enum Output<'a, 'b, W = u64> {
    /// The product is added to this matrix.
    AddTo(Region<'a, W>),
    /// The product replaces these rows.
    Replace(&'a mut [&'b mut [W]]),
}

impl<W: Copy + Default> Output<'_, '_, W> {
    #[inline(always)]
    pub fn row(&mut self, row: usize) -> &mut [W] {
        match self {
            Self::AddTo(region) => region.row(row),
            Self::Replace(blocks) => blocks[row],
        }
    }

    /// So many rows, from `first` on.
    #[inline(always)]
    pub fn rows<const N: usize>(&mut self, first: usize) -> [&mut [W]; N] {
        let rows: [*mut [W]; N] = match self {
            Self::AddTo(region) => std::array::from_fn(|index| region.row(first + index) as *mut _),
            Self::Replace(blocks) => std::array::from_fn(|index| &raw mut *blocks[first + index]),
        };
        // SAFETY: different rows do not overlap, and `self` stays borrowed for as long as they live.
        rows.map(|row| unsafe { &mut *row })
    }

    /// Whether the present entries count, when the inner index has got to `inner`.
    #[inline(always)]
    pub fn accumulates(&self, inner: usize) -> bool {
        inner > 0 || matches!(self, Self::AddTo(_))
    }

    /// Zeroes the rows if they are to be replaced, for methods that can only add.
    pub fn prepare_to_add(&mut self) {
        if let Self::Replace(blocks) = self {
            blocks.iter_mut().for_each(|block| block.fill(W::default()));
        }
    }
}
