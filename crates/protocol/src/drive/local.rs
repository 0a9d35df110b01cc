//! A job's servers, running in this process.

use std::sync::Arc;

use crossalign_field::Field;
use crossalign_transport::{InProcess, Service, Transport};

use crate::{Memory, Protocol, Server};

/// Every server of a protocol, each with its own store. They stop when this is dropped.
pub struct LocalServers {
    transport: Arc<dyn Transport>,
    _servers: Vec<Arc<dyn Service>>,
}

impl LocalServers {
    /// Starts the servers. All traffic, theirs included, goes through what `wrap` makes of the
    /// in-process transport.
    pub fn start<F: Field, T: Transport + 'static>(
        protocol: &Arc<Protocol<F>>,
        wrap: impl FnOnce(Arc<InProcess>) -> T,
    ) -> Self {
        Self::start_with(protocol, wrap, |_, server| server)
    }

    /// As [`LocalServers::start`], with a chance to change each server.
    pub fn start_with<F: Field, T: Transport + 'static>(
        protocol: &Arc<Protocol<F>>,
        wrap: impl FnOnce(Arc<InProcess>) -> T,
        adapt: impl Fn(usize, Server<F, Memory<F>>) -> Server<F, Memory<F>>,
    ) -> Self {
        let network = Arc::new(InProcess::new(protocol.servers()));
        let transport: Arc<dyn Transport> = Arc::new(wrap(Arc::clone(&network)));
        let start = |index| {
            let storage = Memory::new(protocol.schedule());
            let server = Server::new(Arc::clone(protocol), index, storage, Arc::clone(&transport));
            let server: Arc<dyn Service> = Arc::new(adapt(index, server));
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
