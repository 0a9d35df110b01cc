//! An owned matrix, and exact linear algebra on the small public matrices of a code.

use std::fmt;
use std::ops::{Index, IndexMut, Mul};

use crate::{Field, MatMut, MatRef};

/// Rows and columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
}

impl Shape {
    /// `rows` by `cols`.
    pub const fn new(rows: usize, cols: usize) -> Self {
        Self { rows, cols }
    }

    /// The number of entries.
    pub const fn area(self) -> usize {
        self.rows * self.cols
    }

    /// Each row and column, in row order.
    pub fn cells(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.area()).map(move |at| (at / self.cols, at % self.cols))
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows, self.cols)
    }
}

/// A dense matrix in row-major order. `Debug` shows only its shape.
#[derive(Clone, PartialEq, Eq)]
pub struct Matrix<F> {
    shape: Shape,
    entries: Vec<F>,
}

impl<F: Copy + Default> Matrix<F> {
    /// All zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::from_vec(rows, cols, vec![F::default(); rows * cols])
    }

    /// Entries in row-major order.
    ///
    /// # Panics
    /// Unless there are `rows · cols` of them.
    pub fn from_vec(rows: usize, cols: usize, entries: Vec<F>) -> Self {
        assert_eq!(entries.len(), rows * cols);
        Self { shape: Shape::new(rows, cols), entries }
    }

    /// The matrix whose entry (i, j) is `entry(i, j)`.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> F) -> Self {
        Self::from_vec(rows, cols, (0..rows * cols).map(|e| entry(e / cols, e % cols)).collect())
    }

    /// The matrix with these columns, each of length `rows`.
    pub fn from_columns(rows: usize, columns: &[Vec<F>]) -> Self {
        Self::from_fn(rows, columns.len(), |i, j| columns[j][i])
    }

    /// Rows and columns.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.shape.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.shape.cols
    }

    /// All entries, in row-major order.
    pub fn entries(&self) -> &[F] {
        &self.entries
    }

    /// One row.
    pub fn row(&self, i: usize) -> &[F] {
        &self.entries[i * self.cols()..][..self.cols()]
    }

    /// One row, to change.
    pub fn row_mut(&mut self, i: usize) -> &mut [F] {
        &mut self.entries[i * self.shape.cols..][..self.shape.cols]
    }

    /// A copy of one column.
    pub fn column(&self, j: usize) -> Vec<F> {
        (0..self.rows()).map(|i| self[(i, j)]).collect()
    }

    /// A view to read.
    #[doc(hidden)]
    pub fn view(&self) -> MatRef<'_, F> {
        MatRef::new(&self.entries, self.rows(), self.cols())
    }

    /// A view to write.
    #[doc(hidden)]
    pub fn view_mut(&mut self) -> MatMut<'_, F> {
        MatMut::new(&mut self.entries, self.shape.rows, self.shape.cols)
    }

    /// The given rows, in the given order.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        let entries = rows.iter().flat_map(|&i| self.row(i)).copied().collect();
        Self::from_vec(rows.len(), self.cols(), entries)
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.cols(), self.rows(), |i, j| self[(j, i)])
    }

    /// The matrix of each entry's image.
    pub fn map<G>(&self, convert: impl Fn(F) -> G) -> Matrix<G> {
        Matrix { shape: self.shape, entries: self.entries.iter().copied().map(convert).collect() }
    }
}

impl<F: Field> Matrix<F> {
    /// Whether every entry is zero.
    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(F::is_zero)
    }

    /// The rank.
    pub fn rank(&self) -> usize {
        self.clone().reduce().len()
    }

    /// A basis, as columns, of the vectors that this matrix sends to zero.
    pub fn null_space(&self) -> Self {
        let mut reduced = self.clone();
        let pivots = reduced.reduce();
        let free: Vec<usize> = (0..self.cols()).filter(|j| !pivots.contains(j)).collect();
        let mut basis = Self::zeros(self.cols(), free.len());
        for (k, &j) in free.iter().enumerate() {
            basis[(j, k)] = F::ONE;
            for (i, &pivot) in pivots.iter().enumerate() {
                basis[(pivot, k)] = -reduced[(i, j)];
            }
        }
        basis
    }

    /// Brings the matrix to reduced row echelon form, and gives each pivot's column.
    fn reduce(&mut self) -> Vec<usize> {
        let mut pivots = Vec::new();
        for j in 0..self.cols() {
            let top = pivots.len();
            let found = (top..self.rows()).find_map(|i| Some((i, self[(i, j)].inverse()?)));
            let Some((i, inverse)) = found else { continue };
            let pivot_row: Vec<F> = self.row(i).iter().map(|&x| x * inverse).collect();
            let cols = self.cols();
            self.entries.copy_within(top * cols..(top + 1) * cols, i * cols);
            self.row_mut(top).copy_from_slice(&pivot_row);
            for i in (0..self.rows()).filter(|&i| i != top) {
                let factor = -self[(i, j)];
                if !factor.is_zero() {
                    F::add_scaled(&mut self.row_mut(i)[j..], factor, &pivot_row[j..]);
                }
            }
            pivots.push(j);
        }
        pivots
    }
}

impl<F> Index<(usize, usize)> for Matrix<F> {
    type Output = F;

    fn index(&self, (i, j): (usize, usize)) -> &F {
        &self.entries[i * self.shape.cols..][..self.shape.cols][j]
    }
}

impl<F> IndexMut<(usize, usize)> for Matrix<F> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut F {
        &mut self.entries[i * self.shape.cols..][..self.shape.cols][j]
    }
}

impl<F: Field> Mul for &Matrix<F> {
    type Output = Matrix<F>;

    fn mul(self, other: Self) -> Matrix<F> {
        let mut product = Matrix::zeros(self.rows(), other.cols());
        F::mul_add(product.view_mut(), self.view(), other.view());
        product
    }
}

impl<F> fmt::Debug for Matrix<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({})", self.shape)
    }
}
