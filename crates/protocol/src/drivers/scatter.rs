//! Streams panels to many servers at once, without buffering for a slow one or waiting on it.
//!
//! Servers that keep up move in step, so each panel is made once for all of them. One that lags is
//! left behind, and gets its panels made again when it has room.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossalign_transport::{Failure, Outcome, Reply, Request, Transport};
use rayon::prelude::*;

use super::watcher::{LAG, TICK};
use crate::Absence;
use crate::roles::{MakePanel, Outgoing, Seeds};
use crate::schedule::WINDOW;

/// A server, and how one panel fared there.
type Receipt = (usize, Outcome);

struct Recipient {
    next: usize,
    in_flight: usize,
    complete: bool,
    is_seeded: bool,
    failure: Option<Failure>,
    /// Time spent ready for a panel but held up by others.
    held_up: Duration,
}

pub(super) struct Scatter<'a> {
    transport: &'a dyn Transport,
    make: MakePanel<'a>,
    /// Those that are still to be sent.
    seeds: Seeds,
    panels: Range<usize>,
    ends_stream: bool,
    recipients: BTreeMap<usize, Recipient>,
    replies: (Sender<Receipt>, Receiver<Receipt>),
    last_receipt: Instant,
}

fn post(transport: &dyn Transport, replies: &Sender<Receipt>, server: usize, request: Request) {
    let replies = replies.clone();
    // Nobody listens once the scatter is dropped, and then the reply does not matter.
    transport.send(server, request, Box::new(move |outcome| _ = replies.send((server, outcome))));
}

impl<'a> Scatter<'a> {
    /// Sends a stream to each of `servers`.
    pub(super) fn new(
        transport: &'a dyn Transport,
        servers: impl IntoIterator<Item = usize>,
        Outgoing { panels, total, mut seeds, make }: Outgoing<'a>,
    ) -> Self {
        let recipient = || Recipient {
            next: panels.start,
            in_flight: 0,
            complete: false,
            is_seeded: false,
            failure: None,
            held_up: Duration::ZERO,
        };
        let recipients: BTreeMap<_, _> =
            servers.into_iter().map(|server| (server, recipient())).collect();
        seeds.retain(|server, _| recipients.contains_key(server));
        Self {
            transport,
            make,
            seeds,
            ends_stream: panels.end == total,
            panels,
            recipients,
            replies: channel(),
            last_receipt: Instant::now(),
        }
    }

    /// Works until every server has all panels or has failed, or until `go_on` says no.
    pub(super) fn run_while(&mut self, mut go_on: impl FnMut(&Self) -> bool) {
        Self::run_together(std::slice::from_mut(self), |all| go_on(&all[0]));
    }

    /// The same for several streams side by side, so that a slow server delays each only once.
    pub(super) fn run_together(all: &mut [Self], mut go_on: impl FnMut(&[Self]) -> bool) {
        while let Some(first) = all.iter().position(|it| !it.is_done()).filter(|_| go_on(all)) {
            if !all[first..].iter_mut().fold(false, |any, it| it.advance() | any)
                && !all[first].is_done()
            {
                let start = Instant::now();
                all[first].wait();
                all[first + 1..].iter_mut().for_each(|it| it.charge(start.elapsed()));
            }
        }
    }

    /// Sends what can be sent now, and says whether there was anything.
    pub(super) fn advance(&mut self) -> bool {
        self.drain();
        let mut sent = !self.seeds.is_empty();
        for (server, request) in std::mem::take(&mut self.seeds) {
            let recipient = self.recipients.get_mut(&server).expect("seeds are for recipients");
            (recipient.next, recipient.is_seeded) = (self.panels.end, true);
            // A stream that goes in parts has its seeds sent once, with the last.
            if self.ends_stream {
                recipient.in_flight += 1;
                post(self.transport, &self.replies.0, server, request);
            }
        }
        for (next, cohort) in self.cohorts() {
            let (ready, full): (Vec<usize>, Vec<usize>) =
                cohort.iter().partition(|server| self.recipients[server].in_flight < WINDOW);
            let lagging = ready.iter().any(|server| self.recipients[server].held_up >= LAG);
            if !ready.is_empty() && (full.is_empty() || lagging) {
                self.send(next, &ready, lagging);
                sent = true;
            }
        }
        self.drain();
        sent
    }

