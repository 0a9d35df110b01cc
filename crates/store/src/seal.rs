//! The record beside a file of words, without which that file does not count.

use crossalign_protocol::Stream;
use crossalign_transport::{Deal, Id, Party};
use serde::{Deserialize, Serialize};

use crate::Hex;

/// Says that a stream is whole, and which it is.
#[derive(Serialize, Deserialize)]
pub(super) struct Seal {
    sender: usize,
    pub(super) run: Hex<16>,
    pub(super) crc32: u32,
    /// The server that it was sent to. Version 1 does not say.
    pub(super) holder: Option<usize>,
    /// Whether the file holds a seed in place of the words.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) seed: bool,
    /// The step of a program whose pad it is, or which was `opened` to it.
    step: Option<usize>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    opened: bool,
    noise: Option<SealedDeal>,
}

#[derive(Serialize, Deserialize)]
struct SealedDeal {
    deal: Hex<16>,
    by_servers: bool,
    dealers: Vec<usize>,
}

pub(super) fn number(party: Party) -> usize {
    match party {
        Party::Source(index) | Party::Server(index) => index,
        Party::Master => unreachable!("the master sends no streams"),
    }
}

impl Seal {
    pub(super) fn new(stream: &Stream, run: Id, crc32: u32, holder: usize, seed: bool) -> Self {
        let noise = stream.deal().map(|deal| SealedDeal {
            deal: Hex(deal.id.0),
            by_servers: matches!(deal.dealers.first(), Some(Party::Server(_))),
            dealers: deal.dealers.iter().copied().map(number).collect(),
        });
        Self {
            sender: stream.sender().map_or(0, number),
            step: stream.step(),
            opened: matches!(stream, Stream::Opened(..)),
            run: Hex(run.0),
            crc32,
            holder: Some(holder),
            seed,
            noise,
        }
    }

    pub(super) fn stream(&self) -> Stream {
        let Some(noise) = &self.noise else { return Stream::Shares(self.sender) };
        let party = if noise.by_servers { Party::Server } else { Party::Source };
        let dealers = noise.dealers.iter().copied().map(party).collect();
        let deal = Deal { id: Id(noise.deal.0), dealers };
        match self.step {
            None => Stream::Noise(deal, party(self.sender)),
            Some(step) if self.opened => Stream::Opened(deal, step),
            Some(step) => Stream::Pad(deal, party(self.sender), step),
        }
    }
}
