//! The dealer: gives each server one part of its noise.

use crossalign_field::{Lane, Prg};
use crossalign_transport::{Body, Deal, Id, Party, Request};

use super::mix::{Masks, Plane, Purpose};
use crate::Protocol;

/// One party's share in one deal.
pub struct Dealer<'a, L: Lane> {
    protocol: &'a Protocol<L>,
    party: Party,
    deal: Deal,
    masks: Masks<'a, L>,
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
        Self { protocol, party, deal, masks: Masks { generator, purpose: Purpose::Noise } }
    }

    /// One panel of noise for each of `servers`. Asking again gives the same noise.
    pub fn parts(&self, panel: usize, servers: &[usize]) -> Vec<Request> {
        let codes = self.protocol.codes.iter();
        let planes =
            codes.map(|code| Plane { code, group: 0, matrix: code.alignment(), data: &[] });
        self.parts_of(&planes.collect::<Vec<_>>(), panel, servers)
    }

    /// Parts that may carry data under the masks.
    pub(super) fn parts_of(
        &self,
        planes: &[Plane<L>],
        panel: usize,
        servers: &[usize],
    ) -> Vec<Request> {
        let range = self.protocol.schedule.answer_panels().range(panel);
        let run = Id(self.masks.generator.fingerprint());
        let address = |payload| {
            let body = Body::Noise { deal: self.deal.clone(), run, panel, payload };
            self.protocol.request(self.party, body)
        };
        self.masks.mix(planes, range, servers).into_iter().map(address).collect()
    }
}
