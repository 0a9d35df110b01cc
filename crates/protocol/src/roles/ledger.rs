//! A server's record of which panels have arrived. It makes every stream write-once and of one run.

use std::collections::HashSet;

use crossalign_transport::{Deal, HeldDeal, Holdings, Id, Upload};

use crate::{Refusal, Stream};

/// Deals kept for one lane, so that retries cannot fill a server.
const DEALS_KEPT: usize = 8;

struct Arrival {
    run: Id,
    claimed: Vec<bool>,
    unwritten: usize,
    sealed: bool,
}

struct DealRecord {
    deal: Deal,
    /// For each dealer in turn, its pad for each step and then its noise.
    parts: Vec<Option<Arrival>>,
    /// What each step was opened to.
    opened: Vec<Option<Arrival>>,
    /// This server has begun to deal its part.
    dealt: bool,
}

/// What to do with a panel that has come in.
pub(super) enum Claim {
    Write,
    /// It came before, so a retry succeeds without changing anything.
    Repeat {
        complete: bool,
    },
}

pub(super) struct Ledger {
    shares: Vec<Option<Arrival>>,
    deals: Vec<DealRecord>,
    abandoned: HashSet<Id>,
    openings: usize,
}

fn upload(arrival: &Option<Arrival>) -> Upload {
    match arrival {
        None => Upload::Missing,
        Some(Arrival { run, sealed: true, .. }) => Upload::Complete(*run),
        Some(Arrival { run, .. }) => Upload::Partial(*run),
    }
}

impl DealRecord {
    /// A step counts as opened only on the basis that this server has now, with these `shares`.
    fn held(&self, shares: Option<Id>) -> HeldDeal {
        let (id, awaited, runs) = (self.deal.id, Vec::new(), Id::default());
        let mut held = HeldDeal { id, awaited, runs, opened: 0 };
        let by_dealer = self.parts.chunks(self.opened.len() + 1).zip(self.deal.dealers.iter());
        for (parts, &dealer) in by_dealer {
            match combined(parts) {
                Ok(runs) => held.runs = held.runs ^ runs,
                Err(_) => held.awaited.push(dealer),
            }
        }
        let basis = shares.map(|shares| Upload::Complete(shares ^ held.runs));
        held.opened = self.opened.iter().take_while(|it| Some(upload(it)) == basis).count();
        held
    }
}

/// The runs of these streams, combined, or else the first that is not complete.
fn combined(streams: &[Option<Arrival>]) -> Result<Id, usize> {
    streams.iter().enumerate().try_fold(Id::default(), |runs, (index, it)| match upload(it) {
        Upload::Complete(run) => Ok(runs ^ run),
        _ => Err(index),
    })
}

fn missing(streams: usize) -> Vec<Option<Arrival>> {
    (0..streams).map(|_| None).collect()
}

impl Ledger {
    pub(super) fn new(sources: usize, openings: usize) -> Self {
        Self { shares: missing(sources), deals: Vec::new(), abandoned: HashSet::new(), openings }
    }

    /// Makes room for a deal, and gives the one that had to go for it.
    pub(super) fn admit(&mut self, deal: &Deal) -> Result<Option<Deal>, Refusal> {
        if self.abandoned.contains(&deal.id) {
            return Err(Refusal::NoSuchDeal { deal: deal.id });
        }
        if let Some(record) = self.deals.iter().find(|record| record.deal.id == deal.id) {
            let same = record.deal == *deal;
            return if same { Ok(None) } else { Err(Refusal::WrongDealers { deal: deal.id }) };
        }
        let evicted = (self.deals.len() == DEALS_KEPT).then(|| {
            let incomplete = self.deals.iter().position(|record| combined(&record.parts).is_err());
            self.deals.remove(incomplete.unwrap_or(0)).deal
        });
        self.abandoned.extend(evicted.as_ref().map(|deal| deal.id));
        let (parts, opened) =
            (missing(deal.dealers.len() * (self.openings + 1)), missing(self.openings));
        self.deals.push(DealRecord { deal: deal.clone(), parts, opened, dealt: false });
        Ok(evicted)
    }

    /// A part that was sent twice could reach a server that has forgotten using it.
    pub(super) fn begin_dealing(&mut self, deal: Id) -> Result<(), Refusal> {
        let record = self.deals.iter_mut().find(|record| record.deal.id == deal);
        let dealt = &mut record.ok_or(Refusal::NoSuchDeal { deal })?.dealt;
        if std::mem::replace(dealt, true) { Err(Refusal::AlreadyDealt { deal }) } else { Ok(()) }
    }

