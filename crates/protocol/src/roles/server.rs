//! The server: keeps shares and noise, deals when asked, and answers the master.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crossalign_field::{EntropyError, Lane, Prg, Seed};
use crossalign_noise::Noise;
use crossalign_transport::{Deal, Holdings, Id, Party, Payload, Reply, SeedBytes, lock};

use super::dealer::{Dealer, MakePanel, Outgoing};
use super::evaluation::{Evaluation, Input, add_seeded_noise};
use super::ledger::{Claim, Ledger};
use super::mix::unpack;
use super::step::StepEvaluation;
use crate::schedule::WINDOW;
use crate::{Protocol, Refusal, Storage, Stream};

/// Gives a server a new generator for each deal.
pub type Entropy<L> = Box<dyn Fn() -> Result<Box<dyn Prg<L>>, EntropyError> + Send + Sync>;

/// Gives the generator that a seed stands for.
pub type Expander<L> = Box<dyn Fn(Seed) -> Box<dyn Prg<L>> + Send + Sync>;

/// A run of answer panels in each lane, kept until the master has moved past it.
struct Strip<W> {
    deal: Id,
    step: usize,
    index: usize,
    answer: Vec<Vec<W>>,
}

/// One server's part in a protocol.
pub struct Server<L: Lane> {
    pub(crate) protocol: Arc<Protocol<L>>,
    pub(crate) index: usize,
    storage: Arc<dyn Storage<L>>,
    entropy: Entropy<L>,
    expander: Expander<L>,
    ledger: Mutex<Ledger>,
    /// Keeps the store's changes in their order on the way to the ledger.
    updating: Mutex<()>,
    strips: Mutex<Vec<Strip<L::Word>>>,
    cancellations: AtomicUsize,
}

impl<L: Lane> Protocol<L> {
    /// The words, in each lane, of noise that was dealt under this protocol and is spent under another.
    /// It begins at position `start`.
    pub fn spend_noise(&self, noise: Noise<L>, start: usize) -> Vec<Vec<L::Word>> {
        noise.cover(|sums, seeds| {
            let parts: Vec<_> = seeds.iter().map(|seed| Box::new(seed.clone()) as _).collect();
            add_seeded_noise(self, &parts, sums, start);
        })
    }
}

impl<L: Lane> Server<L> {
    /// Server `index`, which takes up what `storage` holds.
    pub fn new(protocol: Arc<Protocol<L>>, index: usize, storage: Arc<dyn Storage<L>>) -> Self {
        let server = Self {
            ledger: Mutex::new(Ledger::new(
                protocol.schedule.sources(),
                protocol.schedule.openings(),
            )),
            protocol,
            index,
            storage,
            entropy: Box::new(|| Ok(Box::new(Seed::fresh()?))),
            expander: Box::new(|seed| Box::new(seed)),
            updating: Mutex::default(),
            strips: Mutex::default(),
            cancellations: AtomicUsize::new(0),
        };
        if let Some(deal) = server.protocol.fixed_deal() {
            // A job permits its own deal, and a new ledger has room for it.
            _ = server.admit(&deal);
        }
        server.update();
        server
    }

    /// Replaces the operating system's randomness, so that a test can go through every value.
    pub fn with_entropy(self, entropy: Entropy<L>) -> Self {
        Self { entropy, ..self }
    }

    /// Replaces what seeds stand for, for the same reason.
    pub fn with_expander(self, expander: Expander<L>) -> Self {
        Self { expander, ..self }
    }

    /// Tells whether a master has finished since this was called.
    pub(super) fn cancellation(&self) -> impl Fn() -> bool + Sync {
        let epoch = self.cancellations.load(Ordering::Relaxed);
        move || self.cancellations.load(Ordering::Relaxed) != epoch
    }

    pub(super) fn cancel(&self) {
        self.cancellations.fetch_add(1, Ordering::Relaxed);
        // A strip that is being computed is dropped by its own request.
        if let Ok(mut strips) = self.strips.try_lock() {
            strips.clear();
        }
    }

    pub(super) fn holdings(&self) -> Holdings {
        self.update();
        lock(&self.ledger).holdings()
    }

