//! The server: keeps shares and noise, deals when asked, and answers the master.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crossalign_field::{EntropyError, Lane, Prg, Seed};
use crossalign_transport::{Body, Deal, Id, Party, Payload, Reply, Request, lock};

use super::Dealer;
use super::evaluation::{Evaluation, Input, add_seeded_noise};
use super::ledger::{Claim, Ledger};
use super::mix::{Seeds, unpack};
use crate::schedule::WINDOW;
use crate::{Protocol, ProtocolError, Refusal, Storage, Stream};

/// Gives a server a new generator for each deal.
pub type Entropy<L> = Box<dyn Fn() -> Result<Box<dyn Prg<L>>, EntropyError> + Send + Sync>;

/// Gives the generator that a seed stands for.
pub type Expander<L> = Box<dyn Fn(Seed) -> Box<dyn Prg<L>> + Send + Sync>;

/// Makes one panel's request for each of some servers.
pub(crate) type MakePanel<'a> =
    Box<dyn Fn(usize, &[usize]) -> Result<Vec<Request>, ProtocolError> + Sync + 'a>;

/// Sends some panels of a deal, or its seed, to every server, unless the function says that it is
/// cancelled.
pub(crate) type SendPanels<'a> =
    &'a dyn Fn(Range<usize>, Seeds, MakePanel, &dyn Fn() -> bool) -> Result<(), Refusal>;

