//! What a server computes on its shares.

use crossalign_field::{Field, Lane, MatMut, Matrix, Shape};

use crate::grid::{self, Grids};
use crate::lazy::mul_add;
use crate::{CodeError, LazyMatrix, Window};

/// A multiple of a product of operands.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Term {
    /// The multiple, with its sign.
    pub coefficient: i64,
    /// Whether the product is entrywise, and not a chain of matrix products.
    pub entrywise: bool,
    /// The operands that are multiplied, in order. One may occur many times.
    pub factors: Vec<usize>,
}

impl Term {
    /// The matrix product of these operands.
    pub fn chain(factors: impl IntoIterator<Item = usize>) -> Self {
        Self { coefficient: 1, entrywise: false, factors: factors.into_iter().collect() }
    }

    fn is_entrywise(&self) -> bool {
        self.entrywise || self.factors.len() < 2
    }

    fn output_shape(&self, operands: &[Shape]) -> Option<Shape> {
        let shapes = self.factors.iter().map(|&factor| operands.get(factor).copied());
        let shapes: Vec<Shape> = shapes.collect::<Option<_>>()?;
        let fit = |pair: &[Shape]| match self.is_entrywise() {
            true => pair[0] == pair[1],
            false => pair[0].cols == pair[1].rows,
        };
        let shape = Shape::new(shapes.first()?.rows, shapes.last()?.cols);
        shapes.windows(2).all(fit).then_some(shape)
    }

    /// Leaves out the coefficient.
    fn accumulate<L: Lane>(
        &self,
        lane: &L,
        operands: &[LazyMatrix<L::Word>],
        window: &Window,
        mut sum: MatMut<L::Word>,
    ) {
        if let (&[first, ref middle @ .., last], false) = (&self.factors[..], self.entrywise) {
            let (first, last) = (operands[first], operands[last]);
            let first = first.window(window.rows.clone(), 0..first.shape().cols);
            let last = last.window(0..last.shape().rows, window.cols.clone());
            let middle: Vec<_> = middle.iter().map(|&factor| operands[factor]).collect();
            return multiply_inwards(lane, first, &middle, last, sum);
        }
        let Shape { rows, cols } = window.shape();
        let mut product = Matrix::zeros(rows, cols);
        for (place, &factor) in self.factors.iter().enumerate() {
            operands[factor].window(window.rows.clone(), window.cols.clone()).with_view(|view| {
                for i in (0..rows).filter(|_| cols > 0) {
                    let entries = &view.data()[i * view.strides().0..][..cols];
                    match place {
                        0 => product.row_mut(i).copy_from_slice(entries),
                        _ => lane.mul_entries(product.row_mut(i), entries),
                    }
                }
            });
        }
        (0..rows).for_each(|i| lane.add(sum.row_mut(i), product.row(i)));
    }
}

/// Works from the narrower end, so that a chain that ends in a vector never forms a matrix.
fn multiply_inwards<L: Lane>(
    lane: &L,
    first: LazyMatrix<L::Word>,
    middle: &[LazyMatrix<L::Word>],
    last: LazyMatrix<L::Word>,
    sum: MatMut<L::Word>,
) {
    let product = |a: LazyMatrix<L::Word>, b: LazyMatrix<L::Word>| {
        let mut product = Matrix::zeros(a.shape().rows, b.shape().cols);
        mul_add(lane, product.view_mut(), a, b);
        product
    };
    match middle {
        [] => mul_add(lane, sum, first, last),
        [next, rest @ ..] if first.shape().rows <= last.shape().cols => {
            multiply_inwards(
                lane,
                LazyMatrix::Stored(product(first, *next).view()),
                rest,
                last,
                sum,
            );
        }
        [rest @ .., next] => multiply_inwards(
            lane,
            first,
            rest,
            LazyMatrix::Stored(product(*next, last).view()),
            sum,
        ),
    }
}

/// A sum of terms, such as AB + C.
///
/// Terms below the top degree are filled up with a last operand, which must be the 1×1 matrix of
/// the constant 1 and is shared like any other.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Map {
    /// The terms.
    pub terms: Vec<Term>,
    /// Whether its one term is a [selection on a grid](Self::grid), in place of a product.
    is_grid: bool,
}

impl Map {
    /// The sum of these terms.
    pub fn of(terms: Vec<Term>) -> Self {
        Self { terms, is_grid: false }
    }

