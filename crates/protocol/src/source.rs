//! The source: turns one input into each server's shares.

use std::num::Wrapping;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_field::{Field, Matrix, Uniform};
use crossalign_transport::{Body, Id, Party, Request};
use rayon::prelude::*;

use crate::mix::{Masks, Purpose, pack};
use crate::{Dealer, Dealers, Operand, Protocol, ProtocolError};

/// The owner of one input.
pub struct Source<'a, F> {
    pub(crate) protocol: &'a Protocol<F>,
    index: usize,
    input: &'a dyn Operand<F>,
    masks: Masks<'a, F>,
    encodings: Vec<Matrix<F>>,
    /// The checksum of each panel's data when it was first read. Its masks cover no other.
    checksums: Vec<OnceLock<Wrapping<u64>>>,
    changed: AtomicBool,
}

impl<'a, F: Field> Source<'a, F> {
    /// Source `index`. Its `generator` must never serve another input or another job: a server
    /// would see the difference of the two.
    pub fn new(
        protocol: &'a Protocol<F>,
        index: usize,
        input: &'a dyn Operand<F>,
        generator: &'a dyn Uniform<F>,
    ) -> Self {
        let groups = 0..protocol.schedule.groups();
        let encodings = groups.map(|group| protocol.codec.encoding(index, group)).collect();
        let masks = Masks { generator, lane: protocol.lane, purpose: Purpose::Masks };
        let checksums = vec![OnceLock::new(); protocol.schedule.share_panels(index).count()];
        Self { protocol, index, input, masks, encodings, checksums, changed: false.into() }
    }

    /// Which source this is.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name under which servers keep what this source sends.
    pub fn run(&self) -> Id {
        Id(self.masks.generator.fingerprint())
    }

    /// This source's part in the noise, where sources deal.
    pub fn dealer(&self) -> Option<Dealer<'a, F>> {
        let deal =
            self.protocol.fixed_deal().filter(|_| self.protocol.dealers == Dealers::Sources)?;
        Some(Dealer::new(self.protocol, Party::Source(self.index), deal, self.masks.generator))
    }

    /// One panel of shares for each of `servers`. Asking again gives the same shares.
    ///
    /// # Errors
    /// If the panel's data is not what it was when it was first read.
    pub fn shares(&self, panel: usize, servers: &[usize]) -> Result<Vec<Request>, ProtocolError> {
        let range = self.protocol.schedule.share_panels(self.index).range(panel);
        let (data, len, groups) = (self.read(panel)?, range.len(), self.encodings.len());
        let mut shares: Vec<Vec<F>> = servers.iter().map(|_| F::zeros(groups * len)).collect();
        for (group, data) in data.chunks(data.len() / groups).enumerate() {
            let mut outputs: Vec<&mut [F]> =
                shares.iter_mut().map(|share| &mut share[group * len..][..len]).collect();
            let encoding = self.encodings[group].select_rows(servers);
            self.masks.mix(&encoding, data, group, range.clone(), &mut outputs);
        }
        let (from, run) = (Party::Source(self.index), self.run());
        let address =
            |share| self.protocol.request(from, Body::Share { run, panel, payload: pack(share) });
        Ok(shares.into_iter().map(address).collect())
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

    /// A panel of every data block, by group.
    fn read(&self, panel: usize) -> Result<Vec<F>, ProtocolError> {
        let schedule = &self.protocol.schedule;
        let (cut, range) =
            (&schedule.inputs[self.index], schedule.share_panels(self.index).range(panel));
        let mut data = F::zeros(schedule.layout.items() * cut.grid.area() * range.len());
        let mut checksum = Wrapping(0);
        for (i, plane) in data.chunks_mut(range.len()).enumerate() {
            for span in cut.spans(range.clone()) {
                let item = schedule.item(span.round, i / cut.grid.area());
                if let (Some(item), Some(window)) =
                    (item, cut.locate(i % cut.grid.area(), &span.window))
                {
                    checksum +=
                        self.input.read(item, &window, &mut plane[span.within], cut.block.cols);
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
