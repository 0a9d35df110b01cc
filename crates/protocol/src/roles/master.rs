//! The master: decodes each panel from the first answers that settle it.

use std::collections::{BTreeMap, BTreeSet};

use crossalign_codec::Responders;
use crossalign_field::{Block, Lane, Matrix, Position, Prg, Seed};
use crossalign_transport::Payload;

use super::mix::unpack;
use crate::{Decoded, Plausibility, Protocol, ProtocolError, Refusal, Sink, Strides};

/// A wrong answer escapes the random check with probability at most 2 to the minus this.
const CHECK_BITS: u32 = 50;
const DECODERS_KEPT: usize = 8;

type Answers<W> = BTreeMap<usize, Block<W>>;

/// A matrix for each lane.
type Decoder<W> = Vec<Matrix<W>>;

/// The party that gets the result. All answers that it is given must have one basis.
pub struct Master<'a, L: Lane> {
    protocol: &'a Protocol<L>,
    sink: &'a mut dyn Sink<L>,
    pending: BTreeMap<usize, Answers<L::Word>>,
    decoded: Vec<bool>,
    settled: usize,
    decoders: Vec<(Responders, Decoder<L::Word>)>,
    responders: BTreeSet<usize>,
    corrupt: BTreeSet<usize>,
    unchecked: BTreeSet<usize>,
}

impl<'a, L: Lane> Master<'a, L> {
    /// A master that has heard nothing yet.
    pub fn new(protocol: &'a Protocol<L>, sink: &'a mut dyn Sink<L>) -> Self {
        Self {
            protocol,
            sink,
            pending: BTreeMap::new(),
            decoded: vec![false; protocol.schedule.answer_panels().count()],
            settled: 0,
            decoders: Vec::new(),
            responders: BTreeSet::new(),
            corrupt: BTreeSet::new(),
            unchecked: BTreeSet::new(),
        }
    }

    /// The first panel that is not decoded.
    pub fn settled(&self) -> usize {
        self.settled
    }

    /// Whether this panel exists and is still to be decoded.
    pub fn is_open(&self, panel: usize) -> bool {
        self.decoded.get(panel) == Some(&false)
    }

    /// Whether the panel is open and lacks this server's answer.
    pub fn wants(&self, panel: usize, server: usize) -> bool {
        self.is_open(panel) && self.pending.get(&panel).is_none_or(|had| !had.contains_key(&server))
    }

    /// The servers whose answers to an open panel are in.
    pub fn answered(&self, panel: usize) -> Vec<usize> {
        self.pending.get(&panel).into_iter().flat_map(Answers::keys).copied().collect()
    }

    /// The servers whose answers went into the result.
    pub fn responders(&self) -> Vec<usize> {
        self.responders.iter().copied().collect()
    }

    /// The servers that were caught answering wrongly.
    pub fn corrupt(&self) -> Vec<usize> {
        self.corrupt.iter().copied().collect()
    }

    /// The servers with an answer in the result that neither a spare one nor the sink confirmed.
    pub fn unchecked(&self) -> Vec<usize> {
        self.unchecked.iter().copied().collect()
    }

    /// Drops the answers to open panels, before a change of deal.
    pub fn forget_pending(&mut self) {
        self.pending.clear();
    }

    /// Takes an answer, and gives how many the panel now has: none if it is already decoded.
    ///
    /// # Errors
    /// If it is not a panel of elements.
    pub fn accept(
        &mut self,
        server: usize,
        panel: usize,
        payload: Payload,
    ) -> Result<usize, Refusal> {
        if !self.is_open(panel) {
            return Ok(0);
        }
        let len = self.protocol.schedule.answer_panels().range(panel).len();
        let answer = unpack(&self.protocol.codes, payload, len)
            .inspect_err(|_| self.corrupt.extend([server]))?;
        let answers = self.pending.entry(panel).or_default();
        answers.insert(server, answer);
        Ok(answers.len())
    }

    /// Decodes a panel into the sink.
    ///
    /// # Errors
    /// If its answers are too few, disagree in a way that cannot be mended, or give what the sink
    /// calls impossible. The panel then stays open.
    pub fn decode(&mut self, panel: usize) -> Result<(), ProtocolError> {
        self.protocol.responders(&self.answered(panel))?;
        let liars = self.find_liars(&self.pending[&panel])?;
        self.decode_without(panel, liars)
    }

    /// One spare answer shows that some answer is wrong, and not which. So this leaves out each in
    /// turn, and decodes the panel if the sink confirms one result and rules out all others.
    ///
    /// # Errors
    /// If it does not, or the panel has not exactly one spare answer.
    pub fn decode_by_elimination(&mut self, panel: usize) -> Result<(), ProtocolError> {
        let (servers, protocol) = (self.answered(panel), self.protocol);
        let mut possible = Vec::new();
        if servers.len() == protocol.quorum() + 1 && protocol.byzantine == 0 {
            for &suspect in &servers {
                let (_, planes) = self.planes(panel, &[suspect].into())?;
                possible.push((suspect, self.sink.check(&rectangles(protocol, panel, &planes))));
            }
        }
        possible.retain(|&(_, plausibility)| plausibility != Plausibility::Impossible);
        match possible[..] {
            [(liar, Plausibility::Confirmed)] => self.decode_without(panel, [liar].into()),
            _ => Err(ProtocolError::Irreconcilable { servers, byzantine: protocol.byzantine }),
        }
    }

