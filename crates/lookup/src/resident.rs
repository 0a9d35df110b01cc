//! A server's storage for one pass of queries: its shares of the table stay, and the rest comes and goes.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use crossalign_field::{Machine, MachineLane, Seed};
use crossalign_noise::Noise;
use crossalign_pir::PUBLISHER;
use crossalign_protocol::roles::Server;
use crossalign_protocol::{Dealing, Memory, ProtocolError, Shares, Storage, Stream, drivers};
use crossalign_store::CheckedBytes;
use crossalign_transport::{Deal, Id, Service, Transport};

use crate::table_size::TableSize;

struct ResidentShares<L: MachineLane> {
    table: CheckedBytes,
    is_announced: AtomicBool,
    /// What every answer is tagged with.
    run: Id,
    /// The noise of the queries' slots in each lane, where it was dealt beforehand.
    pad: Vec<Bytes>,
    memory: Memory<L>,
    lanes: Vec<L>,
}

/// The role of server `index` for so many queries to a `table`, as the job `job`.
pub(crate) fn server(
    (size, count): (TableSize, usize),
    (job, dealers): (Id, Dealing),
    index: usize,
    (table, run): (CheckedBytes, Id),
    pad: Vec<Bytes>,
    peers: Arc<dyn Transport>,
) -> Result<Arc<dyn Service>, ProtocolError> {
    in_width!(size.setting.width, |W| {
        let protocol = size.protocol::<W>(count, job, dealers)?;
        let (memory, lanes) = (Memory::new(&protocol), protocol.lanes());
        let storage = ResidentShares::<Machine<W>> {
            table,
            is_announced: false.into(),
            run,
            pad,
            memory,
            lanes,
        };
        Ok(drivers::serve(Server::new(protocol, index, Arc::new(storage)), peers))
    })
}

impl<L: MachineLane> Storage<L> for ResidentShares<L> {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()> {
        self.memory.write(stream, place, words)
    }

    fn write_seed(&self, stream: &Stream, seed: Seed) -> io::Result<()> {
        self.memory.write_seed(stream, seed)
    }

    fn seed(&self, stream: &Stream) -> io::Result<Option<Seed>> {
        self.memory.seed(stream)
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
        for (lane, pad) in self.lanes.iter().enumerate().zip(&self.pad) {
            let pad = L::unpack(pad.clone()).ok_or(io::ErrorKind::InvalidData)?;
            noise.absorb(lane, 0, &(*pad).as_ref()[strip.clone()]);
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        self.memory.discard(deal);
    }
}
