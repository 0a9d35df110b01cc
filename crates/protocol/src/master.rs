//! The master: decodes each panel from the first answers that settle it.

use std::collections::{BTreeMap, BTreeSet};

use crossalign_codec::Responders;
use crossalign_field::{Field, Matrix, Position, Seed, Uniform};
use crossalign_transport::Payload;

use crate::mix::unpack;
use crate::{Protocol, ProtocolError, Refusal, Sink};

/// A wrong answer escapes the random check with probability at most 2 to the minus this.
const CHECK_BITS: u32 = 50;
const DECODERS_KEPT: usize = 8;

type Answers<F> = BTreeMap<usize, Vec<F>>;

/// The party that gets the result. All answers that it is given must have one basis.
pub struct Master<'a, F> {
    protocol: &'a Protocol<F>,
    sink: &'a mut dyn Sink<F>,
    pending: BTreeMap<usize, Answers<F>>,
    decoded: Vec<bool>,
    settled: usize,
    decoders: Vec<(Responders, Matrix<F>)>,
    responders: BTreeSet<usize>,
    corrupt: BTreeSet<usize>,
}

impl<'a, F: Field> Master<'a, F> {
    /// A master that has heard nothing yet.
    pub fn new(protocol: &'a Protocol<F>, sink: &'a mut dyn Sink<F>) -> Self {
        Self {
            protocol,
            sink,
            pending: BTreeMap::new(),
            decoded: vec![false; protocol.schedule.answer_panels().count()],
            settled: 0,
            decoders: Vec::new(),
            responders: BTreeSet::new(),
            corrupt: BTreeSet::new(),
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

    /// Drops the answers to open panels, before a change of deal.
    pub fn forget_pending(&mut self) {
        self.pending.clear();
    }

    /// Takes an answer, and gives how many the panel now has: none if it is already decoded.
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
        let answer = unpack(payload, len).inspect_err(|_| self.corrupt.extend([server]))?;
        let answers = self.pending.entry(panel).or_default();
        answers.insert(server, answer);
        Ok(answers.len())
    }

    /// Decodes a panel into the sink, or leaves it open if its answers do not settle it.
    pub fn decode(&mut self, panel: usize) -> Result<(), ProtocolError> {
        let (codec, schedule) = (&self.protocol.codec, &self.protocol.schedule);
        let mut honest = self.answered(panel);
        codec.answers().responders(&honest)?;
        let answers = &self.pending[&panel];
        let liars = self.find_liars(answers)?;
        honest.retain(|server| !liars.contains(server));
        let responders = codec.answers().responders(&honest)?;
        self.corrupt.extend(liars);
        self.responders.extend(responders.servers());

        let inputs: Vec<&[F]> = responders.servers().iter().map(|s| &answers[s][..]).collect();
        let known = self.decoders.iter().position(|(known, _)| *known == responders);
        if known.is_none() {
            self.decoders.truncate(DECODERS_KEPT - 1);
            self.decoders.insert(0, (responders.clone(), codec.decoding(&responders)));
        }
        let decoder = &self.decoders[known.unwrap_or(0)].1;
        let range = schedule.answer_panels().range(panel);
        let mut planes = F::zeros(decoder.rows() * range.len());
        F::combine(
            decoder.view(),
            &inputs,
            &mut planes.chunks_mut(range.len()).collect::<Vec<_>>(),
        );

        let cut = &schedule.output;
        for (i, plane) in planes.chunks(range.len()).enumerate() {
            for span in cut.spans(range.clone()) {
                let item = schedule.item(span.round, i / cut.grid.area());
                if let (Some(item), Some(window)) =
                    (item, cut.locate(i % cut.grid.area(), &span.window))
                {
                    self.sink.write(item, &window, &plane[span.within], cut.block.cols);
                }
            }
        }
        self.pending.remove(&panel);
        self.decoded[panel] = true;
        while self.decoded.get(self.settled) == Some(&true) {
            self.settled += 1;
        }
        Ok(())
    }

    /// Folds each answer to one symbol by random weights, drawn only now, and corrects that word.
    fn find_liars(&self, answers: &Answers<F>) -> Result<BTreeSet<usize>, ProtocolError> {
        let (byzantine, mut liars) = (self.protocol.byzantine, BTreeSet::new());
        if byzantine == 0 {
            return Ok(liars);
        }
        let servers: Vec<usize> = answers.keys().copied().collect();
        let irreconcilable =
            || ProtocolError::Irreconcilable { servers: servers.clone(), byzantine };
        let seed = Seed::fresh()?;
        let mut weights = F::zeros(answers[&servers[0]].len());
        for block in 0..CHECK_BITS.div_ceil(F::MODULUS_BIT_SIZE - 1) as usize {
            seed.fill(Position { purpose: 0, block, offset: 0 }, &mut weights);
            let word: Vec<F> = answers.values().map(|answer| F::dot(answer, &weights)).collect();
            let wrong = self.protocol.codec.answers().locate_errors(&servers, &word, byzantine);
            liars.extend(wrong.ok_or_else(irreconcilable)?);
        }
        // Liars in other panels count too: past the bound, no panel can be vouched for.
        let caught = liars.union(&self.corrupt).count();
        if caught > byzantine || servers.len() - liars.len() < self.protocol.quorum() {
            return Err(irreconcilable());
        }
        Ok(liars)
    }
}
