//! Linear combinations of long blocks: a product in which mostly-zero rows are taken apart.

use super::methods::multiply;
use crate::MatRef;
use crate::product::operands::{Input, Output};
use crate::product::tuning::Tuning;
use crate::spans::spans;
use crate::wide::isa::Isa;

/// On shorter blocks, looking for zeros costs more than multiplying by them.
const MIN_SPARSE_LEN: usize = 256;

/// Entries of the inputs that stay cached while the sparse rows pass over them.
const CACHED: usize = 1 << 16;

/// The non-zero coefficients of one output, with the inputs that they weigh.
struct SparseRow<'a> {
    output: &'a mut [u64],
    weights: Vec<u64>,
    inputs: Vec<&'a [u64]>,
}

/// Whether at most half of a row is non-zero.
fn is_sparse(coefficients: MatRef<u64>, row: usize) -> bool {
    let mut used = (0..coefficients.cols()).filter(|&col| coefficients.get(row, col) != 0);
    match coefficients.cols() {
        1 => coefficients.get(row, 0) <= 1,
        cols => used.nth(cols / 2).is_none(),
    }
}

/// The shapes match, and there is at least one input, one output and one entry.
pub(crate) fn combine<S: Isa>(
    isa: S,
    coefficients: MatRef<u64>,
    inputs: &[&[u64]],
    outputs: &mut [&mut [u64]],
    tuning: Tuning,
) {
    if inputs[0].len() < MIN_SPARSE_LEN
        || !(0..outputs.len()).any(|row| is_sparse(coefficients, row))
    {
        return multiply(
            isa,
            &mut Output::Replace(outputs),
            coefficients,
            Input::Blocks(inputs),
            tuning,
        );
    }
    let (mut dense_weights, mut dense_outputs, mut sparse) = (Vec::new(), Vec::new(), Vec::new());
    for (row, output) in outputs.iter_mut().enumerate() {
        let weights = (0..inputs.len()).map(|col| coefficients.get(row, col));
        if is_sparse(coefficients, row) {
            let (weights, inputs) =
                weights.zip(inputs.iter().copied()).filter(|&(weight, _)| weight != 0).unzip();
            sparse.push(SparseRow { output, weights, inputs });
        } else {
            dense_weights.extend(weights);
            dense_outputs.push(&mut **output);
        }
    }
    if !dense_outputs.is_empty() {
        let weights = MatRef::new(&dense_weights, dense_outputs.len(), inputs.len());
        multiply(
            isa,
            &mut Output::Replace(&mut dense_outputs),
            weights,
            Input::Blocks(inputs),
            tuning,
        );
    }
    let mut parts = Vec::new();
    for span in
        spans(inputs[0].len(), (CACHED / inputs.len()).max(1).next_multiple_of(MIN_SPARSE_LEN))
    {
        for row in &mut sparse {
            let output = &mut row.output[span.clone()];
            match row.weights[..] {
                [] => output.fill(0),
                [1] => output.copy_from_slice(&row.inputs[0][span.clone()]),
                _ => {
                    parts.clear();
                    parts.extend(row.inputs.iter().map(|&input| &input[span.clone()]));
                    let weights = MatRef::new(&row.weights, 1, parts.len());
                    multiply(
                        isa,
                        &mut Output::Replace(&mut [output]),
                        weights,
                        Input::Blocks(&parts),
                        tuning,
                    );
                }
            }
        }
    }
}