/// A run of answer panels in each lane, kept until the master has moved past it.
struct Strip<W> {
    deal: Id,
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

impl<L: Lane> Server<L> {
    /// Server `index`, which takes up what `storage` holds.
    pub fn new(protocol: Arc<Protocol<L>>, index: usize, storage: Arc<dyn Storage<L>>) -> Self {
        let server = Self {
            ledger: Mutex::new(Ledger::new(protocol.schedule.sources())),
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

    pub(crate) fn handle(&self, request: Request, send: SendPanels) -> Result<Reply, Refusal> {
        if (request.job, request.lane) != (self.protocol.job, self.protocol.first_lane()) {
            return Err(Refusal::WrongJob);
        }
        let epoch = self.cancellations.load(Ordering::Relaxed);
        let cancelled = || self.cancellations.load(Ordering::Relaxed) != epoch;
        match (request.from, request.body) {
            (_, Body::Status) => {
                self.update();
                Ok(Reply::Holdings(lock(&self.ledger).holdings()))
            }
            (Party::Source(source), Body::Share { run, panel, payload })
                if source < self.protocol.schedule.sources() =>
            {
                self.store_panel(&Stream::Shares(source), run, panel, payload)
            }
            (dealer, Body::Noise { deal, run, panel, payload })
                if deal.dealers.contains(&dealer) =>
            {
                self.admit(&deal)?;
                self.store_panel(&Stream::Noise(deal, dealer), run, panel, payload)
            }
            (sender, Body::Seed { deal, run, seed, elements }) => {
                let stream = match (sender, deal) {
                    (Party::Source(source), None) if source < self.protocol.schedule.sources() => {
                        Stream::Shares(source)
                    }
                    (_, Some(deal)) if deal.dealers.contains(&sender) => {
                        self.admit(&deal)?;
                        Stream::Noise(deal, sender)
                    }
                    _ => return Err(Refusal::WrongRole { party: sender }),
                };
                if !self.protocol.seeds
                    || elements != self.protocol.schedule.elements(&stream) as u64
                {
                    return Err(Refusal::NoSeed);
                }
                self.store(&stream, run, [0, 1], || {
                    self.storage.write_seed(&stream, Seed::restore(seed.0))
                })
            }
            (Party::Master | Party::Source(_), Body::Deal(deal)) => {
                self.deal(deal, send, &cancelled).map(|()| Reply::Done)
            }
            (Party::Master, Body::Answer { deal, panel, settled }) => {
                self.answer(deal, panel, settled, &cancelled)
            }
            (Party::Master, Body::Cancel) => {
                self.cancellations.fetch_add(1, Ordering::Relaxed);
                // A strip that is being computed is dropped by its own request.
                if let Ok(mut strips) = self.strips.try_lock() {
                    strips.clear();
                }
                Ok(Reply::Done)
            }
            (party, _) => Err(Refusal::WrongRole { party }),
        }
    }

    fn admit(&self, deal: &Deal) -> Result<(), Refusal> {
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
            if !matches!(&stream, Stream::Noise(deal, _) if self.admit(deal).is_err()) {
                _ = lock(&self.ledger).adopt(&stream, run);
            }
        }
    }

    fn store_panel(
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
        let words = unpack(&self.protocol, payload, planes / schedule.lanes * range.len())?;
        self.store(stream, run, [panel, panels.count()], || {
            self.storage.write(stream, range, (*words).as_ref())
        })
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

    fn evaluation<'a>(
        &'a self,
        cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<Evaluation<'a, L>, Refusal> {
        lock(&self.ledger).share_runs()?;
        let shares = (0..self.protocol.schedule.sources()).map(|source| {
            match self.storage.seed(source)? {
                Some(seed) => Ok(Input::Seeded((self.expander)(seed))),
                None => self.storage.shares(source).map(Input::Stored),
            }
        });
        Ok(Evaluation::new(
            &self.protocol,
            self.index,
            shares.collect::<Result<_, _>>()?,
            cancelled,
        ))
    }

    fn deal(
        &self,
        deal: Deal,
        send: SendPanels,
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
        let (panels, strips) = (protocol.schedule.answer_panels(), protocol.schedule.strips());
        if !protocol.reshares {
            let make: MakePanel = Box::new(|panel, servers| Ok(dealer.parts(panel, servers)));
            return send(0..panels.count(), dealer.seeds(), make, cancelled);
        }
        let evaluation = self.evaluation(cancelled)?;
        for strip in (0..strips.count()).map(|index| strips.range(index)) {
            let mut results = vec![vec![L::Word::default(); strip.len()]; protocol.codes.len()];
            evaluation.add_to(&mut results, strip.clone())?;
            let make: MakePanel = Box::new(|panel, servers| {
                let range = panels.range(panel);
                let result =
                    |lane: usize| &results[lane][range.start - strip.start..][..range.len()];
                Ok(dealer.0.panel(panel, result, servers))
            });
            // An unfinished result must never leave; `send` stops before its first panel then.
            send(
                strip.start / panels.step..strip.end.div_ceil(panels.step),
                dealer.seeds(),
                make,
                cancelled,
            )?;
        }
        Ok(())
    }

    fn answer(
        &self,
        deal: Id,
        panel: usize,
        settled: usize,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Reply, Refusal> {
        let schedule = &self.protocol.schedule;
        let panels = schedule.answer_panels();
        if panel >= panels.count() {
            return Err(Refusal::NoSuchPanel { panel, panels: panels.count() });
        }
        let share_runs = lock(&self.ledger).share_runs()?;
        let (deal, noise_runs) = lock(&self.ledger).complete_deal(deal)?;
        let index = panel / schedule.panels_in_strip;
        let strip = schedule.strips().range(index);

        let mut strips = lock(&self.strips);
        strips.retain(|kept| kept.index >= index.min(settled / schedule.panels_in_strip));
        let kept = strips.iter().position(|kept| (kept.deal, kept.index) == (deal.id, index));
        if kept.is_none() && !cancelled() {
            if strips.len() > WINDOW {
                // Requests overtake each other, so the strip that came first may still be needed.
                strips.sort_by_key(|kept| (kept.deal == deal.id, kept.index));
                strips.remove(0);
            }
            let evaluation = self.evaluation(cancelled)?;
            let mut computed = Ok(());
            let answer = self.storage.noise(&deal, strip.clone())?.cover(|sums, seeds| {
                let parts: Vec<_> = seeds.iter().cloned().map(&self.expander).collect();
                add_seeded_noise(&self.protocol, &parts, sums, strip.start);
                if !self.protocol.reshares {
                    computed = evaluation.add_to(sums, strip.clone());
                }
            });
            computed?;
            strips.push(Strip { deal: deal.id, index, answer });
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
        Ok(Reply::Answer { basis: share_runs ^ noise_runs, payload })
    }
}
