//! A polynomial whose one owner sees all inputs, from arrays to operands and an assembler.

use std::fmt;
use std::sync::Arc;

use super::fixed_point::{FixedPoint, float_lanes};
use super::frame::Frame;
use super::term::TermInputs;
use crate::chain::{check_memory, wanted_bits};
use crate::lanes::Lanes;
use crate::memory::fits_in_memory;
use crate::options::float_result;
use crate::target::Target;
use crate::{Array, Assembler, DType, Expression, NumericError, Operand, Options, Term, check};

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

impl<'a> PolynomialConversion<'a> {
    /// Scans the inputs, which are A, B, C, … in order, and chooses scales and lanes.
    ///
    /// # Errors
    /// If inputs and variables do not pair off, the shapes do not fit, an entry is not finite, or
    /// the result is out of range.
    ///
    /// # Panics
    /// Unless the expression has [terms](Expression::terms).
    pub fn new(
        expression: &Expression,
        inputs: &[Array<'a>],
        options: Options,
    ) -> Result<Self, NumericError> {
        let terms = expression.terms().expect("it is a sum of products");
        expression.check_inputs(inputs.len())?;
        let (frame, chains) = Frame::new(terms, inputs, options.fold)?;
        if !fits_in_memory(frame.entries(), 8) {
            return Err(NumericError::TooLarge { shape: frame.shape });
        }
        chains.iter().flatten().try_for_each(|chain| check_memory(chain, options.spill))?;
        let result = result_type(terms, inputs);
        let products: Vec<_> = (terms.iter().zip(chains))
            .map(|(term, chain)| TermInputs::new(term, chain, inputs, &frame, result.is_some()))
            .collect();
        let known_zero = products.iter().all(|product| product.is_zero(&frame));

        let entries: Vec<_> =
            products.iter().flat_map(|product| product.operands.clone()).collect();
        let (target, scales) = if let Some(dtype) = result {
            for entries in &entries {
                check::finite(entries.input, &entries.array)?;
                check::largest_finite(entries)?;
            }
            let lanes =
                float_lanes(&products, wanted_bits(dtype, options.precision), options.width)
                    .or_fixed(options)?;
            let chosen = FixedPoint::choose(&products, &frame, lanes)?;
            if !chosen.error.to_f64().is_finite() {
                return Err(NumericError::Overflow { dtype });
            }
            let mut target = frame.target(dtype, lanes, known_zero);
            (target.scales, target.input_error) = (Arc::new(chosen.result), chosen.error);
            (target, chosen.operands)
        } else {
            let largest = products.iter().map(|product| product.bound(&frame)).sum();
            let lanes = Lanes::holding(options.width, &largest)?.or_fixed(options)?;
            let target = frame.target(DType::I64, lanes, known_zero);
            (target.within_integer(&largest), Vec::new())
        };
        let mut scales = scales.into_iter();
        let operand_shapes =
            entries.iter().map(|it| (it.layout.rows.len(), it.layout.cols.len())).collect();
        let operands = entries
            .into_iter()
            .map(|it| Operand::new(it, scales.next()))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            frame,
            operands,
            operand_shapes,
            target: Target { spill: options.spill, ..target },
        })
    }

    /// How many lanes the result needs.
    pub fn lanes(&self) -> usize {
        self.target.lanes.count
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
    /// That is the order of the factors, unless a vector stands inside a chain; see [`Geometry`](crate::Geometry).
    pub fn operands(&self) -> &[Operand<'a>] {
        &self.operands
    }

    /// An empty result, ready for residues.
    pub fn assembler(&self) -> Assembler {
        Assembler::new(self.target.clone())
    }
}

/// NumPy promotes within each term first, and then across the sum. `None` if no input is a float.
fn result_type(terms: &[Term], inputs: &[Array]) -> Option<DType> {
    let mut summed = Vec::new();
    for term in terms {
        let own: Vec<_> = term.factors.iter().map(|&input| inputs[input].dtype()).collect();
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
