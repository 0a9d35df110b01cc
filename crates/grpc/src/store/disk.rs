//! One lane of a job on disk. A stream is a file of words, and counts only once its seal is beside it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crossalign_field::{Field, Lane, Mapped, residues};
use crossalign_noise::Noise;
use crossalign_protocol::{Schedule, Shares, Storage, Stream};
use crossalign_transport::{Deal, Id, Party};
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::words::{self, RUN, Written};
use super::{Account, Inspection};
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
    stream: Stream,
    words: usize,
    written: Written,
    sealed: Option<(u32, Inspection)>,
}

impl Item {
    fn new(stream: &Stream, words: usize) -> Self {
        Self { stream: stream.clone(), words, written: Written::default(), sealed: None }
    }
}

/// A job's folder, and the count of what is in it.
pub struct Shelf {
    folder: PathBuf,
    account: Arc<Account>,
    items: Mutex<HashMap<PathBuf, Item>>,
    damaged: AtomicBool,
    transient: bool,
}

impl Shelf {
    /// An empty count, of files that are charged to `account`. Nobody waits for `transient` files
    /// to reach the disk; their checksums find them out if a power cut comes first.
    pub fn new(folder: &Path, account: &Arc<Account>, transient: bool) -> Arc<Self> {
        Arc::new(Self {
            folder: folder.into(),
            account: Arc::clone(account),
            items: Mutex::default(),
            damaged: false.into(),
            transient,
        })
    }

    /// Whether a file has been found damaged. Opening the folder afresh drops it.
    pub(crate) fn is_damaged(&self) -> bool {
        self.damaged.load(Ordering::Relaxed)
    }

    /// Checks a sealed file again before it is used, if that is due.
    fn inspect(&self, path: &Path) -> io::Result<()> {
        let sealed = lock(&self.items).get(path).and_then(|item| Some((item.words, item.sealed?)));
        let Some((words, (crc32, _))) = sealed.filter(|(_, (_, last))| last.is_due(path)) else {
            return Ok(());
        };
        let check = || {
            Ok::<_, io::Error>((Inspection::of(path)?, words::checksum(&File::open(path)?, words)?))
        };
        let Some((inspection, _)) = check().ok().filter(|(_, found)| *found == crc32) else {
            self.damaged.store(true, Ordering::Relaxed);
            return Err(io::Error::other("a stored stream is damaged, and must be sent again"));
        };
        lock(&self.items)
            .entry(path.into())
            .and_modify(|item| item.sealed = Some((crc32, inspection)));
        Ok(())
    }

    /// The elements in the whole streams of the senders that `counts` picks.
    pub fn elements(&self, counts: impl Fn(Party) -> bool) -> u64 {
        let items = lock(&self.items);
        items
            .values()
            .filter(|it| it.sealed.is_some() && counts(it.stream.sender()))
            .map(|it| it.words as u64)
            .sum()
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

    /// The deal of this name, if any of its parts is here.
    pub fn deal(&self, id: Id) -> Option<Deal> {
        lock(&self.shelf.items).values().find_map(|item| match &item.stream {
            Stream::Noise(deal, _) if deal.id == id => Some(deal.clone()),
            _ => None,
        })
    }

    fn recover(&mut self, seal: &Seal, path: &Path) -> io::Result<bool> {
        let stream = seal.stream();
        let is_stray =
            matches!(stream, Stream::Shares(source) if source >= self.schedule.sources());
        if is_stray || self.path(&stream) != path || !path.exists() {
            return Ok(false);
        }
        let words = self.len(&stream);
        let inspection = Inspection::of(path)?;
        let intact = words::checksum(&File::open(path)?, words).is_ok_and(|crc| crc == seal.crc32);
        if intact {
            self.shelf.account.count(8 * words as u64);
            let item = Item { sealed: Some((seal.crc32, inspection)), ..Item::new(&stream, words) };
            lock(&self.shelf.items).insert(path.into(), item);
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
            match stream {
                // Their room was reserved, and no number of deals may take it from them.
                Stream::Shares(_) => self.shelf.account.count(8 * words as u64),
                Stream::Noise(..) => {
                    self.shelf.account.take(8 * words as u64).map_err(io::Error::other)?
                }
            }
            items.insert(path.clone(), Item::new(stream, words));
        }
        drop(items);
        let checksum = words::write(&path, offset, residues(values))?;
        lock(&self.shelf.items).entry(path).and_modify(|item| item.written.add(offset, checksum));
        Ok(())
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        let path = self.path(stream);
        let crc32 = lock(&self.shelf.items).get(&path).map(|item| item.written.checksum());
        let seal = Seal::new(stream, run, crc32.ok_or(io::ErrorKind::NotFound)?);
        let file = File::options().write(true).open(&path)?;
        if !self.shelf.transient {
            file.sync_all()?;
        }
        files::replace(&path.with_extension("seal"), &files::versioned(&seal), Access::Private)?;
        let sealed = Some((seal.crc32, Inspection::of(&path)?));
        lock(&self.shelf.items)
            .entry(path)
            .and_modify(|item| (item.written, item.sealed) = (Written::default(), sealed));
        Ok(())
    }

    fn recovered(&self) -> Vec<(Stream, Id)> {
        self.recovered.clone()
    }

    fn shares(&self, source: usize) -> io::Result<Shares<Lane<I>>> {
        self.shelf.inspect(&self.path(&Stream::Shares(source)))?;
        let mut mapped = lock(&self.mapped);
        if let Some(shares) = mapped.get(&source) {
            return Ok(shares.clone());
        }
        let stream = Stream::Shares(source);
        let shares = Arc::new(Mapped::new(&File::open(self.path(&stream))?, 0..self.len(&stream))?);
        mapped.insert(source, Arc::clone(&shares));
        Ok(shares)
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<Lane<I>>> {
        let (mut noise, mut buffer) = (Noise::zero(strip.len()), Vec::new());
        for path in self.parts(deal) {
            self.shelf.inspect(&path)?;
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
