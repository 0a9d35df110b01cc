//! The dealer: gives each server one part of its noise.

use crossalign_field::{Lane, Prg};
use crossalign_transport::{Deal, Party, Request};

use super::mix::{Mixer, Seeds};
use crate::{Protocol, Stream};

/// One party's share in one deal.
pub struct Dealer<'a, L: Lane>(pub(super) Mixer<'a, L>);

impl<'a, L: Lane> Dealer<'a, L> {
    /// `party` as a dealer of `deal`. Its `generator` must never serve another deal: a part that is
    /// used twice can be cancelled out.
    pub fn new(
        protocol: &'a Protocol<L>,
        party: Party,
        deal: Deal,
        generator: &'a dyn Prg<L>,
    ) -> Self {
        Self(Mixer::new(protocol, Stream::Noise(deal, party), generator))
    }

    /// The parts that are seeds. Those servers need no panels.
    pub fn seeds(&self) -> Seeds {
        self.0.seeds()
    }

    /// One panel of noise for each of `servers`. Asking again gives the same noise.
    pub fn parts(&self, panel: usize, servers: &[usize]) -> Vec<Request> {
        self.0.panel(panel, |_| &[], servers)
    }
}
