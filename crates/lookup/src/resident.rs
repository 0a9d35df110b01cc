//! A server's storage for one pass of queries: its shares of the table stay, and the rest comes and goes.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign_field::MachineLane;
use crossalign_noise::Noise;
use crossalign_pir::PUBLISHER;
use crossalign_protocol::roles::Server;
use crossalign_protocol::{Memory, Protocol, Shares, Storage, Stream, drivers};
use crossalign_store::CheckedBytes;
use crossalign_transport::{Deal, Id, Service, Transport};

pub(crate) struct ResidentShares<L: MachineLane> {
    table: CheckedBytes,
    is_announced: AtomicBool,
    /// What every answer is tagged with.
    run: Id,
    /// The noise of the queries' slots, where it was dealt beforehand.
    pad: Option<Vec<Vec<L::Word>>>,
    memory: Memory<L>,
    lanes: Vec<L>,
}

impl<L: MachineLane> ResidentShares<L> {
    /// The server role that answers from `table`.
    pub(crate) fn server(
        protocol: &Arc<Protocol<L>>,
        index: usize,
        (table, run): (CheckedBytes, Id),
        pad: Option<Vec<Vec<L::Word>>>,
        peers: Arc<dyn Transport>,
    ) -> Arc<dyn Service> {
        let storage = Self {
            table,
            is_announced: false.into(),
            run,
            pad,
            memory: Memory::new(protocol),
            lanes: protocol.lanes(),
        };
        drivers::serve(Server::new(Arc::clone(protocol), index, Arc::new(storage)), peers)
    }
}

impl<L: MachineLane> Storage<L> for ResidentShares<L> {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()> {
        self.memory.write(stream, place, words)
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        self.memory.seal(stream, run)
    }

    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        let run = (!self.table.is_damaged()).then_some(self.run);
        let is_news = !self.is_announced.swap(true, Ordering::Relaxed) || run.is_none();
        is_news.then_some((Stream::Shares(PUBLISHER), run)).into_iter().collect()
    }

    fn words(&self, stream: &Stream) -> io::Result<Shares<L::Word>> {
        if *stream == Stream::Shares(PUBLISHER) {
            Ok(Arc::new(self.table.clone()))
        } else {
            self.memory.words(stream)
        }
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<L>> {
        let mut noise = self.memory.noise(deal, strip.clone())?;
        for (lane, pad) in self.lanes.iter().enumerate().zip(self.pad.iter().flatten()) {
            noise.absorb(lane, 0, &pad[strip.clone()]);
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        self.memory.discard(deal);
    }
}
