//! The store of one run of a repeated job: its own input and noise, beside shares that all runs use.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use crossalign_field::{Lane, MachineLane, Seed};
use crossalign_noise::Noise;
use crossalign_protocol::{Shares, Storage, Stream};
use crossalign_transport::{Deal, Id, Upload, lock};

use crate::Disk;

/// The shares that stay from run to run.
#[derive(Clone)]
pub struct Resident<L: Lane> {
    /// Where they are kept.
    pub storage: Arc<dyn Storage<L>>,
    /// How much of each source's is there now.
    pub uploads: Arc<dyn Fn() -> Vec<Upload> + Send + Sync>,
}

/// A run only reads the resident shares.
pub struct RunStorage<L: Lane> {
    resident: Resident<L>,
    own: Disk<L>,
    input: usize,
    /// The resident streams that were last reported whole.
    reported: Mutex<Vec<(usize, Id)>>,
}

impl<L: MachineLane> RunStorage<L> {
    /// For a run in which `input` is new.
    pub fn new(resident: Resident<L>, own: Disk<L>, input: usize) -> Self {
        Self { resident, own, input, reported: Mutex::default() }
    }

    fn is_resident(&self, stream: &Stream) -> bool {
        matches!(stream, Stream::Shares(source) if *source != self.input)
    }

    fn reader(&self, stream: &Stream) -> &dyn Storage<L> {
        if self.is_resident(stream) { &*self.resident.storage } else { &self.own }
    }

    fn writer(&self, stream: &Stream) -> io::Result<&Disk<L>> {
        (!self.is_resident(stream))
            .then_some(&self.own)
            .ok_or(io::ErrorKind::PermissionDenied.into())
    }
}

impl<L: MachineLane> Storage<L> for RunStorage<L> {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()> {
        self.writer(stream)?.write(stream, place, words)
    }

    fn write_seed(&self, stream: &Stream, seed: Seed) -> io::Result<()> {
        self.writer(stream)?.write_seed(stream, seed)
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        self.writer(stream)?.seal(stream, run)
    }

    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        let whole = |(source, upload)| match upload {
            Upload::Complete(run) if source != self.input => Some((source, run)),
            _ => None,
        };
        let mut reported = lock(&self.reported);
        let now =
            Vec::from_iter((self.resident.uploads)().into_iter().enumerate().filter_map(whole));
        let lost =
            reported.iter().filter(|it| !now.contains(it)).map(|it| (Stream::Shares(it.0), None));
        let found = now
            .iter()
            .filter(|it| !reported.contains(it))
            .map(|it| (Stream::Shares(it.0), Some(it.1)));
        let own = self.own.changes().into_iter().filter(|(stream, _)| !self.is_resident(stream));
        let changes = lost.chain(found).chain(own).collect();
        *reported = now;
        changes
    }

    fn seed(&self, stream: &Stream) -> io::Result<Option<Seed>> {
        self.reader(stream).seed(stream)
    }

    fn words(&self, stream: &Stream) -> io::Result<Shares<L::Word>> {
        self.reader(stream).words(stream)
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<L>> {
        self.own.noise(deal, strip)
    }

    fn discard(&self, deal: &Deal) {
        self.own.discard(deal);
    }
}
