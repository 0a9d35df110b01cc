//! One term of a polynomial, with its inputs.

use num_bigint::BigUint;

use super::entrywise::EntrywiseSummand;
use super::frame::Frame;
use crate::chain::integer_bound;
use crate::entries::Entries;
use crate::magnitude::Magnitude;
use crate::{Array, Geometry, Term};

/// A term with its inputs.
pub(super) struct TermInputs<'a> {
    pub coefficient: i64,
    /// In the order in which to multiply them.
    pub operands: Vec<Entries<'a>>,
    /// `None` if the product is entrywise.
    pub chain: Option<Geometry>,
}

impl<'a> TermInputs<'a> {
    pub fn new(
        term: &Term,
        chain: Option<Geometry>,
        inputs: &[Array<'a>],
        frame: &Frame,
        reals: bool,
    ) -> Self {
        let operand = |index: usize| {
            let input = term.factors[chain.as_ref().map_or(index, |chain| chain.order()[index])];
            let array = &inputs[input];
            let layout = chain
                .as_ref()
                .map_or_else(|| frame.layout(array), |chain| chain.layout(index, array));
            Entries::new(input, array.clone(), layout, reals)
        };
        let operands = (0..term.factors.len()).map(operand).collect();
        Self { coefficient: term.coefficient, operands, chain }
    }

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
    pub fn bound(&self, frame: &Frame) -> BigUint {
        let product = match &self.chain {
            _ if self.is_zero(frame) => Magnitude::ZERO,
            Some(geometry) => integer_bound(&self.operands, geometry),
            None => EntrywiseSummand::new(&self.operands, frame).integer_bound(),
        };
        product.floor() * self.coefficient.unsigned_abs()
    }
}
