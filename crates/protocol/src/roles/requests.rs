//! Who may ask a server for what.

use crossalign_field::Lane;
use crossalign_transport::{Body, Deal, Party, Reply, Request};

use super::Server;
use super::dealer::Outgoing;
use super::opener::OpeningTask;
use crate::{Refusal, Stream};

/// What a server does together with the others. Each stops once it is `cancelled`.
pub(crate) trait OtherServers {
    /// Sends these streams to every server.
    fn deal(&self, streams: Vec<Outgoing>, cancelled: &dyn Fn() -> bool) -> Result<(), Refusal>;

    /// Opens a step.
    fn open(&self, task: &OpeningTask, cancelled: &dyn Fn() -> bool) -> Result<(), Refusal>;
}

impl<L: Lane> Server<L> {
    pub(crate) fn handle(
        &self,
        request: Request,
        others: &dyn OtherServers,
    ) -> Result<Reply, Refusal> {
        let (protocol, cancelled) = (&*self.protocol, self.cancellation());
        if (request.job, request.lane) != (protocol.job, protocol.first_lane()) {
            return Err(Refusal::WrongJob);
        }
        let (step, body) = match request.body {
            Body::Step { step, body } if step < protocol.steps().len() => (Some(step), *body),
            Body::Step { .. } => return Err(Refusal::NoSuchStep),
            body => (None, body),
        };
        let may_open = |server| protocol.openers().contains(&server);
        match (request.from, step, body) {
            (_, None, Body::Status) => Ok(Reply::Holdings(self.holdings())),
            (from, _, Body::Share { run, panel, payload }) => {
                self.store_panel(&self.stream(from, None, step)?, run, panel, payload)
            }
            (from, _, Body::Noise { deal, run, panel, payload }) => {
                self.store_panel(&self.stream(from, Some(deal), step)?, run, panel, payload)
            }
            (from, _, Body::Seed { deal, run, seed, elements }) => {
                self.store_seed(&self.stream(from, deal, step)?, run, seed, elements)
            }
            (Party::Master | Party::Source(_), None, Body::Deal(deal)) => {
                let send = |streams: Vec<Outgoing>| others.deal(streams, &cancelled);
                self.deal(deal, send, &cancelled).map(|()| Reply::Done)
            }
            (Party::Master, None, Body::Answer { deal, panel, settled }) => {
                self.answer((deal, protocol.steps().len()), panel, settled, &cancelled)
            }
            (Party::Master, Some(step), Body::Open { deal, basis, mut servers })
                if may_open(self.index) =>
            {
                let (deal, own) = self.basis(deal, 0)?;
                (own == basis).then_some(()).ok_or(Refusal::OtherBasis)?;
                servers.retain(|&server| server < protocol.servers);
                servers.sort_unstable();
                servers.dedup();
                let task = OpeningTask { opener: self.index, step, deal, basis, servers };
                others.open(&task, &cancelled).map(|()| Reply::Done)
            }
            (Party::Server(opener), Some(step), Body::Answer { deal, panel, settled })
                if may_open(opener) =>
            {
                self.answer((deal, step), panel, settled, &cancelled)
            }
            (Party::Server(opener), Some(step), Body::Opened { deal, basis, panel, payload })
                if may_open(opener) =>
            {
                let (deal, own) = self.basis(deal, 0)?;
                (own == basis).then_some(()).ok_or(Refusal::OtherBasis)?;
                self.store_panel(&Stream::Opened(deal, step), basis, panel, payload)
            }
            (Party::Master, None, Body::Cancel) => {
                self.cancel();
                Ok(Reply::Done)
            }
            (party, ..) => Err(Refusal::WrongRole { party }),
        }
    }

    /// The stream that `party` may send: its shares, or its part of a deal.
    fn stream(
        &self,
        party: Party,
        deal: Option<Deal>,
        step: Option<usize>,
    ) -> Result<Stream, Refusal> {
        match (party, deal, step) {
            (Party::Source(source), None, None) if source < self.protocol.schedule.sources() => {
                Ok(Stream::Shares(source))
            }
            (_, Some(deal), step) if deal.dealers.contains(&party) => {
                self.admit(&deal)?;
                Ok(match step {
                    Some(step) => Stream::Pad(deal, party, step),
                    None => Stream::Noise(deal, party),
                })
            }
            _ => Err(Refusal::WrongRole { party }),
        }
    }
}
