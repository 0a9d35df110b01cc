//! The server: keeps shares and noise, deals when asked, and answers the master.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crossalign_field::{EntropyError, Field, Seed, Uniform};
use crossalign_transport::{
    Body, Callback, Deal, Failure, Id, Outcome, Party, Payload, Reply, Request, Service, Transport,
};

use crate::drive::Spread;
use crate::ledger::{Claim, Ledger};
use crate::mix::{pack, unpack};
use crate::product::Product;
use crate::schedule::WINDOW;
use crate::{Absence, Dealer, Protocol, Refusal, Storage, Stream, lock};

/// Gives a server a new generator for each deal.
pub type Entropy<F> = Box<dyn Fn() -> Result<Box<dyn Uniform<F>>, EntropyError> + Send + Sync>;

/// A run of answer panels, kept until the master has moved past it.
struct Strip<F> {
    deal: Id,
    index: usize,
    answer: Vec<F>,
}

/// One server's part in one lane of a job.
pub struct Server<F, S> {
    protocol: Arc<Protocol<F>>,
    index: usize,
    storage: S,
    peers: Arc<dyn Transport>,
    entropy: Entropy<F>,
    ledger: Mutex<Ledger>,
    /// Keeps the store's changes in their order on the way to the ledger.
    updating: Mutex<()>,
    strips: Mutex<Vec<Strip<F>>>,
    cancellations: AtomicUsize,
}

impl<F: Field, S: Storage<F>> Server<F, S> {
    /// Server `index`, which takes up what `storage` holds and reaches the others through `peers`.
    pub fn new(
        protocol: Arc<Protocol<F>>,
        index: usize,
        storage: S,
        peers: Arc<dyn Transport>,
    ) -> Self {
        let server = Self {
            ledger: Mutex::new(Ledger::new(protocol.schedule.sources())),
            protocol,
            index,
            storage,
            peers,
            entropy: Box::new(|| Ok(Box::new(Seed::fresh()?))),
            updating: Mutex::default(),
            strips: Mutex::default(),
            cancellations: AtomicUsize::new(0),
        };
        if let Some(deal) = server.protocol.fixed_deal() {
            server.admit(&deal).expect("a job permits its own deal");
        }
        server.update();
        server
    }

    /// Replaces the operating system's randomness, so that a test can go through every value.
    pub fn with_entropy(self, entropy: Entropy<F>) -> Self {
        Self { entropy, ..self }
    }

    fn handle(&self, request: Request) -> Result<Reply, Refusal> {
        if (request.job, request.lane) != (self.protocol.job, self.protocol.lane) {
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
                self.store(&Stream::Shares(source), run, panel, payload)
            }
            (dealer, Body::Noise { deal, run, panel, payload })
                if deal.dealers.contains(&dealer) =>
            {
                self.admit(&deal)?;
                self.store(&Stream::Noise(deal, dealer), run, panel, payload)
            }
            (Party::Master | Party::Source(_), Body::Deal(deal)) => self.deal(deal, &cancelled),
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

    fn store(
        &self,
        stream: &Stream,
        run: Id,
        panel: usize,
        payload: Payload,
    ) -> Result<Reply, Refusal> {
        let schedule = &self.protocol.schedule;
        let (panels, planes) = match stream {
            Stream::Shares(source) => (schedule.share_panels(*source), schedule.groups()),
            Stream::Noise(..) => (schedule.answer_panels(), 1),
        };
        if panel >= panels.count() {
            return Err(Refusal::NoSuchPanel { panel, panels: panels.count() });
        }
        let range = panels.range(panel);
        let values: Vec<F> = unpack(payload, planes * range.len())?;
        let claim = lock(&self.ledger).claim(stream, run, panel, panels.count())?;
        if let Claim::Repeat { complete } = claim {
            return Ok(Reply::Stored { complete });
        }
        let release = |was_written| lock(&self.ledger).release(stream, panel, was_written);
        for (plane, values) in values.chunks(range.len()).enumerate() {
            let offset = plane * panels.len + range.start;
            self.storage.write(stream, offset, values).inspect_err(|_| release(false))?;
        }
        let complete = lock(&self.ledger).written(stream)?;
        if complete {
            self.storage.seal(stream, run).inspect_err(|_| release(true))?;
            lock(&self.ledger).seal(stream, run)?;
        }
        Ok(Reply::Stored { complete })
    }

    fn product<'a>(
        &'a self,
        cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<Product<'a, F>, Refusal> {
        lock(&self.ledger).share_runs()?;
        let shares =
            (0..self.protocol.schedule.sources()).map(|source| self.storage.shares(source));
        Ok(Product::new(&self.protocol, self.index, shares.collect::<Result<_, _>>()?, cancelled))
    }

