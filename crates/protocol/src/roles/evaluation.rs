//! A server's own work: the map applied to its shares, over any range of the answer.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossalign_field::{Field, Lane, MatMut, MatRef};
use rayon::prelude::*;

use crate::{LaneCode, Protocol, Shares};

/// Entries of an answer below which several rounds are not worth two threads.
const PARALLEL_ENTRIES: usize = 1 << 12;

pub(super) struct Evaluation<'a, L: Lane> {
    protocol: &'a Protocol<L>,
    shares: Vec<Shares<L::Word>>,
    /// By lane, then group.
    weights: Vec<Vec<L::Element>>,
    cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a, L: Lane> Evaluation<'a, L> {
    pub(super) fn new(
        protocol: &'a Protocol<L>,
        server: usize,
        shares: Vec<Shares<L::Word>>,
        cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let of_lane = |code: &LaneCode<L>| {
            let groups = 0..protocol.schedule.groups();
            code.with_codec(|codec| groups.map(|group| codec.weight(server, group)).collect())
        };
        Self { protocol, shares, weights: protocol.codes.iter().map(of_lane).collect(), cancelled }
    }

    /// Adds positions `range` of the result to each lane's sum. Once cancelled, it leaves them
    /// unfinished.
    ///
    /// The shares are verified afterwards, so that damage in the meantime is caught too.
    pub(super) fn add_to(&self, sums: &mut [Vec<L::Word>], range: Range<usize>) -> io::Result<()> {
        let add = |(lane, sum): (usize, &mut Vec<L::Word>)| {
            // Damaged words need not be reduced, which the kernel's assertions would trip over.
            let computed =
                catch_unwind(AssertUnwindSafe(|| self.add_in_parallel(lane, sum, range.clone())));
            if !(self.cancelled)() {
                self.verify(lane, range.clone())?;
            }
            computed.map_err(|panic| resume_unwind(panic))
        };
        let least = PARALLEL_ENTRIES.div_ceil(range.len());
        sums.par_iter_mut().with_min_len(least).enumerate().try_for_each(add)
    }

    /// Where a block of a source's shares begins.
    fn place(&self, source: usize, [lane, group, round]: [usize; 3]) -> usize {
        let schedule = &self.protocol.schedule;
        let plane = lane * schedule.groups() + group;
        (plane * schedule.rounds() + round) * schedule.inputs[source].block.area()
    }

    /// Verifies the shares that positions `range` of the result are made of.
    fn verify(&self, lane: usize, range: Range<usize>) -> io::Result<()> {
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
                let place = |round| self.place(source, [lane, group, round]);
                shares.verify(place(first) + start..place(last) + end)?;
            }
        }
        Ok(())
    }

    fn add_in_parallel(&self, lane: usize, sum: &mut [L::Word], range: Range<usize>) {
        let area = self.protocol.schedule.output.block.area();
        let middle = range.start.midpoint(range.end) / area * area;
        if range.len() >= PARALLEL_ENTRIES.max(4 * area) {
            let (first, second) = sum.split_at_mut(middle - range.start);
            rayon::join(
                || self.add_in_parallel(lane, first, range.start..middle),
                || self.add_in_parallel(lane, second, middle..range.end),
            );
        } else {
            self.add_here(lane, sum, range);
        }
    }

    fn add_here(&self, index: usize, sum: &mut [L::Word], range: Range<usize>) {
        let (schedule, lane) = (&self.protocol.schedule, &self.protocol.codes[index].lane);
        let mut operands = Vec::with_capacity(self.shares.len());
        for span in schedule.output.spans(range) {
            let (shape, sum) = (span.window.shape(), &mut sum[span.within]);
            for (group, &weight) in self.weights[index].iter().enumerate() {
                if (self.cancelled)() {
                    return;
                }
                operands.clear();
                operands.extend(self.shares.iter().enumerate().map(|(source, shares)| {
                    let (start, block) = (
                        self.place(source, [index, group, span.round]),
                        schedule.inputs[source].block,
                    );
                    MatRef::new(
                        &(**shares).as_ref()[start..][..block.area()],
                        block.rows,
                        block.cols,
                    )
                }));
                let accumulate = |onto: &mut [L::Word]| {
                    let onto = MatMut::new(onto, shape.rows, shape.cols);
                    self.protocol.map.accumulate(lane, &operands, &span.window, onto);
                };
                if weight == L::Element::ONE {
                    accumulate(sum);
                } else {
                    let mut term = vec![L::Word::default(); sum.len()];
                    accumulate(&mut term);
                    lane.add_scaled(sum, L::word(weight), &term);
                }
            }
        }
    }
}
