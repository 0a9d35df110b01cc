//! Exact secrecy checks, and the conformance suite for schemes.
//!
//! [`audit`] works on a scheme's own matrices. It treats each product of blocks that a server forms
//! as a free symbol, so a verdict of secrecy holds for any data and any map. The opposite verdict
//! says that the proof fails, which need not mean that every input leaks.

mod coalitions;
pub mod conformance;
mod master;
mod span;

use crossalign_codec::Codec;
use crossalign_field::{EntropyError, Field, Matrix};
use crossalign_protocol::Protocol;
use serde::Serialize;

use coalitions::Coalitions;
use master::View;

/// What an [`audit`] found. Each verdict is true where things are as they should be.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Audit {
    /// Every X servers learn nothing. With X = 0 this and the coalition below are judged for one
    /// server, since a verdict on nobody would be false comfort.
    pub servers: bool,
    /// Masks and noise leave no trace in the result, whichever servers answer.
    pub noise_vanishes: bool,
    /// The master learns only the result.
    pub master: bool,
    /// So does the master with any X servers.
    pub master_with_servers: bool,
    /// How many coalitions of servers were checked.
    pub coalitions: usize,
    /// Whether there were too many coalitions, so that those were a random sample.
    pub sampled: bool,
}

/// Decides who can learn what, by exact rank computations.
pub fn audit<F: Field>(protocol: &Protocol<F>) -> Result<Audit, EntropyError> {
    let codec = protocol.codec();
    let mut checks = MaskChecks { servers: protocol.servers(), ..MaskChecks::default() };
    let layout = codec.layout();
    for source in 0..layout.inputs.len() {
        let masks =
            |group| columns_from(&codec.encoding(source, group), layout.data_blocks(source));
        checks.run((0..layout.groups).map(masks), codec.hides_from(source))?;
    }
    checks.run(resharings(codec).map(|matrix| columns_from(&matrix, 1)), codec.colluding())?;

    let view = View::new(protocol);
    Ok(Audit {
        servers: !checks.failed,
        noise_vanishes: view.noise_vanishes(),
        master: view.is_private_alone(),
        master_with_servers: !checks.failed && view.is_private_with(codec.colluding().max(1)),
        coalitions: checks.coalitions,
        sampled: checks.sampled,
    })
}

/// Servers learn nothing if their rows of the mask columns have full rank.
#[derive(Default)]
struct MaskChecks {
    servers: usize,
    failed: bool,
    coalitions: usize,
    sampled: bool,
}

impl MaskChecks {
    fn run<F: Field>(
        &mut self,
        masks: impl Iterator<Item = Matrix<F>>,
        size: usize,
    ) -> Result<(), EntropyError> {
        let mut distinct: Vec<Matrix<F>> = Vec::new();
        for matrix in masks {
            if !distinct.contains(&matrix) {
                distinct.push(matrix);
            }
        }
        if distinct.is_empty() {
            return Ok(());
        }
        let size = size.clamp(1, self.servers);
        let coalitions = Coalitions::new(self.servers, size, distinct.len())?;
        self.coalitions = self.coalitions.max(coalitions.members.len());
        self.sampled |= coalitions.sampled;
        let hidden =
            |members: &Vec<usize>| distinct.iter().all(|m| m.select_rows(members).rank() == size);
        self.failed = self.failed || !coalitions.members.iter().all(hidden);
        Ok(())
    }
}

/// Each server's matrix for the round between servers, if the code has one.
fn resharings<F: Field>(codec: &dyn Codec<F>) -> impl Iterator<Item = Matrix<F>> {
    (0..codec.answers().servers()).map_while(|server| codec.resharing(server))
}

fn columns_from<F: Field>(matrix: &Matrix<F>, first: usize) -> Matrix<F> {
    Matrix::from_fn(matrix.rows(), matrix.cols() - first, |i, j| matrix[(i, first + j)])
}
