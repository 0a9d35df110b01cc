//! A polynomial whose one owner sees all inputs, from arrays to operands and an assembler.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigUint;

use super::Expression;
use super::entrywise::EntrywiseSummand;
use super::fixed_point::{FixedPoint, float_lanes};
use super::frame::Frame;
use crate::assembler::Target;
use crate::chain::{check_memory, integer_bound, wanted_bits};
use crate::entries::Entries;
use crate::lanes::lanes_for;
use crate::magnitude::Magnitude;
use crate::memory::fits_in_memory;
use crate::options::float_result;
use crate::{Array, Assembler, DType, Geometry, NumericError, Operand, Options, check};

/// The way from one owner's arrays to the residues of an [`Expression`] and back.
///
/// For each item of the batch and modulo each lane, the caller multiplies the operands of each
/// term, as a chain or entrywise, and writes the sum of these products times their coefficients
/// to the assembler. Scales depend on the data and stay with the owner.
#[derive(Clone)]
pub struct PolynomialConversion<'a> {
    frame: Frame,
    operands: Vec<Operand<'a>>,
    operand_shapes: Vec<(usize, usize)>,
    target: Target,
}

/// A term with its inputs.
pub(super) struct Product<'a> {
    pub coefficient: i64,
    pub arrays: Vec<Array<'a>>,
    /// `None` if the product is entrywise.
    pub chain: Option<Geometry>,
}

impl<'a> PolynomialConversion<'a> {
    /// Scans the inputs, which are A, B, C, … in order, and chooses scales and lanes.
    ///
    /// # Errors
    /// If inputs and variables do not pair off, the shapes do not fit, an entry is not finite, or
    /// the result is out of range.
    pub fn new(
        expression: &Expression,
        inputs: &[Array<'a>],
        options: Options,
    ) -> Result<Self, NumericError> {
        expression.check_inputs(inputs.len())?;
        let (frame, chains) = Frame::new(expression.terms(), inputs, options.fold)?;
        if !fits_in_memory(frame.entries(), 8) {
            return Err(NumericError::TooLarge { shape: frame.shape });
        }
        chains.iter().flatten().try_for_each(|chain| check_memory(chain, options.spill))?;
        let products: Vec<_> = (expression.terms().iter().zip(chains))
            .map(|(term, chain)| Product {
                coefficient: term.coefficient,
                arrays: term.factors.iter().map(|&input| inputs[input].clone()).collect(),
                chain,
            })
            .collect();
        let known_zero = products.iter().all(|product| product.is_zero(&frame));
        let result = result_type(&products);
        let entries = (expression.terms().iter().zip(&products))
            .flat_map(|(term, product)| product.entries(&term.factors, &frame, result.is_some()))
            .collect::<Result<Vec<_>, _>>()?;
        let (target, scales) = if let Some(dtype) = result {
            for (input, array) in inputs.iter().enumerate() {
                check::finite(input, array)?;
            }
            let lanes = float_lanes(&products, wanted_bits(dtype, options.precision));
            let chosen = FixedPoint::choose(&products, &frame, lanes)?;
            if !chosen.error.to_f64().is_finite() {
                return Err(NumericError::Overflow { dtype });
            }
            let mut target = frame.target(dtype, lanes, known_zero);
            (target.scales, target.input_error) = (Arc::new(chosen.result), chosen.error);
            (target, chosen.operands)
        } else {
            let largest = products.iter().map(|product| product.bound(&frame)).sum();
            let target = frame.target(DType::I64, lanes_for(&largest)?, known_zero);
            (target.within_integer(&largest), Vec::new())
        };
        let mut scales = scales.into_iter();
        let operand_shapes =
            entries.iter().map(|it| (it.layout.rows.len(), it.layout.cols.len())).collect();
        let operands = entries.into_iter().map(|it| Operand::new(it, scales.next())).collect();
        Ok(Self {
            frame,
            operands,
            operand_shapes,
            target: Target { spill: options.spill, ..target },
        })
    }

    /// How many of the [`MODULI`](crate::MODULI) the result needs.
    pub fn lanes(&self) -> usize {
        self.target.lanes
    }

    /// The number of independent evaluations.
    pub fn batch(&self) -> usize {
        self.frame.batch()
    }

    /// The rows and columns of each matrix of each operand.
    pub fn operand_shapes(&self) -> Vec<(usize, usize)> {
        self.operand_shapes.clone()
    }

    /// The rows and columns of every term's product, and of every factor of an entrywise term.
    pub fn output(&self) -> (usize, usize) {
        self.frame.output()
    }

    /// The shape of the result, as NumPy would give it.
    pub fn result_shape(&self) -> &[usize] {
        &self.frame.shape
    }

    /// One for each occurrence of a variable: by term, and then in the order in which to multiply.
    /// That is the order of the factors, unless a vector stands inside a chain; see [`Geometry`].
    pub fn operands(&self) -> &[Operand<'a>] {
        &self.operands
    }

    /// An empty result, ready for residues.
    pub fn assembler(&self) -> Assembler {
        Assembler::new(self.target.clone())
    }
}

impl<'a> Product<'a> {
    /// At least the size of the coefficient.
    pub fn weight(&self) -> Magnitude {
        Magnitude::of_integer(self.coefficient)
    }

    /// Whether the term adds nothing, whatever its inputs hold.
    pub fn is_zero(&self, frame: &Frame) -> bool {
        self.coefficient == 0
            || frame.entries() == 0
            || self.chain.as_ref().is_some_and(Geometry::is_empty)
    }

    /// A bound on every entry of a term of integers.
    fn bound(&self, frame: &Frame) -> BigUint {
        let product = match &self.chain {
            _ if self.is_zero(frame) => Magnitude::ZERO,
            Some(geometry) => integer_bound(&self.arrays, geometry),
            None => EntrywiseSummand::new(&self.arrays, frame).integer_bound(),
        };
        product.floor() * self.coefficient.unsigned_abs()
    }

    /// The entries of each operand. `inputs` are the numbers of the term's factors.
    fn entries(
        &self,
        inputs: &[usize],
        frame: &Frame,
        reals: bool,
    ) -> Vec<Result<Entries<'a>, NumericError>> {
        let operand = |index: usize| {
            let factor = self.chain.as_ref().map_or(index, |chain| chain.order()[index]);
            let array = &self.arrays[factor];
            let layout = self
                .chain
                .as_ref()
                .map_or_else(|| frame.layout(array), |chain| chain.layout(index, array));
            Entries::new(inputs[factor], array.clone(), layout, reals)
        };
        (0..self.arrays.len()).map(operand).collect()
    }
}

/// NumPy promotes within each term first, and then across the sum. `None` if no input is a float.
fn result_type(products: &[Product<'_>]) -> Option<DType> {
    let mut summed = Vec::new();
    for product in products {
        let own: Vec<_> = product.arrays.iter().map(Array::dtype).collect();
        let with_float = float_result(&[&own[..], &[DType::F32]].concat());
        match float_result(&own) {
            Some(dtype) => summed.push(dtype),
            None if with_float == Some(DType::F64) => summed.push(DType::I64),
            None => summed.extend(own),
        }
    }
    float_result(&summed)
}

impl fmt::Debug for PolynomialConversion<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PolynomialConversion")
            .field("operands", &self.operands)
            .field("lanes", &self.lanes())
            .finish_non_exhaustive()
    }
}
