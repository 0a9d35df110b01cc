//! Strassen-NA: a batch of products by a bilinear algorithm of rank r.
//!
//! The r block products of each of a group's K_c items sit at r·K_c simple poles. The master gets
//! only the sums of them that are blocks of the result.

mod algorithm;

use std::sync::LazyLock;

use crossalign_codec::{
    CodeError, Codec, Layout, Points, PoleCode, Poles, ReedSolomon, Responders,
};
use crossalign_field::{Field, Matrix};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_scheme::{Dealers, SchemeDefinition, SchemeParameters, Tunable};

pub use algorithm::{Algorithm, AlgorithmError};

/// The parameters beside the algorithm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// How many times the algorithm is applied to its own blocks.
    pub levels: usize,
    /// The number of groups (ℓ).
    pub groups: usize,
    /// The products in each group (K_c).
    pub group_size: usize,
    /// How many servers may collude (X).
    pub colluding: usize,
}

impl Parameters {
    /// r(ℓ + 1)K_c + 2X − 1; near `usize::MAX` if that overflows.
    pub fn threshold(&self, algorithm: &Algorithm) -> usize {
        let slots = self.per_group(algorithm).saturating_mul(self.groups.saturating_add(1));
        slots.saturating_add(self.colluding.saturating_mul(2)).saturating_sub(1)
    }

    fn per_group(&self, algorithm: &Algorithm) -> usize {
        algorithm.rank(self.levels).saturating_mul(self.group_size)
    }
}

/// The codec of a bilinear algorithm.
#[derive(Debug, Clone)]
pub struct Strassen<F> {
    parameters: Parameters,
    partition: [usize; 3],
    code: PoleCode<F>,
    /// From the blocks of A, and of B, to the factors of the r products.
    factors: [Matrix<F>; 2],
    /// From the r products to the blocks of the result.
    output: Matrix<F>,
}

impl<F: Field> Strassen<F> {
    /// The code for `servers` servers at the standard points.
    ///
    /// # Errors
    /// If a parameter is zero, the servers are too few, or the field is too small.
    pub fn new(
        algorithm: &Algorithm,
        parameters: Parameters,
        servers: usize,
    ) -> Result<Self, CodeError> {
        let poles = parameters.per_group(algorithm).saturating_mul(parameters.groups);
        let points = Points::for_code(servers, poles, parameters.threshold(algorithm))?;
        Self::with_points(algorithm, parameters, points)
    }

    /// The code at chosen points, with r poles for each product of a round.
    ///
    /// # Errors
    /// If a parameter is zero, or the points are not as many as the code needs.
    pub fn with_points(
        algorithm: &Algorithm,
        parameters: Parameters,
        points: Points<F>,
    ) -> Result<Self, CodeError> {
        let Parameters { levels, groups, .. } = parameters;
        CodeError::require_positive(&[("the number of levels", levels)])?;
        let poles =
            Poles { groups, per_group: parameters.per_group(algorithm), order: 1, degree: 2 };
        let code = PoleCode::new(poles, points, parameters.threshold(algorithm))?;
        let ([left, right, output], partition) =
            (algorithm.tables(levels), algorithm.partition(levels));
        Ok(Self { parameters, partition, code, factors: [left, right], output: output.transpose() })
    }

    /// What a unit added to each block product of a round adds to each server's answer.
    pub fn product_terms(&self) -> Matrix<F> {
        let poles = 0..self.code.points().poles().len();
        let columns: Vec<_> = poles.map(|pole| self.code.pole_terms(pole).column(0)).collect();
        Matrix::from_columns(self.answers().servers(), &columns)
    }
}

