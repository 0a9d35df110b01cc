//! One lane of a job on disk. A stream is a file of words, and counts only once its seal is beside it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crossalign_field::{Field, Lane, residues};
use crossalign_noise::Noise;
use crossalign_protocol::{Schedule, Shares, Storage, Stream};
use crossalign_transport::{Deal, Id, Party};
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::Account;
use super::words::{self, Mapped, RUN};
use crate::files::{self, Access, FileError};
use crate::{Hex, lock};

/// Says that a stream is whole, and which it is.
#[derive(Serialize, Deserialize)]
struct Seal {
    sender: usize,
    run: Hex<16>,
    crc32: u32,
    noise: Option<SealedDeal>,
}

#[derive(Serialize, Deserialize)]
struct SealedDeal {
    deal: Hex<16>,
    by_servers: bool,
    dealers: Vec<usize>,
}

fn number(party: Party) -> usize {
    match party {
        Party::Source(index) | Party::Server(index) => index,
        Party::Master => unreachable!("the master sends no streams"),
    }
}

impl Seal {
    fn new(stream: &Stream, run: Id, crc32: u32) -> Self {
        let noise = match stream {
            Stream::Shares(_) => None,
            Stream::Noise(deal, dealer) => Some(SealedDeal {
                deal: Hex(deal.id.0),
                by_servers: matches!(dealer, Party::Server(_)),
                dealers: deal.dealers.iter().copied().map(number).collect(),
            }),
        };
        Self { sender: number(stream.sender()), run: Hex(run.0), crc32, noise }
    }

    fn stream(&self) -> Stream {
        let Some(noise) = &self.noise else { return Stream::Shares(self.sender) };
        let party = if noise.by_servers { Party::Server } else { Party::Source };
        let dealers = noise.dealers.iter().copied().map(party).collect();
        Stream::Noise(Deal { id: Id(noise.deal.0), dealers }, party(self.sender))
    }
}

/// A file that has been begun.
struct Item {
    sender: Party,
    words: usize,
    sealed: bool,
}

/// A job's folder, and the count of what is in it.
pub struct Shelf {
    folder: PathBuf,
    account: Arc<Account>,
    items: Mutex<HashMap<PathBuf, Item>>,
}

impl Shelf {
    pub(crate) fn new(folder: &Path, account: &Arc<Account>) -> Arc<Self> {
        Arc::new(Self {
            folder: folder.into(),
            account: Arc::clone(account),
            items: Mutex::default(),
        })
    }

    /// The elements in the whole streams of the senders that `counts` picks.
    pub(crate) fn elements(&self, counts: impl Fn(Party) -> bool) -> u64 {
        let items = lock(&self.items);
        items.values().filter(|it| it.sealed && counts(it.sender)).map(|it| it.words as u64).sum()
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        self.account.give_back(lock(&self.items).values().map(|item| 8 * item.words as u64).sum());
    }
}

/// The durable [`Storage`]. It keeps each dealer's part, so that a job can be collected again.
pub struct Disk {
    shelf: Arc<Shelf>,
    lane: usize,
    schedule: Schedule,
    recovered: Vec<(Stream, Id)>,
    mapped: Mutex<HashMap<usize, Arc<Mapped>>>,
}