    fn slot(&mut self, stream: &Stream) -> Result<&mut Option<Arrival>, Refusal> {
        let (deal, dealer, step) = match stream {
            Stream::Shares(source) => return Ok(&mut self.shares[*source]),
            Stream::Noise(deal, dealer) => (deal, Some(*dealer), self.openings),
            Stream::Pad(deal, dealer, step) => (deal, Some(*dealer), *step),
            Stream::Opened(deal, step) => (deal, None, *step),
        };
        let record = self.deals.iter_mut().find(|record| record.deal.id == deal.id);
        let record = record.ok_or(Refusal::NoSuchDeal { deal: deal.id })?;
        let Some(party) = dealer else { return Ok(&mut record.opened[step]) };
        let index = deal.dealers.binary_search(&party).map_err(|_| Refusal::WrongRole { party })?;
        Ok(&mut record.parts[index * (self.openings + 1) + step])
    }

    pub(super) fn claim(
        &mut self,
        stream: &Stream,
        run: Id,
        panel: usize,
        panels: usize,
    ) -> Result<Claim, Refusal> {
        let fresh =
            || Arrival { run, claimed: vec![false; panels], unwritten: panels, sealed: false };
        let arrival = self.slot(stream)?.get_or_insert_with(fresh);
        // A seed counts as a stream of one panel.
        if arrival.run != run || (!arrival.sealed && arrival.claimed.len() != panels) {
            let other_run = |party| Refusal::OtherRun { party };
            return Err(stream.sender().map_or(Refusal::OtherBasis, other_run));
        }
        if arrival.sealed || std::mem::replace(&mut arrival.claimed[panel], true) {
            return Ok(Claim::Repeat { complete: arrival.sealed });
        }
        Ok(Claim::Write)
    }

    /// Notes a claimed panel as written, and says whether it was the last.
    pub(super) fn written(&mut self, stream: &Stream) -> Result<bool, Refusal> {
        Ok(self.slot(stream)?.as_mut().is_some_and(|arrival| {
            arrival.unwritten -= 1;
            arrival.unwritten == 0
        }))
    }

    /// Gives up a claim after the store failed, so that the panel can be sent again.
    pub(super) fn release(&mut self, stream: &Stream, panel: usize, was_written: bool) {
        if let Ok(Some(arrival)) = self.slot(stream) {
            arrival.claimed[panel] = false;
            arrival.unwritten += usize::from(was_written);
        }
    }

    pub(super) fn seal(&mut self, stream: &Stream, run: Id) -> Result<(), Refusal> {
        *self.slot(stream)? =
            Some(Arrival { run, claimed: Vec::new(), unwritten: 0, sealed: true });
        Ok(())
    }

    /// Takes up a stream that the store has found whole, unless it is being sent again.
    pub(super) fn adopt(&mut self, stream: &Stream, run: Id) -> Result<(), Refusal> {
        if self.slot(stream)?.is_none() { self.seal(stream, run) } else { Ok(()) }
    }

    /// Drops a stream that the store has lost, so that it can be sent again.
    pub(super) fn forget(&mut self, stream: &Stream) {
        if let Ok(slot) = self.slot(stream) {
            slot.take_if(|arrival| arrival.sealed);
        }
    }

    pub(super) fn holdings(&self) -> Holdings {
        Holdings {
            shares: self.shares.iter().map(upload).collect(),
            deals: self.deals.iter().map(|it| it.held(self.share_runs().ok())).collect(),
        }
    }

    /// The runs of all shares, combined, once they are complete.
    pub(super) fn share_runs(&self) -> Result<Id, Refusal> {
        combined(&self.shares).map_err(|input| Refusal::SharesMissing { input })
    }

    /// A complete deal under which all steps before `step` are opened, and the runs of its parts and
    /// of the shares, combined.
    pub(super) fn basis(&self, id: Id, step: usize) -> Result<(Deal, Id), Refusal> {
        let shares = self.share_runs()?;
        let record = self.deals.iter().find(|record| record.deal.id == id);
        let held = record.map(|record| (record, record.held(Some(shares))));
        match held.filter(|(_, held)| held.awaited.is_empty()) {
            Some((_, held)) if held.opened < step => Err(Refusal::NotOpened { step: held.opened }),
            Some((record, held)) => Ok((record.deal.clone(), shares ^ held.runs)),
            None => Err(Refusal::NoSuchDeal { deal: id }),
        }
    }
}
