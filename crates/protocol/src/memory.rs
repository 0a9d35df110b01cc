//! The store that keeps everything in memory: one copy of the shares, and one of the noise.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use crossalign_field::Field;
use crossalign_noise::Noise;
use crossalign_transport::{Deal, Id};

use crate::{Schedule, Shares, Storage, Stream, lock};

#[derive(Default)]
struct Slot<F> {
    filling: Mutex<Vec<F>>,
    sealed: OnceLock<Arc<Vec<F>>>,
}

type Strip<F> = Arc<Mutex<Option<Noise<F>>>>;

/// Adds up the parts of a deal as they arrive, and gives each strip of the sum away once, to become
/// the answer in place.
pub struct Memory<F: Field> {
    schedule: Schedule,
    shares: Vec<Slot<F>>,
    noise: Mutex<HashMap<(Id, usize), Strip<F>>>,
}

impl<F: Field> Memory<F> {
    /// An empty store.
    pub fn new(schedule: &Schedule) -> Self {
        let shares = (0..schedule.sources()).map(|_| Slot::default()).collect();
        Self { schedule: schedule.clone(), shares, noise: Mutex::default() }
    }

    fn strip(&self, deal: &Deal, index: usize) -> Strip<F> {
        let len = self.schedule.strips().range(index).len();
        let empty = || Arc::new(Mutex::new(Some(Noise::zero(len))));
        Arc::clone(lock(&self.noise).entry((deal.id, index)).or_insert_with(empty))
    }
}

fn spent() -> io::Error {
    io::Error::other("this noise is spent")
}

impl<F: Field> Storage<F> for Memory<F> {
    fn write(&self, stream: &Stream, offset: usize, values: &[F]) -> io::Result<()> {
        match stream {
            Stream::Shares(source) => {
                let mut shares = lock(&self.shares[*source].filling);
                if shares.is_empty() {
                    let len = self.schedule.share_panels(*source).len;
                    *shares = F::zeros(self.schedule.groups() * len);
                }
                shares[offset..][..values.len()].copy_from_slice(values);
            }
            Stream::Noise(deal, _) => {
                let step = self.schedule.strips().step;
                let strip = self.strip(deal, offset / step);
                lock(&strip).as_mut().ok_or_else(spent)?.absorb(offset % step, values);
            }
        }
        Ok(())
    }

    fn seal(&self, stream: &Stream, _run: Id) -> io::Result<()> {
        if let Stream::Shares(source) = stream {
            let slot = &self.shares[*source];
            slot.sealed.get_or_init(|| Arc::new(std::mem::take(&mut lock(&slot.filling))));
        }
        Ok(())
    }

    fn shares(&self, source: usize) -> io::Result<Shares<F>> {
        Ok(self.shares[source].sealed.get().ok_or(io::ErrorKind::NotFound)?.clone())
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<F>> {
        if deal.dealers.is_empty() {
            return Ok(Noise::zero(strip.len()));
        }
        let key = (deal.id, strip.start / self.schedule.strips().step);
        let strip = lock(&self.noise).get(&key).cloned().ok_or_else(spent)?;
        lock(&strip).take().ok_or_else(spent)
    }

    fn discard(&self, deal: &Deal) {
        lock(&self.noise).retain(|(id, _), _| *id != deal.id);
    }
}
