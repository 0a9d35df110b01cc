//! The store that keeps everything in memory: one copy of the shares, and one of the noise.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use crossalign_field::{Lane, Seed};
use crossalign_noise::Noise;
use crossalign_transport::{Deal, Id, lock};

use crate::{Protocol, Schedule, Shares, Storage, Stream};

#[derive(Default)]
struct Slot<W> {
    filling: Mutex<Vec<W>>,
    sealed: OnceLock<Arc<Vec<W>>>,
    seed: OnceLock<Seed>,
}

type NoiseStrip<L> = Arc<Mutex<Option<Noise<L>>>>;

/// The parts of one deal.
struct Parts<L: Lane> {
    /// The sum of those that came in full.
    strips: HashMap<usize, NoiseStrip<L>>,
    seeds: Vec<Seed>,
}

/// Adds up the parts of a deal as they arrive, and gives each strip of the sum away once, to become
/// the answer in place.
pub struct Memory<L: Lane> {
    schedule: Schedule,
    lanes: Vec<L>,
    /// Every stream but noise.
    slots: Mutex<HashMap<Stream, Arc<Slot<L::Word>>>>,
    noise: Mutex<HashMap<Id, Parts<L>>>,
}

impl<L: Lane> Memory<L> {
    /// An empty store.
    pub fn new(protocol: &Protocol<L>) -> Self {
        let (schedule, lanes) = (protocol.schedule.clone(), protocol.lanes());
        Self { schedule, lanes, slots: Mutex::default(), noise: Mutex::default() }
    }

    fn slot(&self, stream: &Stream) -> Arc<Slot<L::Word>> {
        Arc::clone(lock(&self.slots).entry(stream.clone()).or_default())
    }

    fn with_parts<T>(&self, deal: &Deal, work: impl FnOnce(&mut Parts<L>) -> T) -> T {
        let none = || Parts { strips: HashMap::new(), seeds: Vec::new() };
        work(lock(&self.noise).entry(deal.id).or_insert_with(none))
    }

    fn strip(&self, parts: &mut Parts<L>, index: usize) -> NoiseStrip<L> {
        let len = self.schedule.strips().range(index).len();
        let empty = || Arc::new(Mutex::new(Some(Noise::zero(self.lanes.len(), len))));
        Arc::clone(parts.strips.entry(index).or_insert_with(empty))
    }
}

fn spent() -> io::Error {
    io::Error::other("this noise is spent")
}

impl<L: Lane> Storage<L> for Memory<L> {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()> {
        let ((planes, panels), parts) = (self.schedule.planes(stream), words.chunks(place.len()));
        match stream {
            Stream::Shares(_) | Stream::Pad(..) | Stream::Opened(..) => {
                let slot = self.slot(stream);
                let mut shares = lock(&slot.filling);
                if shares.is_empty() {
                    *shares = vec![L::Word::default(); planes * panels.len];
                }
                for (plane, part) in shares.chunks_mut(panels.len).zip(parts) {
                    plane[place.clone()].copy_from_slice(part);
                }
            }
            Stream::Noise(deal, _) => {
                let step = self.schedule.strips().step;
                let strip = self.with_parts(deal, |parts| self.strip(parts, place.start / step));
                let mut strip = lock(&strip);
                let noise = strip.as_mut().ok_or_else(spent)?;
                for (lane, part) in self.lanes.iter().enumerate().zip(parts) {
                    noise.absorb(lane, place.start % step, part);
                }
            }
        }
        Ok(())
    }

    fn write_seed(&self, stream: &Stream, seed: Seed) -> io::Result<()> {
        match stream {
            Stream::Noise(deal, _) => self.with_parts(deal, |parts| parts.seeds.push(seed)),
            _ => _ = self.slot(stream).seed.set(seed),
        }
        Ok(())
    }

    fn seal(&self, stream: &Stream, _run: Id) -> io::Result<()> {
        if !matches!(stream, Stream::Noise(..)) {
            let slot = self.slot(stream);
            slot.sealed.get_or_init(|| Arc::new(std::mem::take(&mut lock(&slot.filling))));
        }
        Ok(())
    }

    fn seed(&self, stream: &Stream) -> io::Result<Option<Seed>> {
        Ok(self.slot(stream).seed.get().cloned())
    }

    fn words(&self, stream: &Stream) -> io::Result<Shares<L::Word>> {
        Ok(self.slot(stream).sealed.get().ok_or(io::ErrorKind::NotFound)?.clone())
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<L>> {
        if deal.dealers.is_empty() {
            return Ok(Noise::zero(self.lanes.len(), strip.len()));
        }
        let index = strip.start / self.schedule.strips().step;
        let held = self.with_parts(deal, |parts| {
            // A deal that was discarded has neither, and must not pass for zeros.
            let is_whole =
                parts.seeds.len() == deal.dealers.len() || parts.strips.contains_key(&index);
            is_whole.then(|| (self.strip(parts, index), parts.seeds.clone()))
        });
        let (strip, seeds) = held.ok_or_else(spent)?;
        let mut noise = lock(&strip).take().ok_or_else(spent)?;
        seeds.into_iter().for_each(|seed| noise.absorb_seed(seed));
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        lock(&self.noise).remove(&deal.id);
        lock(&self.slots).retain(|stream, _| stream.deal() != Some(deal));
    }
}
