//! The inner-product code with aligned noise, after Mital, Ling and Gündüz, and Makkonen.
//!
//! A is cut into p blocks across and B into p blocks down. With v_s = 1/Π_{t≠s}(α_s − α_t), the sum
//! Σ v_s·f(α_s) is zero for every polynomial f of degree below S − 1. The shares keep every term with
//! a mask below that degree, so the same sum of the answers is Σ A_j·B_j. It takes every server.

use crossalign_codec::{CodeError, Codec, Layout, Points, ReedSolomon, Responders};
use crossalign_field::{Field, Matrix};
use crossalign_scheme::{SchemeDefinition, SchemeParameters, Tunable};

/// The parameters (p, X).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// The blocks that the inner length is cut into (p).
    pub blocks: usize,
    /// How many servers may collude (X).
    pub colluding: usize,
}

impl Parameters {
    /// The fewest servers, p + 2X; `usize::MAX` if that overflows.
    pub fn threshold(&self) -> usize {
        self.blocks.saturating_add(self.colluding.saturating_mul(2))
    }
}

/// The inner-product codec.
#[derive(Debug, Clone)]
pub struct InnerProduct<F> {
    parameters: Parameters,
    points: Points<F>,
    answers: ReedSolomon<F>,
}

impl<F: Field> InnerProduct<F> {
    /// The code for `servers` servers at the standard points. Any beyond the fewest are needed too.
    ///
    /// # Errors
    /// If there are no blocks, the servers are too few, or the field is too small.
    pub fn new(parameters: Parameters, servers: usize) -> Result<Self, CodeError> {
        CodeError::require_positive(&[("each part of the partition", parameters.blocks)])?;
        let points = Points::for_code(servers, 0, parameters.threshold())?;
        Ok(Self { parameters, answers: ReedSolomon::new(&points, servers)?, points })
    }

    /// The factors on B's blocks, which the sum pairs with A's own block and with no other.
    ///
    /// They are α^(S−p−X) times the first p − j terms of Π(α − α_s), less their common power of α.
    fn dual_columns(&self) -> Vec<Vec<F>> {
        let (Parameters { blocks, colluding }, alphas) = (self.parameters, self.points.alphas());
        let mut leading = vec![F::ZERO; blocks];
        leading[0] = F::ONE;
        for &alpha in alphas {
            for k in (1..blocks).rev() {
                leading[k] = leading[k] - alpha * leading[k - 1];
            }
        }
        let lowest = self.points.powers(alphas.len() - blocks - colluding);
        let mut column = vec![F::ZERO; alphas.len()];
        let next = |coefficient: F| {
            for ((entry, &alpha), &power) in column.iter_mut().zip(alphas).zip(&lowest) {
                *entry = *entry * alpha + coefficient * power;
            }
            column.clone()
        };
        let mut columns: Vec<_> = leading.into_iter().map(next).collect();
        columns.reverse();
        columns
    }
}

impl<F: Field> Codec<F> for InnerProduct<F> {
    fn layout(&self) -> Layout {
        Layout::product(1, 1, [1, self.parameters.blocks, 1])
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        &self.answers
    }

    fn encoding(&self, source: usize, _group: usize) -> Matrix<F> {
        let Parameters { blocks, colluding } = self.parameters;
        let mut columns = match source {
            0 => (0..blocks).map(|j| self.points.powers(colluding + j)).collect(),
            _ => self.dual_columns(),
        };
        columns.extend((0..colluding).map(|power| self.points.powers(power)));
        Matrix::from_columns(self.answers.servers(), &columns)
    }

    /// The v_s give the top coefficient of the polynomial through all answers.
    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.answers.coefficients(responders, &[self.answers.servers() - 1])
    }
}

impl From<&SchemeParameters> for Parameters {
    fn from(parameters: &SchemeParameters) -> Self {
        Self { blocks: parameters.partition[1], colluding: parameters.colluding }
    }
}

/// The inner-product code with noise alignment.
#[derive(Debug, Clone, Copy)]
pub struct InnerNa;

impl SchemeDefinition for InnerNa {
    type Codec<F: Field> = InnerProduct<F>;

    fn tunables() -> &'static [Tunable] {
        &[Tunable::Inner]
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        Parameters::from(parameters).threshold()
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<InnerProduct<F>, CodeError> {
        InnerProduct::new(parameters.into(), parameters.servers)
    }

    fn tolerates_stragglers() -> bool {
        false
    }
}