    /// The servers that still need panels, by the panel that they need next.
    fn cohorts(&self) -> BTreeMap<usize, Vec<usize>> {
        let mut cohorts = BTreeMap::<usize, Vec<usize>>::new();
        for (&server, recipient) in &self.recipients {
            if recipient.failure.is_none() && recipient.next < self.panels.end {
                cohorts.entry(recipient.next).or_default().push(server);
            }
        }
        cohorts
    }

    fn send(&mut self, next: usize, servers: &[usize], split: bool) {
        let busiest = servers.iter().map(|server| self.recipients[server].in_flight).max();
        let panels = next..self.panels.end.min(next + WINDOW - busiest.unwrap_or(0));
        for server in servers {
            let recipient = self.recipients.get_mut(server).expect("cohorts hold recipients");
            recipient.next = panels.end;
            recipient.in_flight += panels.len();
            if split {
                recipient.held_up = Duration::ZERO;
            }
        }
        let (transport, make, replies) = (self.transport, &self.make, &self.replies.0);
        panels.into_par_iter().for_each(|panel| {
            let requests = make(panel, servers).inspect_err(|error| {
                let fail = |&server| _ = replies.send((server, Err(Failure::refused(error))));
                servers.iter().for_each(fail);
            });
            for (&server, request) in servers.iter().zip(requests.unwrap_or_default()) {
                post(transport, replies, server, request);
            }
        });
    }

    fn wait(&mut self) {
        let start = Instant::now();
        let reply = self.replies.1.recv_timeout(TICK);
        self.charge(start.elapsed());
        if let Ok((server, outcome)) = reply {
            self.note(server, outcome);
        }
    }

    /// Counts idle time against the servers that could have been sent more.
    pub(super) fn charge(&mut self, idle: Duration) {
        let ready = self.recipients.values_mut().filter(|recipient| recipient.in_flight == 0);
        ready.for_each(|recipient| recipient.held_up += idle);
    }

    fn drain(&mut self) {
        while let Ok((server, outcome)) = self.replies.1.try_recv() {
            self.note(server, outcome);
        }
    }

    fn note(&mut self, server: usize, outcome: Outcome) {
        let recipient = self.recipients.get_mut(&server).expect("replies come from recipients");
        recipient.in_flight -= 1;
        self.last_receipt = Instant::now();
        let all_acknowledged = recipient.in_flight == 0 && recipient.next == self.panels.end;
        let failure = match outcome {
            Ok(Reply::Stored { complete }) => {
                recipient.complete |= complete;
                (all_acknowledged && self.ends_stream && !recipient.complete).then(|| {
                    Failure::unreachable("it lost part of the upload, perhaps in a restart")
                })
            }
            Ok(_) => Some(Failure::refused("its reply made no sense")),
            Err(failure) => Some(failure),
        };
        recipient.failure = recipient.failure.take().or(failure);
    }

    /// The servers that have acknowledged every panel.
    pub(super) fn served(&self) -> usize {
        let served =
            |r: &&Recipient| r.failure.is_none() && r.in_flight == 0 && r.next == self.panels.end;
        self.recipients.values().filter(served).count()
    }

    /// How long it is since any server acknowledged a panel.
    pub(super) fn stalled_for(&self) -> Duration {
        self.last_receipt.elapsed()
    }

    /// Counts every server that has not acknowledged all its panels as failed.
    pub(super) fn give_up(&mut self) {
        let open = |r: &&mut Recipient| r.in_flight > 0 || r.next < self.panels.end;
        for recipient in self.recipients.values_mut().filter(open) {
            recipient.failure.get_or_insert_with(|| Failure::unreachable("it made no progress"));
        }
    }

    pub(super) fn failures(&self) -> usize {
        self.recipients.values().filter(|recipient| recipient.failure.is_some()).count()
    }

    pub(super) fn is_done(&self) -> bool {
        self.served() + self.failures() == self.recipients.len()
    }

    /// Whether only acknowledgements are still to come.
    pub(super) fn is_sent(&self) -> bool {
        self.cohorts().is_empty()
    }

    /// Panels sent to the server that is furthest on. A seed says nothing of that.
    pub(super) fn progress(&self) -> usize {
        let with_panels = self.recipients.values().filter(|r| !r.is_seeded);
        with_panels.map(|r| r.next).max().unwrap_or(self.panels.end)
    }

    pub(super) fn absent(&self) -> impl Iterator<Item = Absence> {
        self.recipients.iter().filter_map(|(&server, recipient)| {
            Some(Absence { server, failure: recipient.failure.clone()? })
        })
    }
}
