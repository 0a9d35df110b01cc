//! Counts the shares, noise and answers that a transport delivers, and times the servers' work.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::{Body, Callback, Party, Reply, Request, Transport, Volume, lock};

/// What a [`Meter`] has seen.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// Delivered from each source: its shares, and its noise where sources deal.
    pub upload: Vec<Volume>,
    /// Delivered from one server to another.
    pub between_servers: Volume,
    /// Delivered to the master.
    pub download: Volume,
    /// How long any server was dealing.
    pub dealing: Duration,
    /// How long the busiest server took to deal and to answer.
    pub slowest_server: Duration,
}

/// The time during which at least one of a set of requests was open and went on to succeed.
#[derive(Debug, Default)]
struct Busy {
    total: Duration,
    /// Disjoint and in order. All are kept, because a request still open may reach back over any.
    spans: Vec<Range<Instant>>,
}

impl Busy {
    fn extend(&mut self, mut start: Instant) {
        while let Some(span) = self.spans.pop_if(|span| span.end >= start) {
            self.total -= span.end - span.start;
            start = start.min(span.start);
        }
        let now = Instant::now();
        self.total += now - start;
        self.spans.push(start..now);
    }
}

#[derive(Debug, Default)]
struct Totals {
    counts: Reading,
    dealing: Busy,
    servers: BTreeMap<usize, Busy>,
}

/// Totals that any number of [`Metered`] transports add to.
#[derive(Debug, Clone, Default)]
pub struct Meter(Arc<Mutex<Totals>>);

impl Meter {
    /// Wraps a transport so that its traffic is counted here.
    pub fn wrap<T: Transport>(&self, inner: T) -> Metered<T> {
        Metered { inner, meter: self.clone() }
    }

    /// The totals so far.
    pub fn read(&self) -> Reading {
        let totals = self.totals();
        Reading {
            dealing: totals.dealing.total,
            slowest_server: totals
                .servers
                .values()
                .map(|busy| busy.total)
                .max()
                .unwrap_or_default(),
            ..totals.counts.clone()
        }
    }

    /// Counts what reached a server from `sender`.
    pub fn count(&self, sender: Party, volume: Volume) {
        let counts = &mut self.totals().counts;
        match sender {
            Party::Source(source) => {
                counts.upload.resize(counts.upload.len().max(source + 1), Volume::default());
                counts.upload[source] += volume;
            }
            Party::Server(_) => counts.between_servers += volume,
            Party::Master => {}
        }
    }

    fn totals(&self) -> MutexGuard<'_, Totals> {
        lock(&self.0)
    }
}

/// A transport with a [`Meter`] on it.
#[derive(Debug)]
pub struct Metered<T> {
    inner: T,
    meter: Meter,
}

impl<T: Transport> Transport for Metered<T> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        let (meter, from, start) = (self.meter.clone(), request.from, Instant::now());
        let sent = request.body.volume();
        let dealing = matches!(request.body, Body::Deal(_));
        let counted = move |outcome| {
            match (&outcome, sent) {
                (Ok(_), Some(volume)) => meter.count(from, volume),
                (Ok(Reply::Answer { payload, .. }), _) if from != Party::Master => {
                    meter.count(from, payload.volume());
                }
                (Ok(Reply::Answer { payload, .. }), _) => {
                    let mut totals = meter.totals();
                    totals.counts.download += payload.volume();
                    totals.servers.entry(to).or_default().extend(start);
                }
                (Ok(_), _) if dealing => {
                    let mut totals = meter.totals();
                    totals.dealing.extend(start);
                    totals.servers.entry(to).or_default().extend(start);
                }
                _ => {}
            }
            done(outcome);
        };
        self.inner.send(to, request, Box::new(counted));
    }
}
