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
    parts: Vec<Option<Arrival>>,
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
}

fn upload(arrival: &Option<Arrival>) -> Upload {
    match arrival {
        None => Upload::Missing,
        Some(Arrival { run, sealed: true, .. }) => Upload::Complete(*run),
        Some(Arrival { run, .. }) => Upload::Partial(*run),
    }
}

impl DealRecord {
    fn held(&self) -> HeldDeal {
        let mut held = HeldDeal { id: self.deal.id, awaited: Vec::new(), runs: Id::default() };
        for (part, &dealer) in self.parts.iter().zip(self.deal.dealers.iter()) {
            match upload(part) {
                Upload::Complete(run) => held.runs = held.runs ^ run,
                _ => held.awaited.push(dealer),
            }
        }
        held
    }
}

impl Ledger {
    pub(super) fn new(sources: usize) -> Self {
        let shares = (0..sources).map(|_| None).collect();
        Self { shares, deals: Vec::new(), abandoned: HashSet::new() }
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
            let incomplete = self.deals.iter().position(|record| !record.held().awaited.is_empty());
            self.deals.remove(incomplete.unwrap_or(0)).deal
        });
        self.abandoned.extend(evicted.as_ref().map(|deal| deal.id));
        let parts = deal.dealers.iter().map(|_| None).collect();
        self.deals.push(DealRecord { deal: deal.clone(), parts, dealt: false });
        Ok(evicted)
    }

    /// A part that was sent twice could reach a server that has forgotten using it.
    pub(super) fn begin_dealing(&mut self, deal: Id) -> Result<(), Refusal> {
        let record = self.deals.iter_mut().find(|record| record.deal.id == deal);
        let dealt = &mut record.ok_or(Refusal::NoSuchDeal { deal })?.dealt;
        if std::mem::replace(dealt, true) { Err(Refusal::AlreadyDealt { deal }) } else { Ok(()) }
    }

    fn slot(&mut self, stream: &Stream) -> Result<&mut Option<Arrival>, Refusal> {
        let wrong_role = Refusal::WrongRole { party: stream.sender() };
        match stream {
            Stream::Shares(source) => self.shares.get_mut(*source).ok_or(wrong_role),
            Stream::Noise(deal, dealer) => {
                let record = self.deals.iter_mut().find(|record| record.deal.id == deal.id);
                let record = record.ok_or(Refusal::NoSuchDeal { deal: deal.id })?;
                Ok(&mut record.parts[deal.dealers.binary_search(dealer).map_err(|_| wrong_role)?])
            }
        }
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
        if arrival.run != run {
            return Err(Refusal::OtherRun { party: stream.sender() });
        }
        // A seed counts as a stream of one panel.
        if !arrival.sealed && arrival.claimed.len() != panels {
            return Err(Refusal::OtherRun { party: stream.sender() });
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
            deals: self.deals.iter().map(DealRecord::held).collect(),
        }
    }

    /// The runs of all shares, combined, once they are complete.
    pub(super) fn share_runs(&self) -> Result<Id, Refusal> {
        self.shares.iter().enumerate().try_fold(
            Id::default(),
            |runs, (input, arrival)| match upload(arrival) {
                Upload::Complete(run) => Ok(runs ^ run),
                _ => Err(Refusal::SharesMissing { input }),
            },
        )
    }

    /// A complete deal, and the runs of its parts, combined.
    pub(super) fn complete_deal(&self, id: Id) -> Result<(Deal, Id), Refusal> {
        let record = self.deals.iter().find(|record| record.deal.id == id);
        match record.map(|record| (record, record.held())) {
            Some((record, held)) if held.awaited.is_empty() => Ok((record.deal.clone(), held.runs)),
            _ => Err(Refusal::NoSuchDeal { deal: id }),
        }
    }
}
