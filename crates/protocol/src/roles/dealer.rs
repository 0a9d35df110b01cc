//! The dealer: gives each server one part of its noise, and of each step's pad.

use std::ops::Range;

use crossalign_field::{Lane, Prg, wipe};
use crossalign_transport::{Deal, Party, Request};

use super::mix::{Mixer, Seeds};
use super::pad::Pads;
use crate::{Protocol, ProtocolError, Stream};

/// Makes one panel's request for each of some servers.
pub(crate) type MakePanel<'a> =
    Box<dyn Fn(usize, &[usize]) -> Result<Vec<Request>, ProtocolError> + Sync + 'a>;

/// Some `panels` of a stream that has `total`, for every server that has none of the `seeds`.
pub(crate) struct Outgoing<'a> {
    pub(crate) panels: Range<usize>,
    pub(crate) total: usize,
    pub(crate) seeds: Seeds,
    pub(crate) make: MakePanel<'a>,
}

/// One party's share in one deal. A program's deal covers all its steps, so a new deal leaves no
/// pad behind that could cover a second value.
pub struct Dealer<'a, L: Lane> {
    protocol: &'a Protocol<L>,
    pub(super) noise: Mixer<'a, L>,
    /// The stream and the generator of each step's pad.
    pads: Vec<(Stream, Box<dyn Prg<L>>)>,
}

impl<'a, L: Lane> Dealer<'a, L> {
    /// `party` as a dealer of `deal`. Its `generator` must never serve another deal: a part that is
    /// used twice can be cancelled out.
    pub fn new(
        protocol: &'a Protocol<L>,
        party: Party,
        deal: Deal,
        generator: &'a dyn Prg<L>,
    ) -> Self {
        let pad = |step| (Stream::Pad(deal.clone(), party, step), generator.for_step(step));
        let pads = (0..protocol.steps().len()).map(pad).collect();
        Self { protocol, noise: Mixer::new(protocol, Stream::Noise(deal, party), generator), pads }
    }

    /// The parts of the noise that are seeds. Those servers need no panels.
    pub fn seeds(&self) -> Seeds {
        self.noise.seeds()
    }

    /// One panel of noise for each of `servers`. Asking again gives the same noise.
    pub fn parts(&self, panel: usize, servers: &[usize]) -> Vec<Request> {
        self.noise.panel(panel, |_| &[], servers)
    }

    /// All that it sends.
    pub(crate) fn streams(&self) -> Vec<Outgoing<'_>> {
        self.named_streams().into_iter().map(|(_, outgoing)| outgoing).collect()
    }

    pub(crate) fn named_streams(&self) -> Vec<(Stream, Outgoing<'_>)> {
        let mut all: Vec<_> = (0..self.pads.len()).map(|step| self.pad(step)).collect();
        let total = self.protocol.schedule.answer_panels().count();
        let make: MakePanel = Box::new(|panel, servers| Ok(self.parts(panel, servers)));
        let noise = Outgoing { panels: 0..total, total, seeds: self.seeds(), make };
        all.push((self.noise.stream.clone(), noise));
        all
    }

    fn pad(&self, step: usize) -> (Stream, Outgoing<'_>) {
        let (protocol, (stream, generator)) = (self.protocol, &self.pads[step]);
        let (mixer, pads) =
            (Mixer::new(protocol, stream.clone(), &**generator), Pads::new(protocol, step));
        let (panels, seeds) = (protocol.schedule.planes(stream).1, mixer.seeds());
        let make: MakePanel = Box::new(move |panel, servers| {
            let len = panels.range(panel).len();
            let mut residues = pads.draw(mixer.generator, panels.range(panel));
            let requests = mixer.panel(panel, |plane| &residues[plane * len..][..len], servers);
            wipe(&mut residues);
            Ok(requests)
        });
        (stream.clone(), Outgoing { panels: 0..panels.count(), total: panels.count(), seeds, make })
    }
}
