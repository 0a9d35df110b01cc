//! A server's own work in a program: one step, on its shares of the inputs and of earlier results.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossalign_codec::Leaf;
use crossalign_field::{Field, Lane};
use crossalign_transport::Deal;
use rayon::prelude::*;

use super::evaluation::Input;
use super::mix::Purpose;
use crate::description::Program;
use crate::{Protocol, Shares, Stream};

/// Entries that are drawn from a seed in one go.
const DRAWN_TOGETHER: usize = 1 << 16;

pub(super) struct StepEvaluation<'a, L: Lane> {
    pub(super) protocol: &'a Protocol<L>,
    pub(super) program: &'a Program<L>,
    pub(super) server: usize,
    pub(super) deal: &'a Deal,
    pub(super) read: &'a (dyn Fn(&Stream) -> io::Result<Input<L>> + Sync),
    pub(super) cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// Stored words that were read, and are still to be verified.
type Used<W> = RefCell<Vec<(Shares<W>, Range<usize>)>>;

impl<L: Lane> StepEvaluation<'_, L> {
    /// The answer to a step that is opened: its result on top of every dealer's pad, in each lane.
    pub(super) fn padded(&self, step: usize) -> io::Result<Vec<Vec<L::Word>>> {
        let size = self.protocol.schedule.steps[step];
        let mut sums = vec![vec![L::Word::default(); size.len]; size.lanes];
        sums.par_iter_mut().enumerate().try_for_each(|(lane, sum)| {
            self.verified(|used| self.add_pads(step, lane, L::Element::ONE, sum, used))
        })?;
        self.add_to(step, &mut sums).map(|()| sums)
    }

    /// Adds a step's result to each lane's sum. Once cancelled, it leaves them unfinished.
    pub(super) fn add_to(&self, step: usize, sums: &mut [Vec<L::Word>]) -> io::Result<()> {
        let (circuit, steps) = (&self.program.circuit, &self.program.steps);
        let codes = &steps.get(step).map_or(self.protocol, |step| &step.answers).codes;
        let inputs = (0..self.protocol.schedule.sources()).map(Stream::Shares);
        let inputs = inputs.map(|stream| (self.read)(&stream)).collect::<io::Result<Vec<_>>>()?;
        sums.par_iter_mut().zip(codes).enumerate().try_for_each(|(lane, (sum, code))| {
            self.verified(|used| {
                let leaf = |leaf| match leaf {
                    Leaf::Input(input) => {
                        Ok(self.plane(&Stream::Shares(input), &inputs[input], lane, used))
                    }
                    Leaf::Result(step) => self.result(step, lane, used).map(Cow::Owned),
                };
                let value =
                    circuit.evaluate(step, &code.lane, leaf, self.cancelled)?.unwrap_or_default();
                code.lane.add_scaled(&mut sum[..value.len()], code.weight(self.server), &value);
                Ok(())
            })
        })
    }

    /// Verifies what `work` has read afterwards, so that damage in the meantime is caught too.
    fn verified(&self, work: impl FnOnce(&Used<L::Word>) -> io::Result<()>) -> io::Result<()> {
        let used = Used::default();
        // Damaged words need not be reduced, which the kernel's assertions would trip over.
        let done = catch_unwind(AssertUnwindSafe(|| work(&used)));
        used.into_inner().into_iter().try_for_each(|(words, range)| words.verify(range))?;
        done.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// This server's share of an earlier step's result: what that was opened to, less the pads.
    fn result(&self, step: usize, lane: usize, used: &Used<L::Word>) -> io::Result<Vec<L::Word>> {
        let stream = Stream::Opened(self.deal.clone(), step);
        let mut share = self.plane(&stream, &(self.read)(&stream)?, lane, used).into_owned();
        let minus_one = self.program.share_codes[lane].lane.enter(|| -L::Element::ONE);
        let plane = self.protocol.schedule.steps[step].lanes + lane;
        self.add_pads(step, plane, minus_one, &mut share, used).map(|()| share)
    }

    fn add_pads(
        &self,
        step: usize,
        plane: usize,
        factor: L::Element,
        sum: &mut [L::Word],
        used: &Used<L::Word>,
    ) -> io::Result<()> {
        let lane = &self.program.steps[step].pad_codes[plane].lane;
        for &dealer in self.deal.dealers.iter() {
            let stream = Stream::Pad(self.deal.clone(), dealer, step);
            let held = (self.read)(&stream)?;
            lane.add_scaled(sum, L::word(factor), &self.plane(&stream, &held, plane, used));
        }
        Ok(())
    }

    fn plane<'h>(
        &self,
        stream: &Stream,
        held: &'h Input<L>,
        plane: usize,
        used: &Used<L::Word>,
    ) -> Cow<'h, [L::Word]> {
        let len = self.protocol.schedule.planes(stream).1.len;
        match held {
            Input::Stored(words) => {
                let range = plane * len..(plane + 1) * len;
                used.borrow_mut().push((words.clone(), range.clone()));
                let words: &[L::Word] = (**words).as_ref();
                Cow::Borrowed(&words[range])
            }
            Input::Seeded(generator) => {
                let purpose = if stream.deal().is_some() { Purpose::Noise } else { Purpose::Masks };
                let (code, mut words) =
                    (&self.protocol.codes_of(stream)[plane], vec![L::Word::default(); len]);
                words.par_chunks_mut(DRAWN_TOGETHER).enumerate().for_each(|(index, run)| {
                    purpose.draw(&**generator, code, [0, 0, index * DRAWN_TOGETHER], run);
                });
                Cow::Owned(words)
            }
        }
    }
}