impl Disk {
    /// Takes up the lane's whole streams, and removes those that are unfinished or damaged.
    pub fn open(shelf: &Arc<Shelf>, lane: usize, schedule: &Schedule) -> io::Result<Self> {
        let (shelf, schedule) = (Arc::clone(shelf), schedule.clone());
        let mut disk =
            Self { shelf, lane, schedule, recovered: Vec::new(), mapped: Mutex::default() };
        let (mut paths, prefix) = (Vec::new(), format!("lane-{lane}-"));
        for entry in fs::read_dir(&disk.shelf.folder)? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                paths.push(entry.path());
            }
        }
        for path in paths.iter().filter(|path| path.extension().is_some_and(|it| it == "seal")) {
            match files::read(path, "seal") {
                Err(error @ (FileError::Version { .. } | FileError::Read { .. })) => {
                    return Err(error.into());
                }
                Ok(seal) if disk.recover(&seal, &path.with_extension("words"))? => {}
                _ => {
                    warn!(file = %path.display(), "a stored stream is damaged, and must be sent again")
                }
            }
        }
        let is_kept =
            |path: &PathBuf| lock(&disk.shelf.items).contains_key(&path.with_extension("words"));
        paths.iter().filter(|path| !is_kept(path)).try_for_each(fs::remove_file)?;
        Ok(disk)
    }

    fn recover(&mut self, seal: &Seal, path: &Path) -> io::Result<bool> {
        let stream = seal.stream();
        let is_stray =
            matches!(stream, Stream::Shares(source) if source >= self.schedule.sources());
        if is_stray || self.path(&stream) != path || !path.exists() {
            return Ok(false);
        }
        let words = self.len(&stream);
        let intact = words::checksum(&File::open(path)?, words).is_ok_and(|crc| crc == seal.crc32);
        if intact {
            self.shelf.account.found(8 * words as u64);
            lock(&self.shelf.items)
                .insert(path.into(), Item { sender: stream.sender(), words, sealed: true });
            self.recovered.push((stream, Id(seal.run.0)));
        }
        Ok(intact)
    }

    fn path(&self, stream: &Stream) -> PathBuf {
        let (lane, sender) = (self.lane, number(stream.sender()));
        self.shelf.folder.join(match stream {
            Stream::Shares(_) => format!("lane-{lane}-shares-{sender}.words"),
            Stream::Noise(deal, _) => format!("lane-{lane}-noise-{}-{sender}.words", deal.id),
        })
    }

    fn len(&self, stream: &Stream) -> usize {
        match stream {
            Stream::Shares(source) => {
                self.schedule.groups() * self.schedule.share_panels(*source).len
            }
            Stream::Noise(..) => self.schedule.answer_panels().len,
        }
    }

    fn parts(&self, deal: &Deal) -> impl Iterator<Item = PathBuf> {
        deal.dealers.iter().map(|&dealer| self.path(&Stream::Noise(deal.clone(), dealer)))
    }
}

impl<const I: usize> Storage<Lane<I>> for Disk {
    fn write(&self, stream: &Stream, offset: usize, values: &[Lane<I>]) -> io::Result<()> {
        let (path, words) = (self.path(stream), self.len(stream));
        let mut items = lock(&self.shelf.items);
        if !items.contains_key(&path) {
            self.shelf.account.take(8 * words as u64).map_err(io::Error::other)?;
            items.insert(path.clone(), Item { sender: stream.sender(), words, sealed: false });
        }
        drop(items);
        words::write(&path, offset, residues(values))
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        let path = self.path(stream);
        let file = File::options().read(true).write(true).open(&path)?;
        let seal = Seal::new(stream, run, words::checksum(&file, self.len(stream))?);
        file.sync_all()?;
        files::replace(&path.with_extension("seal"), &files::versioned(&seal), Access::Private)?;
        lock(&self.shelf.items).entry(path).and_modify(|item| item.sealed = true);
        Ok(())
    }

    fn recovered(&self) -> Vec<(Stream, Id)> {
        self.recovered.clone()
    }

    fn shares(&self, source: usize) -> io::Result<Shares<Lane<I>>> {
        let mut mapped = lock(&self.mapped);
        if let Some(shares) = mapped.get(&source) {
            return Ok(shares.clone());
        }
        let shares = Arc::new(Mapped::open(&self.path(&Stream::Shares(source)))?);
        mapped.insert(source, Arc::clone(&shares));
        Ok(shares)
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<Lane<I>>> {
        let (mut noise, mut buffer) = (Noise::zero(strip.len()), Vec::new());
        for path in self.parts(deal) {
            let file = File::open(path)?;
            for start in (0..strip.len()).step_by(RUN) {
                buffer.resize(RUN.min(strip.len() - start), 0);
                words::read(&file, strip.start + start, &mut buffer)?;
                let part = Lane::<I>::from_words(buffer)
                    .ok_or_else(|| io::Error::other("the noise is damaged"))?;
                noise.absorb(start, &part);
                buffer = Lane::into_words(part);
            }
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        for path in self.parts(deal) {
            // What cannot be removed now goes with the job.
            _ = fs::remove_file(path.with_extension("seal"));
            _ = fs::remove_file(&path);
            if let Some(item) = lock(&self.shelf.items).remove(&path) {
                self.shelf.account.give_back(8 * item.words as u64);
            }
        }
    }
}
