//! The public description of some lanes of a job, which every role works from.

use std::sync::Arc;

use crossalign_codec::{Circuit, CodeError, Map, Opening, Responders};
use crossalign_field::Lane;
use crossalign_transport::{Body, Deal, Id, Party, Payload, Request};

use crate::{Absence, LaneCode, ProtocolError, Schedule, Stream};

/// Who deals the noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dealing {
    /// This many servers, chosen by the master from those that are up.
    Servers(usize),
    /// Every source, beside its shares.
    Sources,
    /// Nobody, in this job. Unless the servers' storage holds noise that was dealt earlier, the
    /// master may learn more than the result.
    Nobody,
}

/// What a protocol needs besides to run a circuit.
pub(crate) struct Program<L: Lane> {
    pub(crate) circuit: Arc<Circuit>,
    /// The code of every share, in as many lanes as any has.
    pub(crate) share_codes: Vec<LaneCode<L>>,
    /// The steps before the last.
    pub(crate) steps: Vec<OpenedStep<L>>,
    /// The servers that may open a step, the best first.
    pub(crate) openers: Vec<usize>,
}

pub(crate) struct OpenedStep<L: Lane> {
    pub(crate) opening: Opening,
    /// Its answers, as the opener decodes them.
    pub(crate) answers: Protocol<L>,
    /// The code of each plane of a pad.
    pub(crate) pad_codes: Vec<LaneCode<L>>,
}

/// The lanes of a job that travel together: their codes, the map that servers compute, and the
/// sizes. Every panel carries all of these lanes.
pub struct Protocol<L: Lane> {
    pub(crate) job: Id,
    pub(crate) codes: Vec<LaneCode<L>>,
    /// For a program, a term of its highest degree.
    pub(crate) map: Map,
    pub(crate) program: Option<Program<L>>,
    pub(crate) servers: usize,
    pub(crate) threshold: usize,
    pub(crate) dealers: Dealing,
    /// The servers' deal is a round in which they all share their results, not noise.
    pub(crate) reshares: bool,
    pub(crate) needs_all: bool,
    /// A block that is uniform to its recipient travels as a seed.
    pub(crate) seeds: bool,
    pub(crate) byzantine: usize,
    pub(crate) schedule: Schedule,
}

impl<L: Lane> Protocol<L> {
    /// Each lane's code. There is at least one.
    pub fn codes(&self) -> &[LaneCode<L>] {
        &self.codes
    }

    /// Each lane's arithmetic.
    pub fn lanes(&self) -> Vec<L> {
        self.codes.iter().map(|code| code.lane).collect()
    }

    /// The code in each lane of a stream.
    pub(crate) fn codes_of(&self, stream: &Stream) -> &[LaneCode<L>] {
        match (&self.program, stream) {
            (Some(program), Stream::Pad(.., step)) => &program.steps[*step].pad_codes,
            (Some(program), Stream::Shares(_) | Stream::Opened(..)) => {
                &program.share_codes[..self.schedule.lanes_of(stream)]
            }
            _ => &self.codes,
        }
    }

    /// The steps before the last.
    pub(crate) fn steps(&self) -> &[OpenedStep<L>] {
        self.program.as_ref().map_or(&[], |program| &program.steps)
    }

    /// The servers that may open a step, the best first.
    pub(crate) fn openers(&self) -> &[usize] {
        self.program.as_ref().map_or(&[], |program| &program.openers)
    }

    /// The map that servers compute.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// Who deals.
    pub fn dealers(&self) -> Dealing {
        self.dealers
    }

    /// The sizes.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The number of servers.
    pub fn servers(&self) -> usize {
        self.servers
    }

    /// The number of answers that decoding takes.
    pub fn threshold(&self) -> usize {
        self.threshold
    }

    /// The lane that messages are addressed to.
    pub fn first_lane(&self) -> usize {
        self.codes[0].number
    }

    pub(crate) fn responders(&self, answered: &[usize]) -> Result<Responders, CodeError> {
        self.codes[0].with_codec(|codec| codec.answers().responders(answered))
    }

    /// Words of every lane, end to end, as a message holds them.
    pub fn payload(words: Vec<L::Word>) -> Payload {
        Payload { bytes: L::pack(words), element_size: L::BYTES }
    }

    /// Fails if more servers are absent than the job can spare.
    pub(crate) fn require(&self, needed: usize, absent: Vec<Absence>) -> Result<(), ProtocolError> {
        ProtocolError::require_servers(needed, self.servers, self.needs_all, absent)
    }

    /// A request in these lanes.
    pub fn request(&self, from: Party, body: Body) -> Request {
        Request { job: self.job, lane: self.first_lane(), from, body }
    }

    /// The job's one deal, unless servers deal.
    pub fn fixed_deal(&self) -> Option<Deal> {
        let dealers = match self.dealers {
            Dealing::Servers(_) => return None,
            Dealing::Sources => self.schedule.sources(),
            Dealing::Nobody => 0,
        };
        Some(Deal { id: self.job, dealers: (0..dealers).map(Party::Source).collect() })
    }

    /// The fewest answers that can be trusted: if so many agree, enough of them are honest.
    pub(crate) fn quorum(&self) -> usize {
        self.threshold + self.byzantine
    }

    /// The fewest servers that must get the shares.
    pub(crate) fn servers_needed(&self) -> usize {
        if self.needs_all { self.servers() } else { self.servers_on_basis() }
    }

    /// The fewest that must hold one deal: enough for the result, and for every step before it.
    pub(crate) fn servers_on_basis(&self) -> usize {
        self.steps().iter().map(|step| step.answers.threshold).fold(self.quorum(), usize::max)
    }

    /// Whether a deal has the dealers that secrecy rests on. Servers never take the master's word.
    pub(crate) fn permits(&self, deal: &Deal) -> bool {
        let is_server = |dealer: &Party| matches!(dealer, Party::Server(s) if *s < self.servers());
        match self.dealers {
            Dealing::Servers(count) => {
                deal.dealers.len() == count
                    && deal.dealers.is_sorted_by(|a, b| a < b)
                    && deal.dealers.iter().all(is_server)
            }
            _ => self.fixed_deal().as_ref() == Some(deal),
        }
    }
}
