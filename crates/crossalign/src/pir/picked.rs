//! The rows that lookups decode to, checked against the records' own checksums.

use crossalign_pir::Records;
use crossalign_protocol::{Decoded, Plausibility, Sink};

use super::PirError;

/// A row of symbols for each index. A query without an index must give zeros.
pub(super) struct Picked<'a> {
    indices: &'a [Option<usize>],
    rows: Vec<Vec<u64>>,
}

impl<'a> Picked<'a> {
    pub(super) fn new(indices: &'a [Option<usize>], symbols: usize) -> Self {
        Self { indices, rows: vec![vec![0; symbols]; indices.len()] }
    }

    /// Both kinds of query fail alike, so that a retry does not show which it was.
    fn record(&self, query: usize) -> Option<Vec<u8>> {
        match self.indices[query] {
            Some(index) => Records::unpack(index, &self.rows[query]),
            None => self.rows[query].iter().all(|&symbol| symbol == 0).then(Vec::new),
        }
    }

    pub(super) fn records(&self) -> Result<Vec<Vec<u8>>, PirError> {
        (0..self.rows.len()).map(|query| self.record(query).ok_or(PirError::Garbled)).collect()
    }
}

impl Sink<u64> for Picked<'_> {
    /// Only rows that lie wholly in the panel can be judged before the end.
    fn check(&mut self, panel: &[Decoded<u64>]) -> Plausibility {
        let mut symbols = std::collections::BTreeMap::<usize, usize>::new();
        for decoded in panel {
            // Whatever is refused here is overwritten later.
            self.write(decoded);
            for query in decoded.window.rows.clone() {
                *symbols.entry(query).or_default() += decoded.window.cols.len();
            }
        }
        let judge = |(query, symbols): (usize, usize)| match symbols == self.rows[query].len() {
            false => Plausibility::Unknown,
            true if self.record(query).is_some() => Plausibility::Confirmed,
            true => Plausibility::Impossible,
        };
        symbols.into_iter().map(judge).min().unwrap_or(Plausibility::Confirmed)
    }

    fn write(&mut self, Decoded { window, values, stride, .. }: &Decoded<u64>) {
        for (row, values) in self.rows[window.rows.clone()].iter_mut().zip(values.chunks(*stride)) {
            row[window.cols.clone()].copy_from_slice(&values[..window.cols.len()]);
        }
    }
}