/// `copies` of `block` down the diagonal, and then `ones` ones.
fn diagonal<F: Field>(block: &Matrix<F>, copies: usize, ones: usize) -> Matrix<F> {
    let (rows, cols) = (block.rows(), block.cols());
    let mut matrix = Matrix::zeros(copies * rows + ones, copies * cols + ones);
    for row in 0..copies * rows {
        matrix.row_mut(row)[row / rows * cols..][..cols].copy_from_slice(block.row(row % rows));
    }
    (0..ones).for_each(|i| matrix[(copies * rows + i, copies * cols + i)] = F::ONE);
    matrix
}

impl<F: Field> Codec<F> for Strassen<F> {
    fn layout(&self) -> Layout {
        Layout::product(self.parameters.groups, self.parameters.group_size, self.partition)
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        self.code.answers()
    }

    fn encoding(&self, source: usize, group: usize) -> Matrix<F> {
        let Parameters { group_size, colluding, .. } = self.parameters;
        let of_factors = match source {
            0 => self.code.cleared_encoding(group, &[0], colluding),
            _ => self.code.encoding(group, &[0], colluding),
        };
        &of_factors * &diagonal(&self.factors[source], group_size, colluding)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        &diagonal(&self.output, self.layout().items(), 0) * &self.code.decoding(responders, &[0])
    }
}

/// The paper's noise, private against a master who acts alone. Its part on the poles is derived from
/// the null space of the algorithm's output table, because the paper prints one sign of it wrongly.
#[derive(Debug, Clone, Copy, Default)]
pub struct PaperNoise;

impl<F: Field> NoiseAligner<F, Strassen<F>> for PaperNoise {
    fn alignment(&self, codec: &Strassen<F>) -> Matrix<F> {
        let Parameters { group_size, colluding, .. } = codec.parameters;
        let unseen = diagonal(&codec.output.null_space(), codec.layout().items(), 0);
        let on_poles = &codec.product_terms() * &unseen;
        let powers = 0..codec.output.cols() * group_size + colluding - 1;
        let mut columns: Vec<_> = powers.map(|i| codec.code.points().powers(i)).collect();
        columns.extend((0..on_poles.cols()).map(|j| on_poles.column(j)));
        Matrix::from_columns(on_poles.rows(), &columns)
    }
}

static STRASSEN: LazyLock<Algorithm> = LazyLock::new(Algorithm::strassen);

impl From<&SchemeParameters> for Parameters {
    fn from(
        &SchemeParameters { levels, groups, group_size, colluding, .. }: &SchemeParameters,
    ) -> Self {
        Self { levels, groups, group_size, colluding }
    }
}

/// Strassen's own algorithm with noise alignment.
#[derive(Debug, Clone, Copy)]
pub struct StrassenNa;

impl SchemeDefinition for StrassenNa {
    type Codec<F: Field> = Strassen<F>;

    fn tunables() -> &'static [Tunable] {
        &[Tunable::Levels, Tunable::Batch]
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        Parameters::from(parameters).threshold(&STRASSEN)
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<Strassen<F>, CodeError> {
        Strassen::new(&STRASSEN, parameters.into(), parameters.servers)
    }

    fn noise_blocks(parameters: &SchemeParameters) -> usize {
        let SchemeParameters { levels, groups, group_size, colluding, .. } = *parameters;
        let ([m, _, n], products) = (parameters.partition, 7_usize.pow(levels as u32));
        let unseen = groups * group_size * (products - m * n);
        match parameters.dealers {
            Dealers::OneServer => products * group_size + colluding - 1 + unseen,
            _ => Self::threshold(parameters) - groups * group_size * m * n,
        }
    }

    /// A server that deals alone deals the paper's noise.
    fn alignment<F: Field>(codec: &Strassen<F>, parameters: &SchemeParameters) -> Matrix<F> {
        match parameters.dealers {
            Dealers::OneServer => PaperNoise.alignment(codec),
            _ => NullSpaceNoise.alignment(codec),
        }
    }

    fn partition(parameters: &SchemeParameters) -> [usize; 3] {
        STRASSEN.partition(parameters.levels)
    }
}
