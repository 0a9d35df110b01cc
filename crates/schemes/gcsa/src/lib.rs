//! GCSA-NA: a batch of partitioned matrix products (Chen, Jia, Wang and Jafar, section IV).
//!
//! Each product is an entangled polynomial in t = f − α at a pole f of order R′ = pmn.

use crossalign_codec::{
    CodeError, Codec, Entangled, Layout, Points, PoleCode, Poles, ReedSolomon, Responders,
};
use crossalign_field::{Field, Matrix};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_scheme::{Dealers, SchemeDefinition, SchemeParameters, Tunable};

/// The parameters (ℓ, K_c, m, p, n, X).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// The number of groups (ℓ).
    pub groups: usize,
    /// The products in each group (K_c).
    pub group_size: usize,
    /// A is cut into m×p blocks and B into p×n.
    pub partition: [usize; 3],
    /// How many servers may collude (X). Zero gives plain GCSA, which hides nothing.
    pub colluding: usize,
}

impl Parameters {
    /// The number of answers that decoding takes; `usize::MAX` if that overflows.
    pub fn threshold(&self) -> usize {
        let slots = self.groups.saturating_add(1).saturating_mul(self.group_size);
        let (slots, extra) = match self.colluding {
            0 => (slots.saturating_sub(1), self.partition[1]),
            x => (slots, x.saturating_mul(2)),
        };
        Entangled(self.partition)
            .order()
            .saturating_mul(slots)
            .saturating_add(extra.saturating_sub(1))
    }
}

/// The GCSA codec.
#[derive(Debug, Clone)]
pub struct Gcsa<F> {
    parameters: Parameters,
    code: PoleCode<F>,
}

impl<F: Field> Gcsa<F> {
    /// The code for `servers` servers at the standard points.
    ///
    /// # Errors
    /// If a parameter is zero, the servers are too few, or the field is too small.
    pub fn new(parameters: Parameters, servers: usize) -> Result<Self, CodeError> {
        let poles = parameters.groups.saturating_mul(parameters.group_size);
        Self::with_points(parameters, Points::for_code(servers, poles, parameters.threshold())?)
    }

    /// The code at chosen points, with one pole for each product of a round.
    ///
    /// # Errors
    /// If a parameter is zero, or the points are not as many as the code needs.
    pub fn with_points(parameters: Parameters, points: Points<F>) -> Result<Self, CodeError> {
        let Parameters { groups, group_size, .. } = parameters;
        let order = Entangled(parameters.partition).order();
        CodeError::require_positive(&[
            ("the number of groups", groups),
            ("the group size", group_size),
            ("each part of the partition", order),
        ])?;
        let poles = Poles { groups, per_group: group_size, order, degree: 2 };
        Ok(Self { parameters, code: PoleCode::new(poles, points, parameters.threshold())? })
    }
}

impl<F: Field> Codec<F> for Gcsa<F> {
    fn layout(&self) -> Layout {
        let Parameters { groups, group_size, partition, .. } = self.parameters;
        Layout::product(groups, group_size, partition)
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        self.code.answers()
    }

    fn encoding(&self, source: usize, group: usize) -> Matrix<F> {
        let Parameters { partition, colluding, .. } = self.parameters;
        Entangled(partition).encoding(&self.code, source, group, colluding)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.code.decoding(responders, &Entangled(self.parameters.partition).wanted())
    }
}

/// The noise of the paper's Theorem 1. It leaves bare the top coefficients, which hold only masks,
/// so it is private against a master who acts alone and no further.
#[derive(Debug, Clone, Copy, Default)]
pub struct PaperNoise;

impl PaperNoise {
    /// The powers of α that it covers.
    fn powers(parameters: Parameters) -> usize {
        let Parameters { groups, group_size, partition: [m, p, n], colluding } = parameters;
        let (order, cross_degree) = (m * p * n, (p * m).max(p * m * n - p * m + p) - 1);
        (order * (group_size - 1) + colluding + cross_degree)
            .min(parameters.threshold() - order * groups * group_size)
    }
}

impl<F: Field> NoiseAligner<F, Gcsa<F>> for PaperNoise {
    fn alignment(&self, codec: &Gcsa<F>) -> Matrix<F> {
        let Parameters { groups, group_size, partition, .. } = codec.parameters;
        let (order, wanted) = (Entangled(partition).order(), Entangled(partition).wanted());
        let polynomial = PaperNoise::powers(codec.parameters);
        let mut columns: Vec<_> = (0..polynomial).map(|i| codec.code.points().powers(i)).collect();
        for pole in 0..groups * group_size {
            let terms = codec.code.pole_terms(pole);
            columns.extend((0..order).filter(|i| !wanted.contains(i)).map(|i| terms.column(i)));
        }
        Matrix::from_columns(codec.answers().servers(), &columns)
    }
}

impl From<&SchemeParameters> for Parameters {
    fn from(
        &SchemeParameters { groups, group_size, partition, colluding, .. }: &SchemeParameters,
    ) -> Self {
        Self { groups, group_size, partition, colluding }
    }
}

/// GCSA with noise alignment.
#[derive(Debug, Clone, Copy)]
pub struct GcsaNa;

impl SchemeDefinition for GcsaNa {
    type Codec<F: Field> = Gcsa<F>;

    fn tunables() -> &'static [Tunable] {
        &[Tunable::Rows, Tunable::Inner, Tunable::Columns, Tunable::Batch]
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        Parameters::from(parameters).threshold()
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<Gcsa<F>, CodeError> {
        Gcsa::new(parameters.into(), parameters.servers)
    }

    fn noise_blocks(parameters: &SchemeParameters) -> usize {
        let (items, [m, p, n]) = (parameters.groups * parameters.group_size, parameters.partition);
        match parameters.dealers {
            Dealers::OneServer => PaperNoise::powers(parameters.into()) + items * m * (p - 1) * n,
            _ => Self::threshold(parameters) - items * m * n,
        }
    }

    /// A server that deals alone deals the paper's noise.
    fn alignment<F: Field>(codec: &Gcsa<F>, parameters: &SchemeParameters) -> Matrix<F> {
        match parameters.dealers {
            Dealers::OneServer => PaperNoise.alignment(codec),
            _ => NullSpaceNoise.alignment(codec),
        }
    }
}
