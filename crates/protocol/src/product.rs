//! A server's own work: the map applied to its shares, over any range of the answer.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossalign_field::{Field, MatMut, MatRef};

use crate::{Protocol, Shares};

/// Entries of an answer below which several rounds are not worth two threads.
const PARALLEL_ENTRIES: usize = 1 << 12;

pub(crate) struct Product<'a, F> {
    protocol: &'a Protocol<F>,
    shares: Vec<Shares<F>>,
    weights: Vec<F>,
    cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a, F: Field> Product<'a, F> {
    pub(crate) fn new(
        protocol: &'a Protocol<F>,
        server: usize,
        shares: Vec<Shares<F>>,
        cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let groups = 0..protocol.schedule.groups();
        let weights = groups.map(|group| protocol.codec.weight(server, group)).collect();
        Self { protocol, shares, weights, cancelled }
    }

    /// Adds positions `range` of the result to `sum`. Once cancelled, it leaves `sum` unfinished.
    ///
    /// The shares are verified afterwards, so that damage in the meantime is caught too.
    pub(crate) fn add_to(&self, sum: &mut [F], range: Range<usize>) -> io::Result<()> {
        // Damaged words need not be reduced, which the kernel's assertions would trip over.
        let computed = catch_unwind(AssertUnwindSafe(|| self.add_in_parallel(sum, range.clone())));
        if !(self.cancelled)() {
            self.verify(range)?;
        }
        computed.map_err(|panic| resume_unwind(panic))
    }

    /// Verifies the shares that positions `range` of the result are made of.
    fn verify(&self, range: Range<usize>) -> io::Result<()> {
        let schedule = &self.protocol.schedule;
        let block = schedule.output.block;
        let [(first, top), (last, bottom)] = [range.start, range.end - 1]
            .map(|position| (position / block.area(), position % block.area() / block.cols));
        for (source, (shares, cut)) in self.shares.iter().zip(&schedule.inputs).enumerate() {
            let (start, end) = match self.protocol.map.reads_by_rows(source) {
                true => (top * cut.block.cols, (bottom + 1) * cut.block.cols),
                false => (0, cut.block.area()),
            };
            for group in 0..schedule.groups() {
                let place = |round: usize| (group * schedule.rounds() + round) * cut.block.area();
                shares.verify(place(first) + start..place(last) + end)?;
            }
        }
        Ok(())
    }

    fn add_in_parallel(&self, sum: &mut [F], range: Range<usize>) {
        let area = self.protocol.schedule.output.block.area();
        let middle = range.start.midpoint(range.end) / area * area;
        if range.len() >= PARALLEL_ENTRIES.max(4 * area) {
            let (first, second) = sum.split_at_mut(middle - range.start);
            rayon::join(
                || self.add_in_parallel(first, range.start..middle),
                || self.add_in_parallel(second, middle..range.end),
            );
        } else {
            self.add_here(sum, range);
        }
    }

    fn add_here(&self, sum: &mut [F], range: Range<usize>) {
        let schedule = &self.protocol.schedule;
        let rounds = schedule.rounds();
        let mut operands = Vec::with_capacity(self.shares.len());
        for span in schedule.output.spans(range) {
            let (shape, sum) = (span.window.shape(), &mut sum[span.within]);
            for (group, &weight) in self.weights.iter().enumerate() {
                if (self.cancelled)() {
                    return;
                }
                operands.clear();
                operands.extend(self.shares.iter().zip(&schedule.inputs).map(|(shares, cut)| {
                    let start = (group * rounds + span.round) * cut.block.area();
                    let block = &(**shares).as_ref()[start..][..cut.block.area()];
                    MatRef::new(block, cut.block.rows, cut.block.cols)
                }));
                let accumulate = |onto: &mut [F]| {
                    let onto = MatMut::new(onto, shape.rows, shape.cols);
                    self.protocol.map.accumulate(&operands, &span.window, onto);
                };
                if weight.is_one() {
                    accumulate(sum);
                } else {
                    let mut term = F::zeros(sum.len());
                    accumulate(&mut term);
                    F::add_scaled(sum, weight, &term);
                }
            }
        }
    }
}
