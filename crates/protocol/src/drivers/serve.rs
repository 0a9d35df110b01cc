//! A server's role as a [`Service`], which reaches the other servers when it deals.

use std::sync::Arc;

use crossalign_field::Lane;
use crossalign_transport::{Callback, Failure, Outcome, Request, Service, Transport};

use super::scatter::Scatter;
use crate::Refusal;
use crate::roles::{SendPanels, Server};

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
        let protocol = &self.role.protocol;
        let send: SendPanels = &|panels, seeds, make, cancelled| {
            let (servers, total) = (protocol.servers, protocol.schedule.answer_panels().count());
            let spare = servers - protocol.servers_needed();
            let mut scatter = Scatter::new(self, 0..servers, panels, total, seeds, make);
            scatter.run_while(|scatter| !cancelled() && scatter.failures() <= spare);
            match scatter.failures() {
                _ if cancelled() => Err(Refusal::Cancelled),
                failed if failed > spare => {
                    Err(Refusal::Unreached { absent: scatter.absent().collect() })
                }
                _ => Ok(()),
            }
        };
        self.role.handle(request, send).map_err(Failure::refused)
    }
}

/// How a dealing server reaches everyone: its own part never touches the network.
impl<L: Lane> Transport for ServerDriver<L> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if to == self.role.index {
            done(self.serve(request))
        } else {
            self.peers.send(to, request, done)
        }
    }
}