    fn decode_without(
        &mut self,
        panel: usize,
        liars: BTreeSet<usize>,
    ) -> Result<(), ProtocolError> {
        let (responders, planes) = self.planes(panel, &liars)?;
        let (servers, rectangles) =
            (responders.servers(), rectangles(self.protocol, panel, &planes));
        let has_spare = self.pending[&panel].len() - liars.len() > servers.len();
        match self.sink.check(&rectangles) {
            Plausibility::Impossible => {
                return Err(ProtocolError::Impossible { servers: self.answered(panel) });
            }
            Plausibility::Unknown if !has_spare => self.unchecked.extend(servers),
            _ => {}
        }
        self.sink.write(&rectangles);
        self.responders.extend(servers);
        self.pending.remove(&panel);
        if self.protocol.byzantine == 0 {
            self.pending.values_mut().for_each(|it| it.retain(|server, _| !liars.contains(server)));
        }
        self.corrupt.extend(liars);
        self.decoded[panel] = true;
        while self.decoded.get(self.settled) == Some(&true) {
            self.settled += 1;
        }
        Ok(())
    }

    /// A panel of every output block, by lane, from the first answers that are not `left_out`.
    fn planes(
        &mut self,
        panel: usize,
        left_out: &BTreeSet<usize>,
    ) -> Result<(Responders, Vec<L::Word>), ProtocolError> {
        let (codes, mut servers) = (&self.protocol.codes, self.answered(panel));
        servers.retain(|server| !left_out.contains(server));
        let (responders, answers) = (self.protocol.responders(&servers)?, &self.pending[&panel]);
        let known = self.decoders.iter().position(|(known, _)| *known == responders);
        if known.is_none() {
            let decoder = codes.iter().map(|code| code.decoding(&responders)).collect();
            self.decoders.truncate(DECODERS_KEPT - 1);
            self.decoders.insert(0, (responders.clone(), decoder));
        }
        let decoder = &self.decoders[known.unwrap_or(0)].1;
        let len = self.protocol.schedule.answer_panels().range(panel).len();
        let mut planes = vec![L::Word::default(); codes.len() * decoder[0].rows() * len];
        for (lane, planes) in planes.chunks_mut(decoder[0].rows() * len).enumerate() {
            let answer = |server| &(*answers[server]).as_ref()[lane * len..][..len];
            let inputs: Vec<_> = responders.servers().iter().map(answer).collect();
            let mut outputs: Vec<_> = planes.chunks_mut(len).collect();
            codes[lane].lane.combine(decoder[lane].view(), &inputs, &mut outputs);
        }
        Ok((responders, planes))
    }

    /// Folds each answer to one symbol by random weights, drawn only now, and corrects that word.
    /// A job that planned for no liars corrects as many as its spare answers allow.
    fn find_liars(&self, answers: &Answers<L::Word>) -> Result<BTreeSet<usize>, ProtocolError> {
        let (byzantine, mut liars) = (self.protocol.byzantine, BTreeSet::new());
        let servers = Vec::from_iter(answers.keys().copied());
        let spare = servers.len() - self.protocol.threshold;
        if byzantine == 0 && spare == 0 {
            return Ok(liars);
        }
        let most = if byzantine == 0 { spare / 2 } else { byzantine };
        let irreconcilable =
            || ProtocolError::Irreconcilable { servers: servers.clone(), byzantine };
        let seed = Seed::fresh()?;
        let codes = &self.protocol.codes;
        let len = (*answers[&servers[0]]).as_ref().len() / codes.len();
        let mut weights = vec![L::Word::default(); len];
        // A server may be wrong in one lane alone, so each lane is checked as hard as all.
        for (index, code) in codes.iter().enumerate() {
            for block in 0..CHECK_BITS.div_ceil(code.lane.bits()) as usize {
                seed.fill(
                    &code.lane,
                    Position { purpose: index as u16, block, offset: 0 },
                    &mut weights,
                );
                let fold = |answer: &Block<L::Word>| {
                    L::element(code.lane.dot(&(**answer).as_ref()[index * len..][..len], &weights))
                };
                let word: Vec<_> = answers.values().map(fold).collect();
                let wrong =
                    code.with_codec(|codec| codec.answers().locate_errors(&servers, &word, most));
                liars.extend(wrong.ok_or_else(irreconcilable)?);
            }
        }
        // Liars in other panels count too: past the planned number, no panel can be vouched for.
        let caught = if byzantine == 0 { liars.len() } else { liars.union(&self.corrupt).count() };
        if caught > most || servers.len() - liars.len() < self.protocol.quorum() {
            return Err(irreconcilable());
        }
        Ok(liars)
    }
}

/// The rectangles of the results that a panel's planes hold, less the padding.
fn rectangles<'a, L: Lane>(
    protocol: &Protocol<L>,
    panel: usize,
    planes: &'a [L::Word],
) -> Vec<Decoded<'a, L::Word>> {
    let schedule = &protocol.schedule;
    let (cut, range) = (&schedule.output, schedule.answer_panels().range(panel));
    let mut rectangles = Vec::new();
    let strides = Strides { row: cut.block.cols, lane: planes.len() / schedule.lanes };
    for i in 0..strides.lane / range.len() {
        rectangles.extend(cut.spans(range.clone()).filter_map(|span| {
            Some(Decoded {
                item: schedule.item(span.round, i / cut.grid.area())?,
                window: cut.locate(i % cut.grid.area(), &span.window)?,
                values: &planes[i * range.len() + span.within.start..],
                strides,
            })
        }));
    }
    rectangles
}
