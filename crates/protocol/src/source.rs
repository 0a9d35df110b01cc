//! The source: turns one input into each server's shares.

use crossalign_field::{Field, Matrix, Uniform};
use crossalign_transport::{Body, Id, Party, Request};

use crate::mix::{Masks, Purpose, pack};
use crate::{Dealer, Dealers, Operand, Protocol};

/// The owner of one input.
pub struct Source<'a, F> {
    pub(crate) protocol: &'a Protocol<F>,
    index: usize,
    input: &'a dyn Operand<F>,
    masks: Masks<'a, F>,
    encodings: Vec<Matrix<F>>,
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
        Self { protocol, index, input, masks, encodings }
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
    pub fn shares(&self, panel: usize, servers: &[usize]) -> Vec<Request> {
        let schedule = &self.protocol.schedule;
        let (cut, layout) = (&schedule.inputs[self.index], &schedule.layout);
        let range = schedule.share_panels(self.index).range(panel);
        let len = range.len();
        let mut shares: Vec<Vec<F>> =
            servers.iter().map(|_| F::zeros(layout.groups * len)).collect();
        for (group, encoding) in self.encodings.iter().enumerate() {
            let mut data = F::zeros(layout.data_blocks(self.index) * len);
            for (i, plane) in data.chunks_mut(len).enumerate() {
                let slot = group * layout.group_size + i / cut.grid.area();
                for span in cut.spans(range.clone()) {
                    let window = cut.locate(i % cut.grid.area(), &span.window);
                    if let (Some(item), Some(window)) = (schedule.item(span.round, slot), window) {
                        self.input.read(item, &window, &mut plane[span.within], cut.block.cols);
                    }
                }
            }
            let mut outputs: Vec<&mut [F]> =
                shares.iter_mut().map(|share| &mut share[group * len..][..len]).collect();
            self.masks.mix(
                &encoding.select_rows(servers),
                &data,
                group,
                range.clone(),
                &mut outputs,
            );
        }
        let (from, run) = (Party::Source(self.index), self.run());
        let address =
            |share| self.protocol.request(from, Body::Share { run, panel, payload: pack(share) });
        shares.into_iter().map(address).collect()
    }
}