    /// A complete deal that is ready for `step`, and the tag of all that is computed from it.
    pub(super) fn basis(&self, deal: Id, step: usize) -> Result<(Deal, Id), Refusal> {
        lock(&self.ledger).basis(deal, step)
    }

    pub(super) fn admit(&self, deal: &Deal) -> Result<(), Refusal> {
        if !self.protocol.permits(deal) {
            return Err(Refusal::WrongDealers { deal: deal.id });
        }
        let evicted = lock(&self.ledger).admit(deal)?;
        if let Some(deal) = evicted {
            self.storage.discard(&deal);
        }
        Ok(())
    }

    /// Brings the ledger up to date with what the store has found or lost.
    fn update(&self) {
        let _in_turn = lock(&self.updating);
        for (stream, run) in self.storage.changes() {
            let Some(run) = run else {
                lock(&self.ledger).forget(&stream);
                continue;
            };
            // A stream that this job has no place for is never read.
            if stream.deal().is_none_or(|deal| self.admit(deal).is_ok()) {
                _ = lock(&self.ledger).adopt(&stream, run);
            }
        }
    }

    pub(super) fn store_panel(
        &self,
        stream: &Stream,
        run: Id,
        panel: usize,
        payload: Payload,
    ) -> Result<Reply, Refusal> {
        let schedule = &self.protocol.schedule;
        let (planes, panels) = schedule.planes(stream);
        if panel >= panels.count() {
            return Err(Refusal::NoSuchPanel { panel, panels: panels.count() });
        }
        let range = panels.range(panel);
        let codes = self.protocol.codes_of(stream);
        let words = unpack(codes, payload, planes / codes.len() * range.len())?;
        self.store(stream, run, [panel, panels.count()], || {
            self.storage.write(stream, range, (*words).as_ref())
        })
    }

    pub(super) fn store_seed(
        &self,
        stream: &Stream,
        run: Id,
        seed: SeedBytes,
        elements: u64,
    ) -> Result<Reply, Refusal> {
        if !self.protocol.seeds || elements != self.protocol.schedule.elements(stream) as u64 {
            return Err(Refusal::NoSeed);
        }
        self.store(stream, run, [0, 1], || self.storage.write_seed(stream, Seed::restore(seed.0)))
    }

    /// Has `write` store one of so many panels, unless it came before.
    fn store(
        &self,
        stream: &Stream,
        run: Id,
        [panel, panels]: [usize; 2],
        write: impl FnOnce() -> io::Result<()>,
    ) -> Result<Reply, Refusal> {
        let claim = lock(&self.ledger).claim(stream, run, panel, panels)?;
        if let Claim::Repeat { complete } = claim {
            return Ok(Reply::Stored { complete });
        }
        let release = |was_written| lock(&self.ledger).release(stream, panel, was_written);
        write().inspect_err(|_| release(false))?;
        let complete = lock(&self.ledger).written(stream)?;
        if complete {
            self.storage.seal(stream, run).inspect_err(|_| release(true))?;
            lock(&self.ledger).seal(stream, run)?;
        }
        Ok(Reply::Stored { complete })
    }

    fn read(&self, stream: &Stream) -> io::Result<Input<L>> {
        match self.storage.seed(stream)? {
            Some(seed) => Ok(Input::Seeded((self.expander)(seed))),
            None => self.storage.words(stream).map(Input::Stored),
        }
    }

