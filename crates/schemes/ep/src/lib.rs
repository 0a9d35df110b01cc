//! EP-NA: one partitioned product by secure entangled polynomial codes, with aligned noise.
//!
//! Shares are plain polynomials in α. One operand has its blocks at consecutive powers, below w;
//! the other has a run of p blocks at each multiple of w. Masks go just above the blocks of each.

use crossalign_codec::{CodeError, Codec, Layout, Points, ReedSolomon, Responders};
use crossalign_field::{Field, Matrix, Shape};
use crossalign_scheme::{SchemeDefinition, SchemeParameters, Tunable};

/// The parameters (m, p, n, X).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// A is cut into m×p blocks and B into p×n.
    pub partition: [usize; 3],
    /// How many servers may collude (X).
    pub colluding: usize,
}

impl Parameters {
    /// min((m + 1)(np + X), (n + 1)(mp + X)) − 1; near `usize::MAX` if that overflows.
    pub fn threshold(&self) -> usize {
        self.spreading(0).min(self.spreading(1))
    }

    /// The threshold if `source` is the operand that is spread out.
    fn spreading(&self, source: usize) -> usize {
        let runs = self.partition[2 * source].saturating_add(1);
        runs.saturating_mul(self.width(source)).saturating_sub(1)
    }

    /// The powers that the other operand takes (w).
    fn width(&self, spread: usize) -> usize {
        let blocks = self.partition[2 - 2 * spread].saturating_mul(self.partition[1]);
        blocks.saturating_add(self.colluding)
    }
}

/// The entangled polynomial codec.
#[derive(Debug, Clone)]
pub struct Ep<F> {
    parameters: Parameters,
    points: Points<F>,
    answers: ReedSolomon<F>,
    /// The source that is spread out.
    spread: usize,
    /// The step in powers from one block row of A to the next, and from one block column of B.
    steps: [usize; 2],
}

impl<F: Field> Ep<F> {
    /// The code for `servers` servers at the standard points.
    ///
    /// # Errors
    /// If a parameter is zero, the servers are too few, or the field is too small.
    pub fn new(parameters: Parameters, servers: usize) -> Result<Self, CodeError> {
        let least_part = parameters.partition.into_iter().min().unwrap_or(0);
        CodeError::require_positive(&[("each part of the partition", least_part)])?;
        let points = Points::for_code(servers, 0, parameters.threshold())?;
        let answers = ReedSolomon::new(&points, parameters.threshold())?;
        let spread = usize::from(parameters.spreading(1) < parameters.spreading(0));
        let mut steps = [parameters.partition[1]; 2];
        steps[spread] = parameters.width(spread);
        Ok(Self { parameters, points, answers, spread, steps })
    }
}

impl<F: Field> Codec<F> for Ep<F> {
    fn layout(&self) -> Layout {
        Layout::product(1, 1, self.parameters.partition)
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        &self.answers
    }

    fn encoding(&self, source: usize, _group: usize) -> Matrix<F> {
        let (Parameters { partition, colluding }, step) = (self.parameters, self.steps[source]);
        let blocks = self.layout().inputs[source].cells().map(|cell| match (source, cell) {
            (0, (i, j)) => j + i * step,
            (_, (j, h)) => partition[1] - 1 - j + h * step,
        });
        let top = partition[2 * source] * step;
        let masks = if source == self.spread { top - colluding..top } else { top..top + colluding };
        let columns: Vec<_> = blocks.chain(masks).map(|power| self.points.powers(power)).collect();
        Matrix::from_columns(self.answers.servers(), &columns)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        let ([m, p, n], [down, across]) = (self.parameters.partition, self.steps);
        let wanted = Shape::new(m, n).cells().map(|(i, h)| p - 1 + i * down + h * across);
        self.answers.coefficients(responders, &wanted.collect::<Vec<_>>())
    }
}

impl From<&SchemeParameters> for Parameters {
    fn from(&SchemeParameters { partition, colluding, .. }: &SchemeParameters) -> Self {
        Self { partition, colluding }
    }
}

/// Entangled polynomial codes with noise alignment.
#[derive(Debug, Clone, Copy)]
pub struct EpNa;

impl SchemeDefinition for EpNa {
    type Codec<F: Field> = Ep<F>;

    fn tunables() -> &'static [Tunable] {
        &Tunable::PARTITION
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        Parameters::from(parameters).threshold()
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<Ep<F>, CodeError> {
        Ep::new(parameters.into(), parameters.servers)
    }
}