    /// u·W·v for each of several grids W, and each of several queries (u, v). The operands are given
    /// as `[u, w, v]`.
    ///
    /// The grids lie side by side in one operand, and each is a column of the value. A query is a row of
    /// u, of v and of the value. If it has several pairs of selectors, end to end, their values are added.
    pub fn grid(operands: [usize; 3]) -> Self {
        Self { terms: vec![Term::chain(operands)], is_grid: true }
    }

    fn grid_operands<T: Copy>(&self, operands: &[T]) -> Option<[T; 3]> {
        let factors = &self.terms.first().filter(|_| self.is_grid)?.factors;
        Some([*operands.get(factors[0])?, *operands.get(factors[1])?, *operands.get(factors[2])?])
    }

    /// The matrix product of so many operands.
    pub fn chain(operands: usize) -> Self {
        Self::of(vec![Term::chain(0..operands)])
    }

    /// Their entrywise product.
    pub fn entrywise(operands: usize) -> Self {
        Self::of(vec![Term { entrywise: true, ..Term::chain(0..operands) }])
    }

    /// The most factors in a term (N).
    pub fn degree(&self) -> usize {
        self.terms.iter().map(|term| term.factors.len()).max().unwrap_or(0)
    }

    /// Whether the last operand is the constant 1.
    pub fn needs_one(&self) -> bool {
        self.terms.iter().any(|term| term.factors.len() < self.degree())
    }

    /// For each term, the shares that a server multiplies, out of so many `operands`.
    pub fn shares_in_terms(&self, operands: usize) -> impl Iterator<Item = Vec<usize>> {
        let ones = std::iter::repeat(operands - 1);
        let filled = move |term: &Term| {
            term.factors.iter().copied().chain(ones.clone()).take(self.degree()).collect()
        };
        self.terms.iter().map(filled)
    }

    /// The shape of the value.
    ///
    /// # Errors
    /// If the operands do not fit together.
    pub fn output_shape(&self, operands: &[Shape]) -> Result<Shape, CodeError> {
        let misfit = || CodeError::Shapes { shapes: operands.to_vec() };
        if self.is_grid {
            return self
                .grid_operands(operands)
                .and_then(Grids::of)
                .map(Grids::output)
                .ok_or_else(misfit);
        }
        let variables = match operands {
            _ if !self.needs_one() => operands,
            [variables @ .., Shape { rows: 1, cols: 1 }] => variables,
            _ => return Err(misfit()),
        };
        let mut shapes = self.terms.iter().map(|term| term.output_shape(variables));
        let first = shapes.next().flatten().ok_or_else(misfit)?;
        shapes.all(|shape| shape == Some(first)).then_some(first).ok_or_else(misfit)
    }

    /// Adds the value's `window` to `sum`, which has the window's size.
    pub fn accumulate<L: Lane>(
        &self,
        lane: &L,
        operands: &[LazyMatrix<L::Word>],
        window: &Window,
        mut sum: MatMut<L::Word>,
    ) {
        if let Some(operands) = self.grid_operands(operands) {
            return grid::accumulate(lane, operands, window, sum);
        }
        let degree = self.degree();
        for term in &self.terms {
            let ones = (degree - term.factors.len()) as u64;
            if (term.coefficient, ones) == (1, 0) {
                term.accumulate(lane, operands, window, sum.reborrow());
                continue;
            }
            let last = operands[operands.len() - 1].window(0..1, 0..1);
            let one = L::element(last.with_view(|one| one.get(0, 0)));
            let scale = L::word(lane.enter(|| one.pow(ones) * L::Element::from(term.coefficient)));
            let mut product = Matrix::zeros(sum.rows(), sum.cols());
            term.accumulate(lane, operands, window, product.view_mut());
            (0..sum.rows()).for_each(|i| lane.add_scaled(sum.row_mut(i), scale, product.row(i)));
        }
    }

    /// Whether a window takes only the same rows of this operand, so that a server need not verify
    /// the others.
    pub fn reads_by_rows(&self, operand: usize) -> bool {
        let mut places = self.terms.iter().flat_map(|term| {
            let places = term.factors.iter().enumerate().filter(|&(_, &factor)| factor == operand);
            places.map(|(place, _)| term.is_entrywise() || place == 0)
        });
        places.next() == Some(true) && places.all(|by_rows| by_rows)
    }
}
