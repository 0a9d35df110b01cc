//! Polynomial sharing (Nodehi and Maddah-Ali), the baseline that noise alignment improves on.
//!
//! Shares are GCSA's for one product. Each server weights its product by its column of the decoding
//! matrix and shares that with all the others, who add up what they get. So every server must take
//! part, and their messages together reveal AB.

use crossalign_codec::{
    CodeError, Codec, Entangled, Layout, Points, PoleCode, Poles, ReedSolomon, Responders,
};
use crossalign_field::{Field, Matrix};
use crossalign_scheme::{Costs, SchemeDefinition, SchemeParameters, Tunable};

/// The parameters (m, p, n, X).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// A is cut into m×p blocks and B into p×n.
    pub partition: [usize; 3],
    /// How many servers may collude (X).
    pub colluding: usize,
}

impl Parameters {
    /// The fewest servers, 2pmn + 2X − 1; near `usize::MAX` if that overflows.
    pub fn threshold(&self) -> usize {
        let half = Entangled(self.partition).order().saturating_add(self.colluding);
        half.saturating_mul(2).saturating_sub(1)
    }
}

/// The polynomial sharing codec.
#[derive(Debug, Clone)]
pub struct PolynomialSharing<F> {
    parameters: Parameters,
    shares: PoleCode<F>,
    /// Row s is what a unit of server s's product adds to each server's sum.
    reshared: Matrix<F>,
    /// The powers of α above those of the result's blocks.
    masks: Vec<Vec<F>>,
    sums: ReedSolomon<F>,
}

impl<F: Field> PolynomialSharing<F> {
    /// The code for `servers` servers at the standard points. Any beyond the fewest are needed too.
    ///
    /// # Errors
    /// If a parameter is zero, the servers are too few, or the field is too small.
    pub fn new(parameters: Parameters, servers: usize) -> Result<Self, CodeError> {
        let product = Entangled(parameters.partition);
        let poles = Poles { groups: 1, per_group: 1, order: product.order(), degree: 2 };
        let points = Points::for_code(servers, 1, parameters.threshold())?;
        let shares = PoleCode::new(poles, points.clone(), servers)?;
        let decoding = shares.decoding(&shares.answers().first_responders(), &product.wanted());

        let blocks = decoding.rows();
        let sums = ReedSolomon::new(&points, blocks + parameters.colluding)?;
        let mut powers: Vec<Vec<F>> = (0..sums.threshold()).map(|i| points.powers(i)).collect();
        let masks = powers.split_off(blocks);
        let reshared = (&Matrix::from_columns(servers, &powers) * &decoding).transpose();
        Ok(Self { parameters, shares, reshared, masks, sums })
    }
}

impl<F: Field> Codec<F> for PolynomialSharing<F> {
    fn layout(&self) -> Layout {
        Layout::product(1, 1, self.parameters.partition)
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        &self.sums
    }

    fn encoding(&self, source: usize, group: usize) -> Matrix<F> {
        let Parameters { partition, colluding } = self.parameters;
        Entangled(partition).encoding(&self.shares, source, group, colluding)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.sums.coefficients(responders, &(0..self.layout().output_blocks()).collect::<Vec<_>>())
    }

    fn resharing(&self, server: usize) -> Option<Matrix<F>> {
        let columns = [&[self.reshared.row(server).to_vec()], &self.masks[..]].concat();
        Some(Matrix::from_columns(self.sums.servers(), &columns))
    }
}

impl From<&SchemeParameters> for Parameters {
    fn from(&SchemeParameters { partition, colluding, .. }: &SchemeParameters) -> Self {
        Self { partition, colluding }
    }
}

/// Polynomial sharing.
#[derive(Debug, Clone, Copy)]
pub struct Ps;

impl SchemeDefinition for Ps {
    type Codec<F: Field> = PolynomialSharing<F>;

    fn tunables() -> &'static [Tunable] {
        &Tunable::PARTITION
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        Parameters::from(parameters).threshold()
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<PolynomialSharing<F>, CodeError> {
        PolynomialSharing::new(parameters.into(), parameters.servers)
    }

    fn costs(parameters: &SchemeParameters) -> Costs {
        let [m, _, n] = parameters.partition;
        Costs::new(1, m * n + parameters.colluding)
    }

    fn has_second_round() -> bool {
        true
    }
}
