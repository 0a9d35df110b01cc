//! The dealer: gives each server one part of its noise.

use crossalign_field::{Field, Matrix, Uniform};
use crossalign_transport::{Body, Deal, Id, Party, Request};

use crate::Protocol;
use crate::mix::{Masks, Purpose, pack};

/// One party's share in one deal.
pub struct Dealer<'a, F> {
    protocol: &'a Protocol<F>,
    party: Party,
    deal: Deal,
    masks: Masks<'a, F>,
}

impl<'a, F: Field> Dealer<'a, F> {
    /// `party` as a dealer of `deal`. Its `generator` must never serve another deal: a part that is
    /// used twice can be cancelled out.
    pub fn new(
        protocol: &'a Protocol<F>,
        party: Party,
        deal: Deal,
        generator: &'a dyn Uniform<F>,
    ) -> Self {
        let masks = Masks { generator, lane: protocol.lane, purpose: Purpose::Noise };
        Self { protocol, party, deal, masks }
    }

    /// One panel of noise for each of `servers`. Asking again gives the same noise.
    pub fn parts(&self, panel: usize, servers: &[usize]) -> Vec<Request> {
        self.parts_of(self.protocol.alignment(), &[], panel, servers)
    }

    /// Parts that carry a panel of `data` under the masks.
    pub(crate) fn parts_of(
        &self,
        matrix: &Matrix<F>,
        data: &[F],
        panel: usize,
        servers: &[usize],
    ) -> Vec<Request> {
        let range = self.protocol.schedule.answer_panels().range(panel);
        let mut parts: Vec<Vec<F>> = servers.iter().map(|_| F::zeros(range.len())).collect();
        let mut outputs: Vec<&mut [F]> = parts.iter_mut().map(Vec::as_mut_slice).collect();
        self.masks.mix(&matrix.select_rows(servers), data, 0, range, &mut outputs);
        let run = Id(self.masks.generator.fingerprint());
        let body = |part| Body::Noise { deal: self.deal.clone(), run, panel, payload: pack(part) };
        parts.into_iter().map(|part| self.protocol.request(self.party, body(part))).collect()
    }
}
