//! What a server computes on its shares.

use std::ops::Range;

use crossalign_field::{Field, MatMut, MatRef, Matrix, Shape};

use crate::CodeError;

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

/// A map of matrices in which every term is a product of as many operands as the code's degree.
pub trait Multilinear<F: Field>: Send + Sync + 'static {
    /// The operands that each kind of term multiplies. The default is one kind, of all `operands`.
    fn terms(&self, operands: usize) -> Vec<Vec<usize>> {
        vec![(0..operands).collect()]
    }

    /// The shape of the value, or why the operands do not fit together.
    fn output_shape(&self, operands: &[Shape]) -> Result<Shape, CodeError>;

    /// Adds the value's `window` to `sum`, which has the window's size. Operands are in row order.
    fn accumulate(&self, operands: &[MatRef<F>], window: &Window, sum: MatMut<F>);

    /// Whether a window takes only the same rows of this operand, so that a server need not verify
    /// the others.
    fn reads_by_rows(&self, _operand: usize) -> bool {
        false
    }
}

/// The matrix product of two or more operands.
#[derive(Debug, Clone, Copy, Default)]
pub struct Chain;

impl<F: Field> Multilinear<F> for Chain {
    fn output_shape(&self, operands: &[Shape]) -> Result<Shape, CodeError> {
        match operands {
            [first, .., last] if operands.windows(2).all(|pair| pair[0].cols == pair[1].rows) => {
                Ok(Shape::new(first.rows, last.cols))
            }
            _ => Err(CodeError::Shapes { map: "a matrix product", shapes: operands.to_vec() }),
        }
    }

    fn accumulate(&self, operands: &[MatRef<F>], window: &Window, sum: MatMut<F>) {
        let [first, middle @ .., last] = operands else {
            panic!("a chain has two or more operands")
        };
        let first = first.window(window.rows.clone(), 0..first.cols());
        let last = last.window(0..last.rows(), window.cols.clone());
        multiply_inwards(first, middle, last, sum);
    }

    fn reads_by_rows(&self, operand: usize) -> bool {
        operand == 0
    }
}

/// Works from the narrower end, so that a chain that ends in a vector never forms a matrix.
fn multiply_inwards<F: Field>(
    first: MatRef<F>,
    middle: &[MatRef<F>],
    last: MatRef<F>,
    sum: MatMut<F>,
) {
    let product = |a: MatRef<F>, b: MatRef<F>| {
        let mut product = Matrix::zeros(a.rows(), b.cols());
        F::mul_add(product.view_mut(), a, b);
        product
    };
    match middle {
        [] => F::mul_add(sum, first, last),
        [next, rest @ ..] if first.rows() <= last.cols() => {
            multiply_inwards(product(first, *next).view(), rest, last, sum);
        }
        [rest @ .., next] => multiply_inwards(first, rest, product(*next, last).view(), sum),
    }
}
