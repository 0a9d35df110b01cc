//! A server's storage for one pass of queries: its shares of the table stay, and the rest comes and goes.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use crossalign_field::{Lane, Mapped};
use crossalign_noise::Noise;
use crossalign_pir::PUBLISHER;
use crossalign_protocol::{Memory, Protocol, Server, Shares, Storage, Stream};
use crossalign_transport::{Deal, Id, Service, Transport};

pub(super) struct Standing<const I: usize> {
    table: Arc<Mapped>,
    /// What every answer is tagged with.
    run: Id,
    /// The noise of the queries' slots, where it was dealt beforehand.
    pad: Option<Vec<Lane<I>>>,
    memory: Memory<Lane<I>>,
}

impl<const I: usize> Standing<I> {
    /// The server role that answers from `table`.
    pub(super) fn server(
        protocol: &Arc<Protocol<Lane<I>>>,
        index: usize,
        (table, run): (Arc<Mapped>, Id),
        pad: Option<Vec<Lane<I>>>,
        peers: Arc<dyn Transport>,
    ) -> Arc<dyn Service> {
        let storage = Self { table, run, pad, memory: Memory::new(protocol.schedule()) };
        let server = Server::new(Arc::clone(protocol), index, storage, peers);
        Arc::new(server.expect("the publisher is a source of every such protocol"))
    }
}

impl<const I: usize> Storage<Lane<I>> for Standing<I> {
    fn write(&self, stream: &Stream, offset: usize, values: &[Lane<I>]) -> io::Result<()> {
        self.memory.write(stream, offset, values)
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        self.memory.seal(stream, run)
    }

    fn recovered(&self) -> Vec<(Stream, Id)> {
        vec![(Stream::Shares(PUBLISHER), self.run)]
    }

    fn shares(&self, source: usize) -> io::Result<Shares<Lane<I>>> {
        if source == PUBLISHER { Ok(self.table.clone()) } else { self.memory.shares(source) }
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<Lane<I>>> {
        let mut noise = self.memory.noise(deal, strip.clone())?;
        if let Some(pad) = &self.pad {
            noise.absorb(0, &pad[strip]);
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        self.memory.discard(deal);
    }
}
