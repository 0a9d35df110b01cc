//! The one routine behind shares and noise: a small matrix times data blocks and fresh masks.

use std::ops::Range;

use crossalign_field::{Block, Lane, Matrix, Position, Prg, wipe};
use crossalign_transport::Payload;

use crate::{LaneCode, Protocol, Refusal};

/// What a generator's blocks are drawn for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Masks,
    Noise,
}

/// A party's masks.
#[derive(Clone, Copy)]
pub(super) struct Masks<'a, L> {
    pub(super) generator: &'a dyn Prg<L>,
    pub(super) purpose: Purpose,
}

/// How one plane of a message is made.
pub(super) struct Plane<'a, L: Lane> {
    pub(super) code: &'a LaneCode<L>,
    /// Each group has masks of its own.
    pub(super) group: usize,
    /// A row for each server, and a column for each block of `data` and then for each mask.
    pub(super) matrix: &'a Matrix<L::Word>,
    pub(super) data: &'a [L::Word],
}

impl<L: Lane> Masks<'_, L> {
    /// The positions `range` of these planes, for each of `servers`.
    pub(super) fn mix(
        &self,
        planes: &[Plane<L>],
        range: Range<usize>,
        servers: &[usize],
    ) -> Vec<Payload> {
        let (len, zero, mut masks) = (range.len(), L::Word::default(), Vec::new());
        let mut messages: Vec<_> = servers.iter().map(|_| vec![zero; planes.len() * len]).collect();
        for (index, &Plane { code, group, matrix, data }) in planes.iter().enumerate() {
            let count = matrix.cols() - data.len() / len;
            masks.resize(masks.len().max(count * len), zero);
            let purpose = 2 * code.number as u16 + self.purpose as u16;
            for (i, mask) in masks.chunks_mut(len).take(count).enumerate() {
                // Groups need not have equally many masks, so each gets a fixed span of block numbers.
                let at = Position { purpose, block: (group << 16) + i, offset: range.start };
                self.generator.fill(&code.lane, at, mask);
            }
            let inputs: Vec<_> = data.chunks(len).chain(masks.chunks(len).take(count)).collect();
            let mut outputs: Vec<_> =
                messages.iter_mut().map(|it| &mut it[index * len..][..len]).collect();
            code.lane.combine(matrix.select_rows(servers).view(), &inputs, &mut outputs);
        }
        wipe(&mut masks);
        messages.into_iter().map(Protocol::<L>::payload).collect()
    }
}

/// The words of a message, which must be `len` elements of each lane in turn.
pub(super) fn unpack<L: Lane>(
    protocol: &Protocol<L>,
    payload: Payload,
    len: usize,
) -> Result<Block<L::Word>, Refusal> {
    let expected = protocol.codes.len() * len;
    let fits = payload.element_size == L::BYTES && payload.bytes.len() == expected * L::BYTES;
    let is_reduced = |block: &Block<L::Word>| {
        let mut lanes = protocol.codes.iter().zip((**block).as_ref().chunks(len));
        lanes.all(|(code, words)| code.lane.contains(words))
    };
    let block = fits.then(|| L::unpack(payload.bytes)).flatten();
    block.filter(is_reduced).ok_or(Refusal::MalformedPanel { expected })
}
