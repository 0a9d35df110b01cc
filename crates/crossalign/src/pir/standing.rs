//! A server's storage for one pass of queries: its shares of the table stay, and the rest comes and goes.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_field::Lane;
use crossalign_noise::Noise;
use crossalign_pir::PUBLISHER;
use crossalign_protocol::{Memory, Protocol, Server, Shares, Storage, Stream};
use crossalign_store::CheckedWords;
use crossalign_transport::{Deal, Id, Service, Transport};

pub(super) struct Standing<const I: usize> {
    table: CheckedWords,
    is_announced: AtomicBool,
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
        (table, run): (CheckedWords, Id),
        pad: Option<Vec<Lane<I>>>,
        peers: Arc<dyn Transport>,
    ) -> Arc<dyn Service> {
        let storage = Self {
            table,
            is_announced: false.into(),
            run,
            pad,
            memory: Memory::new(protocol.schedule()),
        };
        Arc::new(Server::new(Arc::clone(protocol), index, storage, peers))
    }
}

impl<const I: usize> Storage<Lane<I>> for Standing<I> {
    fn write(&self, stream: &Stream, offset: usize, values: &[Lane<I>]) -> io::Result<()> {
        self.memory.write(stream, offset, values)
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        self.memory.seal(stream, run)
    }

    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        let run = (!self.table.is_damaged()).then_some(self.run);
        let is_news = !self.is_announced.swap(true, Ordering::Relaxed) || run.is_none();
        is_news.then_some((Stream::Shares(PUBLISHER), run)).into_iter().collect()
    }

    fn shares(&self, source: usize) -> io::Result<Shares<Lane<I>>> {
        if source == PUBLISHER {
            Ok(Arc::new(self.table.clone()))
        } else {
            self.memory.shares(source)
        }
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
