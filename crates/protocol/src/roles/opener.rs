//! The opener: decodes a step's padded result, drops its low bits, and tells every server.

use crossalign_field::Lane;
use crossalign_transport::{Body, Deal, Id, Party, Request};
use rayon::prelude::*;

use super::dealer::{MakePanel, Outgoing};
use super::pad::{Joiner, Pads};
use crate::{Decoded, Plausibility, Protocol, Sink, Stream};

/// Entries that one thread joins in a go.
const RUN: usize = 1024;

/// One step that a server is to open.
pub(crate) struct OpeningTask {
    pub(crate) opener: usize,
    pub(crate) step: usize,
    pub(crate) deal: Deal,
    /// The tag of the shares and the deal. Only answers with it are decoded.
    pub(crate) basis: Id,
    /// The servers to ask and to tell.
    pub(crate) servers: Vec<usize>,
}

impl OpeningTask {
    pub(crate) fn request<L: Lane>(&self, protocol: &Protocol<L>, body: Body) -> Request {
        protocol.request(Party::Server(self.opener), body.in_step(self.step))
    }
}

/// What a step is opened to, as it is decoded.
pub(crate) struct OpenedValue<L: Lane> {
    joiner: Joiner,
    /// By position, then lane.
    words: Vec<L::Word>,
}

impl<L: Lane> OpenedValue<L> {
    pub(crate) fn new(protocol: &Protocol<L>, task: &OpeningTask) -> Self {
        let joiner = Joiner::new(Pads::new(protocol, task.step), task.deal.dealers.len());
        let words =
            vec![L::Word::default(); protocol.schedule.steps[task.step].len * joiner.kept()];
        Self { joiner, words }
    }

    /// The same panels for every server.
    pub(crate) fn stream<'a>(
        &'a self,
        protocol: &'a Protocol<L>,
        task: &'a OpeningTask,
    ) -> Outgoing<'a> {
        let (kept, panels) =
            protocol.schedule.planes(&Stream::Opened(task.deal.clone(), task.step));
        let make: MakePanel = Box::new(move |panel, servers| {
            let range = panels.range(panel);
            let plane = |lane| range.clone().map(move |at| self.words[at * kept + lane]);
            let payload = Protocol::<L>::payload((0..kept).flat_map(plane).collect());
            let body = Body::Opened { deal: task.deal.id, basis: task.basis, panel, payload };
            Ok(vec![task.request(protocol, body); servers.len()])
        });
        Outgoing {
            panels: 0..panels.count(),
            total: panels.count(),
            seeds: Default::default(),
            make,
        }
    }
}

/// A step's result is one row.
impl<L: Lane> Sink<L> for OpenedValue<L> {
    fn check(&mut self, panel: &[Decoded<L::Word>]) -> Plausibility {
        let (joiner, kept, mut is_possible) = (&self.joiner, self.joiner.kept(), true);
        for Decoded { window, values, strides, .. } in panel {
            let words = &mut self.words[window.cols.start * kept..window.cols.end * kept];
            let join = |(at, out): (usize, &mut [L::Word])| {
                let residue = |lane| L::to_integer(values[lane * strides.lane + at]);
                joiner.join(residue, |lane, residue| out[lane] = L::from_integer(residue))
            };
            is_possible &= words.par_chunks_mut(kept).with_min_len(RUN).enumerate().all(join);
        }
        if is_possible { Plausibility::Unknown } else { Plausibility::Impossible }
    }

    fn write(&mut self, _: &[Decoded<L::Word>]) {}
}
