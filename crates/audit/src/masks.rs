//! What the shares show a coalition of servers.

use crossalign_field::{EntropyError, Field, Matrix};

use crate::coalitions::Coalitions;
use crate::seeds::Judged;
use crate::span::columns_from;

/// Servers learn nothing if their rows of the mask columns have full rank.
#[derive(Default)]
pub(crate) struct MaskChecks {
    servers: usize,
    /// The lanes that share the work allowed for an audit.
    lanes: usize,
    /// The first coalition that failed.
    pub(crate) exposed_to: Option<Vec<usize>>,
    pub(crate) coalitions: usize,
    pub(crate) sampled: bool,
}

impl MaskChecks {
    pub(crate) fn of<F: Field>(code: &Judged<F>, lanes: usize) -> Result<Self, EntropyError> {
        let codec = code.codec;
        let mut checks = Self { servers: codec.answers().servers(), lanes, ..Self::default() };
        let layout = codec.layout();
        for source in 0..layout.inputs.len() {
            let masks =
                |group| columns_from(code.encoding(source, group), layout.data_blocks(source));
            checks.run((0..layout.groups).map(masks), codec.hides_from(source))?;
        }
        checks.run(code.resharings().map(|matrix| columns_from(&matrix, 1)), codec.colluding())?;
        Ok(checks)
    }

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
        let coalitions = Coalitions::new(self.servers, size, distinct.len() * self.lanes)?;
        self.coalitions = self.coalitions.max(coalitions.members.len());
        self.sampled |= coalitions.sampled;
        let hidden =
            |members: &Vec<usize>| distinct.iter().all(|m| m.select_rows(members).rank() == size);
        if self.exposed_to.is_none() {
            self.exposed_to = coalitions.members.into_iter().find(|members| !hidden(members));
        }
        Ok(())
    }
}
