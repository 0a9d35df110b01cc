//! A job with nothing left open, and what it costs.

use std::fmt;

use crossalign_field::Shape;
use crossalign_numeric::Geometry;

use crate::{Dealers, Scheme};

/// The public sizes of what is to be computed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Work {
    pub(crate) batch: usize,
    pub(crate) inputs: Vec<Shape>,
    pub(crate) output: Shape,
}

impl Work {
    pub(crate) fn chain(geometry: &Geometry, inputs: usize) -> Self {
        let shape = |(rows, cols)| Shape::new(rows, cols);
        let inputs = (0..inputs).map(|input| shape(geometry.operand(input))).collect();
        Self { batch: geometry.batch(), inputs, output: shape(geometry.output()) }
    }
}

/// A scheme and all its parameters, chosen for some shapes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Plan {
    pub(crate) scheme: Scheme,
    pub(crate) servers: usize,
    pub(crate) colluding: usize,
    pub(crate) partition: [usize; 3],
    pub(crate) groups: usize,
    pub(crate) group_size: usize,
    pub(crate) dealers: Dealers,
    pub(crate) work: Work,
}

/// What one server does in one lane. Sizes may be far past any integer type.
pub(crate) struct Load {
    pub(crate) multiply_adds: f64,
    /// Elements from each source.
    pub(crate) shares: Vec<f64>,
    pub(crate) answer: f64,
}

impl Plan {
    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The number of servers (S).
    pub fn servers(&self) -> usize {
        self.servers
    }

    /// How many servers may pool what they see (X).
    pub fn colluding(&self) -> usize {
        self.colluding
    }

    /// How many servers may fail.
    pub fn stragglers(&self) -> usize {
        self.servers - self.threshold()
    }

    /// The (m, p, n) that cut A into m×p blocks and B into p×n.
    pub fn partition(&self) -> [usize; 3] {
        self.partition
    }

    /// The groups in a round (ℓ).
    pub fn groups(&self) -> usize {
        self.groups
    }

    /// The products in a group (K_c).
    pub fn group_size(&self) -> usize {
        self.group_size
    }

    /// Who deals the noise.
    pub fn dealers(&self) -> Dealers {
        self.dealers
    }

    /// The rounds that the batch takes.
    pub fn rounds(&self) -> usize {
        self.work.batch.div_ceil(self.groups * self.group_size).max(1)
    }

    /// Who could learn what, in a sentence or two.
    pub fn secrecy(&self) -> String {
        let (servers, learn) = match self.colluding {
            0 => {
                return "none: with --colluding 0 the servers and the master can see the inputs"
                    .into();
            }
            1 => ("any 1 server".into(), "learns"),
            x => (format!("any {x} servers"), "together learn"),
        };
        let master = match self.dealers {
            Dealers::OneServer => "provided that it acts alone".into(),
            _ => format!("even with {servers}"),
        };
        let more = self.colluding + 1;
        format!(
            "{servers} {learn} nothing but the shapes ({more} together could learn the inputs); \
             the master learns only the result, {master}"
        )
    }

    pub(crate) fn load(&self) -> Load {
        let layout = self.layout();
        let block = |whole: Shape, grid: Shape| {
            [whole.rows.div_ceil(grid.rows), whole.cols.div_ceil(grid.cols)]
                .map(|len| len.max(1) as f64)
        };
        let blocks: Vec<[f64; 2]> =
            self.work.inputs.iter().zip(&layout.inputs).map(|(&w, &g)| block(w, g)).collect();
        let [rows, cols] = block(self.work.output, layout.output);
        let (rounds, shares) = (self.rounds() as f64, self.rounds() as f64 * self.groups as f64);
        Load {
            multiply_adds: shares * rows * blocks[1..].iter().map(|[r, c]| r * c).sum::<f64>(),
            shares: blocks.iter().map(|[r, c]| shares * r * c).collect(),
            answer: rounds * rows * cols,
        }
    }
}

/// The scheme, and the flags that would choose these parameters.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [m, p, n] = self.partition;
        write!(f, "{} --partition {m},{p},{n}", self.scheme)?;
        if self.groups > 1 {
            write!(f, " --groups {}", self.groups)?;
        }
        if self.group_size > 1 {
            write!(f, " --group-size {}", self.group_size)?;
        }
        Ok(())
    }
}
