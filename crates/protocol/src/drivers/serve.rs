//! A server's role as a [`Service`], which reaches the other servers when it deals or opens.

use std::sync::Arc;

use crossalign_field::Lane;
use crossalign_transport::{Callback, Failure, Outcome, Request, Service, Transport};

use super::open::open;
use super::scatter::Scatter;
use crate::Refusal;
use crate::roles::{OpeningTask, OtherServers, Outgoing, Server};

struct ServerDriver<L: Lane> {
    role: Server<L>,
    peers: Arc<dyn Transport>,
}

/// The service that plays `role`, and reaches the other servers through `peers`.
pub fn serve<L: Lane>(role: Server<L>, peers: Arc<dyn Transport>) -> Arc<dyn Service> {
    Arc::new(ServerDriver { role, peers })
}

impl<L: Lane> Service for ServerDriver<L> {
    fn serve(&self, request: Request) -> Outcome {
        self.role.handle(request, self).map_err(Failure::refused)
    }
}

impl<L: Lane> OtherServers for ServerDriver<L> {
    fn deal(&self, streams: Vec<Outgoing>, cancelled: &dyn Fn() -> bool) -> Result<(), Refusal> {
        let protocol = &self.role.protocol;
        let (servers, spare) = (protocol.servers, protocol.servers - protocol.servers_needed());
        let mut all =
            Vec::from_iter(streams.into_iter().map(|it| Scatter::new(self, 0..servers, it)));
        let is_lost = |scatter: &&Scatter| scatter.failures() > spare;
        Scatter::run_together(&mut all, |all| !cancelled() && all.iter().find(is_lost).is_none());
        match all.iter().find(is_lost) {
            _ if cancelled() => Err(Refusal::Cancelled),
            Some(lost) => Err(Refusal::Unreached { absent: lost.absent().collect() }),
            None => Ok(()),
        }
    }

    fn open(&self, task: &OpeningTask, cancelled: &dyn Fn() -> bool) -> Result<(), Refusal> {
        open(&self.role.protocol, self, task, cancelled)
    }
}

/// How a server reaches everyone: its own part never touches the network.
impl<L: Lane> Transport for ServerDriver<L> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if to == self.role.index {
            done(self.serve(request))
        } else {
            self.peers.send(to, request, done)
        }
    }
}
