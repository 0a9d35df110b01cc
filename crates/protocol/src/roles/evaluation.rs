//! A server's own work: the map applied to its shares, over any range of the answer.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossalign_codec::LazyMatrix;
use crossalign_field::{Field, Lane, MatMut, MatRef, Prg, wipe};
use rayon::prelude::*;

use super::mix::Purpose;
use crate::{LaneCode, Protocol, Shares};

/// Entries of an answer below which several rounds are not worth two threads.
const PARALLEL_ENTRIES: usize = 1 << 12;

/// Entries that are drawn from a seed in one go, where blocks are small or noise is added.
const DRAWN_TOGETHER: usize = 1 << 15;

/// A stream, as one server holds it.
pub(super) enum Input<L: Lane> {
    Stored(Shares<L::Word>),
    Seeded(Box<dyn Prg<L>>),
}

/// Adds the `parts` of a deal that came as seeds to each lane's sum, which begins at position `start`.
pub(super) fn add_seeded_noise<L: Lane>(
    protocol: &Protocol<L>,
    parts: &[Box<dyn Prg<L>>],
    sums: &mut [Vec<L::Word>],
    start: usize,
) {
    for (code, sum) in protocol.codes.iter().zip(sums).filter(|_| !parts.is_empty()) {
        sum.par_chunks_mut(DRAWN_TOGETHER).enumerate().for_each(|(index, sum)| {
            let mut noise = vec![L::Word::default(); sum.len()];
            for part in parts {
                Purpose::Noise.draw(
                    &**part,
                    code,
                    [0, 0, start + index * DRAWN_TOGETHER],
                    &mut noise,
                );
                code.lane.add(sum, &noise);
            }
            wipe(&mut noise);
        });
    }
}

pub(super) struct Evaluation<'a, L: Lane> {
    protocol: &'a Protocol<L>,
    shares: Vec<Input<L>>,
    /// By lane, then group.
    weights: Vec<Vec<L::Element>>,
    cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a, L: Lane> Evaluation<'a, L> {
    pub(super) fn new(
        protocol: &'a Protocol<L>,
        server: usize,
        shares: Vec<Input<L>>,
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
            let Input::Stored(shares) = shares else { continue };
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

    /// Small blocks are drawn many rounds at a time, since each draw has a fixed cost.
    fn add_here(&self, lane: usize, sum: &mut [L::Word], range: Range<usize>) {
        let schedule = &self.protocol.schedule;
        let largest = schedule.inputs.iter().map(|cut| cut.block.area()).max().unwrap_or(1);
        let (area, together) = (schedule.output.block.area(), DRAWN_TOGETHER.div_ceil(largest));
        for first in (range.start / area..range.end.div_ceil(area)).step_by(together) {
            let part = range.start.max(first * area)..range.end.min((first + together) * area);
            let sum = &mut sum[part.start - range.start..part.end - range.start];
            (0..schedule.groups())
                .for_each(|group| self.add_group([lane, group], sum, part.clone()));
        }
    }

    fn add_group(&self, [index, group]: [usize; 2], sum: &mut [L::Word], range: Range<usize>) {
        let (schedule, code) = (&self.protocol.schedule, &self.protocol.codes[index]);
        let (area, weight) = (schedule.output.block.area(), self.weights[index][group]);
        let rounds = range.start / area..range.end.div_ceil(area);
        let draw_of = |source: usize| {
            move |offset, out: &mut [L::Word]| {
                if let Input::Seeded(generator) = &self.shares[source] {
                    Purpose::Masks.draw(&**generator, code, [group, 0, offset], out);
                }
            }
        };
        let draws: Vec<_> = (0..self.shares.len()).map(draw_of).collect();
        // The blocks of these rounds, unless they are too large to draw whole.
        let blocks_of =
            |source: usize| match (&self.shares[source], schedule.inputs[source].block.area()) {
                (Input::Stored(shares), _) => {
                    let words: &[L::Word] = (**shares).as_ref();
                    Some(Cow::Borrowed(&words[self.place(source, [index, group, rounds.start])..]))
                }
                (_, len @ ..=DRAWN_TOGETHER) => {
                    let mut words = vec![L::Word::default(); rounds.len() * len];
                    draws[source](rounds.start * len, &mut words);
                    Some(Cow::Owned(words))
                }
                _ => None,
            };
        let blocks: Vec<_> = (0..self.shares.len()).map(blocks_of).collect();
        let mut operands = Vec::with_capacity(blocks.len());
        for span in schedule.output.spans(range).take_while(|_| !(self.cancelled)()) {
            operands.clear();
            operands.extend(blocks.iter().zip(&draws).zip(&schedule.inputs).map(
                |((words, draw), cut)| {
                    let shape = cut.block;
                    match words {
                        Some(words) => {
                            let block = &words[(span.round - rounds.start) * shape.area()..]
                                [..shape.area()];
                            LazyMatrix::Stored(MatRef::new(block, shape.rows, shape.cols))
                        }
                        None => LazyMatrix::Drawn {
                            draw,
                            start: span.round * shape.area(),
                            stride: shape.cols,
                            shape,
                        },
                    }
                },
            ));
            let (shape, sum) = (span.window.shape(), &mut sum[span.within]);
            let accumulate = |onto: &mut [L::Word]| {
                let onto = MatMut::new(onto, shape.rows, shape.cols);
                self.protocol.map.accumulate(&code.lane, &operands, &span.window, onto);
            };
            if weight == L::Element::ONE {
                accumulate(sum);
            } else {
                let mut term = vec![L::Word::default(); sum.len()];
                accumulate(&mut term);
                code.lane.add_scaled(sum, L::word(weight), &term);
            }
        }
    }
}
