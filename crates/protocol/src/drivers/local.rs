//! A job's servers, running in this process.

use std::sync::Arc;

use crossalign_field::Lane;
use crossalign_transport::{InProcess, Service, Transport};

use super::serve;
use crate::roles::Server;
use crate::{Memory, Protocol};

/// Every server of a protocol, each with its own store. They stop when this is dropped.
pub struct LocalServers {
    transport: Arc<dyn Transport>,
    _servers: Vec<Arc<dyn Service>>,
}

impl LocalServers {
    /// Starts the servers. All traffic, theirs included, goes through what `wrap` makes of the
    /// in-process transport.
    pub fn start<L: Lane, T: Transport + 'static>(
        protocol: &Arc<Protocol<L>>,
        wrap: impl FnOnce(Arc<InProcess>) -> T,
    ) -> Self {
        Self::start_with(protocol, wrap, |_, server| server)
    }

    /// As [`LocalServers::start`], with a chance to change each server.
    pub fn start_with<L: Lane, T: Transport + 'static>(
        protocol: &Arc<Protocol<L>>,
        wrap: impl FnOnce(Arc<InProcess>) -> T,
        adapt: impl Fn(usize, Server<L>) -> Server<L>,
    ) -> Self {
        let network = Arc::new(InProcess::new(protocol.servers()));
        let transport: Arc<dyn Transport> = Arc::new(wrap(Arc::clone(&network)));
        let start = |index| {
            let role = Server::new(Arc::clone(protocol), index, Arc::new(Memory::new(protocol)));
            let server = serve(adapt(index, role), Arc::clone(&transport));
            network.attach(index, &server);
            server
        };
        Self { _servers: (0..protocol.servers()).map(start).collect(), transport }
    }

    /// The way to the servers.
    pub fn transport(&self) -> &dyn Transport {
        &*self.transport
    }
}
