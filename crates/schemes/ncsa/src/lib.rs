//! N-CSA-NA: a batch of values of an N-linear map, with one source for each operand.
//!
//! Each item sits at a simple pole. Every share is multiplied by Δ, which clears the group's poles,
//! and the server divides its product of N shares by Δ once.

use crossalign_codec::{
    CodeError, Codec, Layout, Points, PoleCode, Poles, ReedSolomon, Responders,
};
use crossalign_field::{Field, Matrix};
use crossalign_scheme::{SchemeDefinition, SchemeParameters, Tunable};

/// The parameters (N, ℓ, K_c, X).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// The number of shares that each term of the map multiplies together (N).
    pub degree: usize,
    /// The map's operands: N for an N-linear map, and any number for a polynomial.
    pub operands: usize,
    /// The number of groups (ℓ).
    pub groups: usize,
    /// The items in each group (K_c).
    pub group_size: usize,
    /// How many servers may collude (X).
    pub colluding: usize,
}

impl Parameters {
    /// K_c(N + ℓ − 1) + N(X − 1) + 1; `usize::MAX` if that overflows.
    pub fn threshold(&self) -> usize {
        let share_degree = self.group_size.saturating_sub(1).saturating_add(self.colluding);
        let other_poles = self.groups.saturating_sub(1).saturating_mul(self.group_size);
        share_degree.saturating_mul(self.degree).saturating_add(other_poles).saturating_add(1)
    }
}

/// The N-CSA codec.
#[derive(Debug, Clone)]
pub struct NCsa<F> {
    parameters: Parameters,
    code: PoleCode<F>,
}

impl<F: Field> NCsa<F> {
    /// The code for `servers` servers at the standard points.
    ///
    /// # Errors
    /// If a parameter is zero, the servers are too few, or the field is too small.
    pub fn new(parameters: Parameters, servers: usize) -> Result<Self, CodeError> {
        let poles = parameters.groups.saturating_mul(parameters.group_size);
        Self::with_points(parameters, Points::for_code(servers, poles, parameters.threshold())?)
    }

    /// The code at chosen points, with one pole for each item of a round.
    ///
    /// # Errors
    /// If a parameter is zero, or the points are not as many as the code needs.
    pub fn with_points(parameters: Parameters, points: Points<F>) -> Result<Self, CodeError> {
        let Parameters { degree, operands, groups, group_size, .. } = parameters;
        CodeError::require_positive(&[("the number of operands", operands)])?;
        let poles = Poles { groups, per_group: group_size, order: 1, degree };
        Ok(Self { parameters, code: PoleCode::new(poles, points, parameters.threshold())? })
    }
}

impl<F: Field> Codec<F> for NCsa<F> {
    fn layout(&self) -> Layout {
        let Parameters { operands, groups, group_size, .. } = self.parameters;
        Layout::uncut(groups, group_size, operands)
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        self.code.answers()
    }

    fn encoding(&self, _source: usize, group: usize) -> Matrix<F> {
        self.code.cleared_encoding(group, &[0], self.parameters.colluding)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.code.decoding(responders, &[0])
    }

    fn weight(&self, server: usize, group: usize) -> F {
        self.code.delta(server, group).inverse().expect("no point is a pole")
    }
}

impl From<&SchemeParameters> for Parameters {
    fn from(
        &SchemeParameters { degree, operands, groups, group_size, colluding, .. }: &SchemeParameters,
    ) -> Self {
        Self { degree, operands, groups, group_size, colluding }
    }
}

/// N-source CSA with noise alignment.
#[derive(Debug, Clone, Copy)]
pub struct NCsaNa;

impl SchemeDefinition for NCsaNa {
    type Codec<F: Field> = NCsa<F>;

    fn tunables() -> &'static [Tunable] {
        &[Tunable::Batch]
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        Parameters::from(parameters).threshold()
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<NCsa<F>, CodeError> {
        NCsa::new(parameters.into(), parameters.servers)
    }

    fn computes_polynomials() -> bool {
        true
    }
}