    fn evaluation<'a>(
        &'a self,
        cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<Evaluation<'a, L>, Refusal> {
        lock(&self.ledger).share_runs()?;
        let shares = (0..self.protocol.schedule.sources()).map(Stream::Shares);
        let shares = shares.map(|stream| self.read(&stream)).collect::<Result<_, _>>()?;
        Ok(Evaluation::new(&self.protocol, self.index, shares, cancelled))
    }

    /// Deals this server's part. `send` takes streams to every server.
    pub(super) fn deal(
        &self,
        deal: Deal,
        send: impl Fn(Vec<Outgoing>) -> Result<(), Refusal>,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<(), Refusal> {
        let me = Party::Server(self.index);
        if !deal.dealers.contains(&me) {
            return Err(Refusal::WrongDealers { deal: deal.id });
        }
        self.admit(&deal)?;
        let (protocol, generator) = (&*self.protocol, (self.entropy)()?);
        lock(&self.ledger).begin_dealing(deal.id)?;
        let dealer = Dealer::new(protocol, me, deal, &*generator);
        if !protocol.reshares {
            return send(dealer.streams());
        }
        let (panels, strips) = (protocol.schedule.answer_panels(), protocol.schedule.strips());
        let evaluation = self.evaluation(cancelled)?;
        for strip in (0..strips.count()).map(|index| strips.range(index)) {
            let mut results = vec![vec![L::Word::default(); strip.len()]; protocol.codes.len()];
            evaluation.add_to(&mut results, strip.clone())?;
            let make: MakePanel = Box::new(|panel, servers| {
                let range = panels.range(panel);
                let result =
                    |lane: usize| &results[lane][range.start - strip.start..][..range.len()];
                Ok(dealer.noise.panel(panel, result, servers))
            });
            let part = strip.start / panels.step..strip.end.div_ceil(panels.step);
            // An unfinished result must never leave; `send` stops before its first panel then.
            send(vec![Outgoing {
                panels: part,
                total: panels.count(),
                seeds: dealer.seeds(),
                make,
            }])?;
        }
        Ok(())
    }

    /// Positions `strip` of the answer to a step, in each of its lanes.
    fn compute(
        &self,
        deal: &Deal,
        step: usize,
        strip: Range<usize>,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<Vec<L::Word>>, Refusal> {
        let (protocol, read) = (&*self.protocol, |stream: &Stream| self.read(stream));
        let steps = protocol.program.as_ref().map(|program| StepEvaluation {
            protocol,
            program,
            server: self.index,
            deal,
            read: &read,
            cancelled,
        });
        if let Some(steps) = steps.as_ref().filter(|_| step < protocol.schedule.openings()) {
            return Ok(steps.padded(step)?);
        }
        let is_plain = steps.is_none() && !protocol.reshares;
        let evaluation = is_plain.then(|| self.evaluation(cancelled)).transpose()?;
        let mut computed = Ok(());
        let answer = self.storage.noise(deal, strip.clone())?.cover(|sums, seeds| {
            let parts: Vec<_> = seeds.iter().cloned().map(&self.expander).collect();
            add_seeded_noise(protocol, &parts, sums, strip.start);
            if let Some(steps) = &steps {
                computed = steps.add_to(step, sums);
            } else if let Some(evaluation) = &evaluation {
                computed = evaluation.add_to(sums, strip.clone());
            }
        });
        Ok(computed.map(|()| answer)?)
    }

    /// A panel of the answer to a step, which is the last unless it is for an opener.
    pub(super) fn answer(
        &self,
        (deal, step): (Id, usize),
        panel: usize,
        settled: usize,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Reply, Refusal> {
        let schedule =
            &self.protocol.steps().get(step).map_or(&*self.protocol, |it| &it.answers).schedule;
        let panels = schedule.answer_panels();
        if panel >= panels.count() {
            return Err(Refusal::NoSuchPanel { panel, panels: panels.count() });
        }
        let (deal, basis) = self.basis(deal, step)?;
        let index = panel / schedule.panels_in_strip;
        let strip = schedule.strips().range(index);

        let mut strips = lock(&self.strips);
        strips.retain(|kept| {
            (kept.step, kept.index) >= (step, index.min(settled / schedule.panels_in_strip))
        });
        let kept = strips
            .iter()
            .position(|kept| (kept.deal, kept.step, kept.index) == (deal.id, step, index));
        if kept.is_none() && !cancelled() {
            if strips.len() > WINDOW {
                // Requests overtake each other, so the strip that came first may still be needed.
                strips.sort_by_key(|kept| (kept.deal == deal.id, kept.step, kept.index));
                strips.remove(0);
            }
            let answer = self.compute(&deal, step, strip.clone(), cancelled)?;
            strips.push(Strip { deal: deal.id, step, index, answer });
        }
        if cancelled() {
            strips.clear();
            return Err(Refusal::Cancelled);
        }
        let range = panels.range(panel);
        let answer = &strips[kept.unwrap_or(strips.len() - 1)].answer;
        let lanes: Vec<_> =
            answer.iter().map(|lane| &lane[range.start - strip.start..][..range.len()]).collect();
        let payload = Protocol::<L>::payload(lanes.concat());
        Ok(Reply::Answer { basis, payload })
    }
}