    fn deal(&self, deal: Deal, cancelled: &(dyn Fn() -> bool + Sync)) -> Result<Reply, Refusal> {
        let me = Party::Server(self.index);
        if !deal.dealers.contains(&me) {
            return Err(Refusal::WrongDealers { deal: deal.id });
        }
        self.admit(&deal)?;
        let (protocol, generator) = (&*self.protocol, (self.entropy)()?);
        lock(&self.ledger).begin_dealing(deal.id)?;
        let dealer = Dealer::new(protocol, me, deal, &*generator);
        let (panels, strips) = (protocol.schedule.answer_panels(), protocol.schedule.strips());
        let spare = protocol.servers() - protocol.servers_needed();
        let send = |range, make: &(dyn Fn(usize, &[usize]) -> Vec<Request> + Sync)| {
            let everyone = 0..protocol.servers();
            let make = Box::new(|panel, servers: &[usize]| Ok(make(panel, servers)));
            let mut spread = Spread::new(self, everyone, range, panels.count(), make);
            spread.run_while(|spread| !cancelled() && spread.failures() <= spare);
            let absent: Vec<Absence> = spread.absent().collect();
            match absent.len() {
                _ if cancelled() => Err(Refusal::Cancelled),
                failed if failed > spare => Err(Refusal::Unreached { absent }),
                _ => Ok(Reply::Done),
            }
        };
        let Some(resharing) = protocol.codec.resharing(self.index) else {
            protocol.alignment();
            return send(0..panels.count(), &|panel, servers| dealer.parts(panel, servers));
        };
        let product = self.product(cancelled)?;
        for strip in (0..strips.count()).map(|index| strips.range(index)) {
            let mut result = F::zeros(strip.len());
            product.add_to(&mut result, strip.clone())?;
            // An unfinished result must never leave; `send` stops before its first panel then.
            send(strip.start / panels.step..strip.end.div_ceil(panels.step), &|panel, servers| {
                let range = panels.range(panel);
                let result = &result[range.start - strip.start..][..range.len()];
                dealer.parts_of(&resharing, result, panel, servers)
            })?;
        }
        Ok(Reply::Done)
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
            let product = self.product(cancelled)?;
            let mut computed = Ok(());
            let answer = self.storage.noise(&deal, strip.clone())?.cover(|sum| {
                if !self.protocol.reshares {
                    computed = product.add_to(sum, strip.clone());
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
        let payload = pack(answer[range.start - strip.start..][..range.len()].to_vec());
        Ok(Reply::Answer { basis: share_runs ^ noise_runs, payload })
    }
}

impl<F: Field, S: Storage<F>> Service for Server<F, S> {
    fn serve(&self, request: Request) -> Outcome {
        self.handle(request).map_err(Failure::refused)
    }
}

/// How a dealing server reaches everyone: its own part never touches the network.
impl<F: Field, S: Storage<F>> Transport for Server<F, S> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if to == self.index {
            done(self.serve(request))
        } else {
            self.peers.send(to, request, done)
        }
    }
}
