//! The source: turns one input into each server's shares.

use std::num::Wrapping;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_field::{Lane, Prg};
use crossalign_transport::{Id, Party, Request};
use rayon::prelude::*;

use super::Dealer;
use super::mix::{Mixer, Seeds};
use crate::{Dealing, InputReader, Protocol, ProtocolError, Stream, Strides};

/// The owner of one input.
pub struct SourceRole<'a, L: Lane> {
    pub(crate) protocol: &'a Protocol<L>,
    index: usize,
    input: &'a dyn InputReader<L>,
    mixer: Mixer<'a, L>,
    dealer: Option<Dealer<'a, L>>,
    /// The checksum of each panel's data when it was first read. Its masks cover no other.
    checksums: Vec<OnceLock<Wrapping<u64>>>,
    changed: AtomicBool,
}

impl<'a, L: Lane> SourceRole<'a, L> {
    /// Source `index`. Its `generator` must never serve another input or another job: a server
    /// would see the difference of the two.
    pub fn new(
        protocol: &'a Protocol<L>,
        index: usize,
        input: &'a dyn InputReader<L>,
        generator: &'a dyn Prg<L>,
    ) -> Self {
        let mixer = Mixer::new(protocol, Stream::Shares(index), generator);
        let checksums = vec![OnceLock::new(); protocol.schedule.share_panels(index).count()];
        let deal = protocol.fixed_deal().filter(|_| protocol.dealers == Dealing::Sources);
        let dealer = deal.map(|deal| Dealer::new(protocol, Party::Source(index), deal, generator));
        Self { protocol, index, input, mixer, dealer, checksums, changed: false.into() }
    }

    /// Which source this is.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name under which servers keep what this source sends.
    pub fn run(&self) -> Id {
        self.mixer.run()
    }

    /// This source's part in the noise, where sources deal.
    pub fn dealer(&self) -> Option<&Dealer<'a, L>> {
        self.dealer.as_ref()
    }

    /// The shares that are seeds. Those servers need no panels.
    pub fn seeds(&self) -> Seeds {
        self.mixer.seeds()
    }

    /// One panel of shares for each of `servers`. Asking again gives the same shares.
    ///
    /// # Errors
    /// If the panel's data is not what it was when it was first read.
    pub fn shares(&self, panel: usize, servers: &[usize]) -> Result<Vec<Request>, ProtocolError> {
        let (data, schedule) = (self.read(panel)?, &self.protocol.schedule);
        let len = data.len() / (schedule.input_lanes[self.index] * schedule.groups());
        Ok(self.mixer.panel(panel, |plane| &data[plane * len..][..len], servers))
    }

    /// Reads the panels that have not been read yet. From here on only the input as it is meant to
    /// be can leave.
    ///
    /// # Errors
    /// If the panels do not add up to the input's checksum, or any was found changed.
    pub fn verify(&self) -> Result<(), ProtocolError> {
        let unread = (0..self.checksums.len()).into_par_iter();
        let unread = unread.filter(|&panel| self.checksums[panel].get().is_none());
        unread.try_for_each(|panel| self.read(panel).map(drop))?;
        let sum: Wrapping<u64> = self.checksums.iter().filter_map(OnceLock::get).sum();
        self.require(sum == self.input.checksum())
    }

    /// A panel of every data block, by lane and then group.
    fn read(&self, panel: usize) -> Result<Vec<L::Word>, ProtocolError> {
        let schedule = &self.protocol.schedule;
        let (cut, range) =
            (&schedule.inputs[self.index], schedule.share_panels(self.index).range(panel));
        let blocks = schedule.layout.items() * cut.grid.area();
        let strides = Strides { row: cut.block.cols, lane: blocks * range.len() };
        let mut data = vec![L::Word::default(); schedule.input_lanes[self.index] * strides.lane];
        let mut checksum = Wrapping(0);
        for i in 0..blocks {
            for span in cut.spans(range.clone()) {
                let item = schedule.item(span.round, i / cut.grid.area());
                if let (Some(item), Some(window)) =
                    (item, cut.locate(i % cut.grid.area(), &span.window))
                {
                    let out = &mut data[i * range.len() + span.within.start..];
                    checksum += self.input.read(item, &window, out, strides);
                }
            }
        }
        self.require(*self.checksums[panel].get_or_init(|| checksum) == checksum).map(|()| data)
    }

    fn require(&self, unchanged: bool) -> Result<(), ProtocolError> {
        self.changed.fetch_or(!unchanged, Ordering::Relaxed);
        self.change().map_or(Ok(()), Err)
    }

    /// The error for an input that has been found changed.
    pub(crate) fn change(&self) -> Option<ProtocolError> {
        self.changed
            .load(Ordering::Relaxed)
            .then_some(ProtocolError::InputChanged { input: self.index })
    }
}
