//! The rows that lookups decode to, checked against the records' own checksums.

use crossalign_field::Wide;
use crossalign_pir::Records;
use crossalign_protocol::{Decoded, Plausibility, Sink};

use crate::PirError;

/// A row of symbols for each index. A query without an index must give zeros.
pub(crate) struct DecodedRecords<'a> {
    indices: &'a [Option<usize>],
    rows: Vec<Vec<u64>>,
}

impl<'a> DecodedRecords<'a> {
    pub(crate) fn new(indices: &'a [Option<usize>], symbols: usize) -> Self {
        Self { indices, rows: vec![vec![0; symbols]; indices.len()] }
    }

    /// Both kinds of query fail alike, so that a retry does not show which it was.
    fn record(&self, query: usize) -> Option<Vec<u8>> {
        match self.indices[query] {
            Some(index) => Records::unpack(index, &self.rows[query]),
            None => self.rows[query].iter().all(|&symbol| symbol == 0).then(Vec::new),
        }
    }

    pub(crate) fn records(&self) -> Result<Vec<Vec<u8>>, PirError> {
        (0..self.rows.len()).map(|query| self.record(query).ok_or(PirError::Garbled)).collect()
    }
}

impl Sink<Wide> for DecodedRecords<'_> {
    /// Only rows that lie wholly in the panel can be judged before the end.
    fn check(&mut self, panel: &[Decoded<u64>]) -> Plausibility {
        let mut symbols = std::collections::BTreeMap::<usize, usize>::new();
        // Whatever is refused here is overwritten later.
        self.write(panel);
        for decoded in panel {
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

    fn write(&mut self, panel: &[Decoded<u64>]) {
        for Decoded { window, values, strides, .. } in panel {
            for (row, values) in
                self.rows[window.rows.clone()].iter_mut().zip(values.chunks(strides.row))
            {
                row[window.cols.clone()].copy_from_slice(&values[..window.cols.len()]);
            }
        }
    }
}
