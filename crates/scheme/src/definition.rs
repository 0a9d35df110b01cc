//! The [`SchemeDefinition`] trait.

use crossalign_codec::{CodeError, Codec};
use crossalign_field::{Field, Matrix};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};

use crate::SchemeParameters;

/// A parameter that a user or the planner may raise from 1, at the price of more servers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tunable {
    /// The blocks that A's rows are cut into (m).
    Rows,
    /// The blocks that A's columns and B's rows are cut into (p).
    Inner,
    /// The blocks that B's columns are cut into (n).
    Columns,
    /// The levels of a recursive algorithm.
    Levels,
    /// The groups in a round, and their size.
    Batch,
}

impl Tunable {
    /// The three parts of a partition, in order.
    pub const PARTITION: [Self; 3] = [Self::Rows, Self::Inner, Self::Columns];

    /// Sets this parameter. For a batch, that is the size of a group.
    #[doc(hidden)]
    pub fn set(self, parameters: &mut SchemeParameters, value: usize) {
        *match self {
            Self::Rows => &mut parameters.partition[0],
            Self::Inner => &mut parameters.partition[1],
            Self::Columns => &mut parameters.partition[2],
            Self::Levels => &mut parameters.levels,
            Self::Batch => &mut parameters.group_size,
        } = value;
    }
}

/// What one round of a scheme takes, counted in blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Costs {
    /// The blocks that a server gets from each source, and so the products that it computes.
    pub products: usize,
    /// The servers' answers that the master downloads, one block each.
    pub answers: usize,
}

impl Costs {
    /// These costs.
    pub fn new(products: usize, answers: usize) -> Self {
        Self { products, answers }
    }
}

/// A secure code for matrix products, as a planner and a server need to know it.
///
/// The default methods describe a scheme with aligned noise, which decodes from any
/// [`threshold`](Self::threshold) of its servers.
pub trait SchemeDefinition: 'static {
    /// Its code over any field.
    type Codec<F: Field>: Codec<F>;

    /// The parameters that it lets a job choose. Any other is refused.
    fn tunables() -> &'static [Tunable];

    /// The fewest servers that it runs on. This must not fall as a parameter grows, and must
    /// saturate where it would overflow. `parameters.servers` is not settled yet.
    fn threshold(parameters: &SchemeParameters) -> usize;

    /// Its code for `parameters.servers` servers. Every party must get the same one.
    ///
    /// # Errors
    /// If the servers are too few, or the field is too small.
    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<Self::Codec<F>, CodeError>;

    /// Its noise, from some [`NoiseAligner`]. The default is [`NullSpaceNoise`].
    fn alignment<F: Field>(codec: &Self::Codec<F>, _parameters: &SchemeParameters) -> Matrix<F> {
        NullSpaceNoise.alignment(codec)
    }

    /// How it cuts the inputs. The default keeps the parts that it tunes, and has 1 for the others.
    fn partition(parameters: &SchemeParameters) -> [usize; 3] {
        let is_tuned = |part: usize| Self::tunables().contains(&Tunable::PARTITION[part]);
        [0, 1, 2].map(|part| if is_tuned(part) { parameters.partition[part] } else { 1 })
    }

    /// What a round takes.
    fn costs(parameters: &SchemeParameters) -> Costs {
        let answers = match Self::tolerates_stragglers() {
            true => Self::threshold(parameters),
            false => parameters.servers,
        };
        Costs::new(parameters.groups, answers)
    }

    /// The uniform blocks that a dealer draws for a round: the columns of its alignment. The default
    /// is that of [`NullSpaceNoise`].
    fn noise_blocks(parameters: &SchemeParameters) -> usize {
        let [m, _, n] = parameters.partition;
        Self::costs(parameters)
            .answers
            .saturating_sub(parameters.groups * parameters.group_size * m * n)
    }

    /// Whether servers beyond the threshold are spare. Otherwise it needs all that it is given.
    fn tolerates_stragglers() -> bool {
        !Self::has_second_round()
    }

    /// Whether the servers share their results with each other, by [`Codec::resharing`], in place
    /// of adding noise.
    fn has_second_round() -> bool {
        false
    }

    /// Whether it takes any degree and any number of operands, and not only one product of two.
    fn computes_polynomials() -> bool {
        false
    }
}
