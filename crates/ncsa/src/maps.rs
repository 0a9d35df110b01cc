//! Maps beside the chain product that servers can compute on N-CSA shares.

use crossalign_codec::{Chain, CodeError, Multilinear, Window};
use crossalign_field::{Field, MatMut, MatRef, Matrix, Shape};

/// The entrywise product of operands of one shape.
#[derive(Debug, Clone, Copy, Default)]
pub struct Entrywise;

impl<F: Field> Multilinear<F> for Entrywise {
    fn output_shape(&self, operands: &[Shape]) -> Result<Shape, CodeError> {
        match operands {
            [first, rest @ ..] if rest.iter().all(|shape| shape == first) => Ok(*first),
            _ => Err(CodeError::Shapes { map: "an entrywise product", shapes: operands.to_vec() }),
        }
    }

    fn accumulate(&self, operands: &[MatRef<F>], window: &Window, mut sum: MatMut<F>) {
        let mut product = F::zeros(window.cols.len());
        for (i, row) in window.rows.clone().enumerate() {
            let mut factors = operands
                .iter()
                .map(|operand| &operand.data()[row * operand.strides().0..][window.cols.clone()]);
            product.copy_from_slice(factors.next().expect("a product has a factor"));
            factors.for_each(|factor| F::mul_entries(&mut product, factor));
            F::add_entries(sum.row_mut(i), &product);
        }
    }

    fn reads_by_rows(&self, _: usize) -> bool {
        true
    }
}

/// A multiple of a product of operands.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Term {
    /// The multiple.
    pub coefficient: i64,
    /// Whether the product is entrywise, rather than of matrices.
    pub entrywise: bool,
    /// The operands that are multiplied, in order. One may occur many times.
    pub factors: Vec<usize>,
}

impl Term {
    fn map<F: Field>(&self) -> &dyn Multilinear<F> {
        if self.entrywise || self.factors.len() < 2 { &Entrywise } else { &Chain }
    }
}

/// A sum of terms, such as AB + C.
///
/// Terms below the top degree are filled up with a last operand, which must be the 1×1 matrix of
/// the constant 1 and is shared like any other.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Polynomial(pub Vec<Term>);

impl Polynomial {
    /// The total degree (N).
    pub fn degree(&self) -> usize {
        self.0.iter().map(|term| term.factors.len()).max().unwrap_or(0)
    }

    /// Whether the last operand is the constant 1.
    pub fn needs_one(&self) -> bool {
        self.0.iter().any(|term| term.factors.len() < self.degree())
    }
}

impl<F: Field> Multilinear<F> for Polynomial {
    fn terms(&self, operands: usize) -> Vec<Vec<usize>> {
        let ones = || std::iter::repeat(operands - 1);
        let filled =
            |term: &Term| term.factors.iter().copied().chain(ones()).take(self.degree()).collect();
        self.0.iter().map(filled).collect()
    }

    fn output_shape(&self, operands: &[Shape]) -> Result<Shape, CodeError> {
        let misfit = || CodeError::Shapes { map: "this polynomial", shapes: operands.to_vec() };
        let variables = match operands {
            _ if !self.needs_one() => operands,
            [variables @ .., Shape { rows: 1, cols: 1 }] => variables,
            _ => return Err(misfit()),
        };
        let shape = |term: &Term| {
            let factors = term.factors.iter().map(|&factor| variables.get(factor).copied());
            term.map::<F>().output_shape(&factors.collect::<Option<Vec<_>>>()?).ok()
        };
        let first = self.0.first().and_then(shape).ok_or_else(misfit)?;
        self.0.iter().all(|term| shape(term) == Some(first)).then_some(first).ok_or_else(misfit)
    }

    fn accumulate(&self, operands: &[MatRef<F>], window: &Window, mut sum: MatMut<F>) {
        let (one, degree) = (operands[operands.len() - 1].get(0, 0), self.degree());
        for term in &self.0 {
            let factors: Vec<MatRef<F>> = term.factors.iter().map(|&at| operands[at]).collect();
            let scale = F::from(term.coefficient) * one.pow([(degree - factors.len()) as u64]);
            if scale.is_one() {
                term.map().accumulate(&factors, window, sum.reborrow());
                continue;
            }
            let mut product = Matrix::zeros(sum.rows(), sum.cols());
            term.map().accumulate(&factors, window, product.view_mut());
            (0..sum.rows()).for_each(|i| F::add_scaled(sum.row_mut(i), scale, product.row(i)));
        }
    }

    fn reads_by_rows(&self, operand: usize) -> bool {
        let mut places = self.0.iter().flat_map(|term| {
            let places = term.factors.iter().enumerate().filter(|&(_, &factor)| factor == operand);
            places.map(|(place, _)| term.map::<F>().reads_by_rows(place))
        });
        places.next() == Some(true) && places.all(|by_rows| by_rows)
    }
}
