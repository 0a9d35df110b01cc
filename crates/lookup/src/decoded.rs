//! The rows that lookups decode to, checked against their own checksums.

use crossalign_field::{Machine, MachineWord};
use crossalign_protocol::{Decoded, Plausibility, Sink};

use crate::PirError;

/// A row of symbols for each query.
pub(crate) struct DecodedRows<'a, W, T> {
    rows: Vec<Vec<W>>,
    /// What a query's row holds; `None` if it is garbled.
    read: &'a dyn Fn(usize, &[W]) -> Option<T>,
}

impl<'a, W: MachineWord, T> DecodedRows<'a, W, T> {
    pub(crate) fn new(
        queries: usize,
        symbols: usize,
        read: &'a dyn Fn(usize, &[W]) -> Option<T>,
    ) -> Self {
        Self { rows: vec![vec![W::default(); symbols]; queries], read }
    }

    fn record(&self, query: usize) -> Option<T> {
        (self.read)(query, &self.rows[query])
    }

    pub(crate) fn records(&self) -> Result<Vec<T>, PirError> {
        (0..self.rows.len()).map(|query| self.record(query).ok_or(PirError::Garbled)).collect()
    }
}

impl<W: MachineWord, T> Sink<Machine<W>> for DecodedRows<'_, W, T> {
    /// Only rows that lie wholly in the panel can be judged before the end.
    fn check(&mut self, panel: &[Decoded<W>]) -> Plausibility {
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

    fn write(&mut self, panel: &[Decoded<W>]) {
        for Decoded { window, values, strides, .. } in panel {
            for (row, values) in
                self.rows[window.rows.clone()].iter_mut().zip(values.chunks(strides.row))
            {
                row[window.cols.clone()].copy_from_slice(&values[..window.cols.len()]);
            }
        }
    }
}
