//! One lane of a job on disk. A stream is a file of words, and counts only once its seal is beside it.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crossalign_field::{Field, Lane, residues};
use crossalign_fs::Stamp;
use crossalign_noise::Noise;
use crossalign_protocol::{DAMAGED, Schedule, Shares, Storage, Stream};
use crossalign_store::Checksums;
use crossalign_transport::{Deal, Id};
use tracing::warn;
use zerocopy::IntoBytes;

use super::record::{self, Loaded};
use super::seal::{Seal, number};
use super::shelf::{Item, Sealed, Shelf, State, remove_files};
use super::words::{self, WholeFile};
use crate::files::FileError;
use crate::lock;

/// The durable [`Storage`]. It keeps each dealer's part, so that a job can be collected again.
pub struct Disk {
    shelf: Arc<Shelf>,
    lane: usize,
    schedule: Schedule,
    /// Streams that may be on disk and are not in the count, such as those that could not be read.
    unread: Mutex<Vec<PathBuf>>,
}

impl Disk {
    /// Removes the lane's unfinished streams. The whole ones are read when the server starts.
    ///
    /// # Errors
    /// If the folder cannot be listed, or a later version wrote it.
    pub fn open(shelf: &Arc<Shelf>, lane: usize, schedule: &Schedule) -> io::Result<Self> {
        let (mut unread, prefix) = (Vec::new(), format!("lane-{lane}-"));
        for entry in fs::read_dir(&shelf.folder)? {
            let entry = entry?;
            let (path, seal) = (entry.path(), entry.path().with_extension("seal"));
            if !entry.file_name().to_string_lossy().starts_with(&prefix) {
                continue;
            } else if path == seal {
                if let Err(error @ FileError::Version { .. }) = record::read::<Seal>(&seal, "seal")
                {
                    return Err(error.into());
                }
                unread.push(path.with_extension("words"));
            } else if !seal.exists() {
                remove_files(&path);
            }
        }
        Ok(Self {
            shelf: Arc::clone(shelf),
            lane,
            schedule: schedule.clone(),
            unread: unread.into(),
        })
    }

    /// The deal of this name, if any of its parts is here.
    pub fn deal(&self, id: Id) -> Option<Deal> {
        lock(&self.shelf.items).values().find_map(|item| match &item.stream {
            Stream::Noise(deal, _) if deal.id == id => Some(deal.clone()),
            _ => None,
        })
    }

    /// Reads a stream and its seal; `None` if either is damaged.
    fn read(&self, path: &Path) -> io::Result<Option<(Stream, Sealed)>> {
        let Loaded { value: seal, is_checked } =
            match record::read::<Seal>(&path.with_extension("seal"), "seal") {
                Err(FileError::Damaged { .. }) => return Ok(None),
                seal => seal?,
            };
        let stream = seal.stream();
        let is_stray =
            matches!(stream, Stream::Shares(source) if source >= self.schedule.sources());
        if is_stray || self.path(&stream) != path {
            return Ok(None);
        }
        let file = WholeFile::open(path, self.len(&stream), seal.crc32)?;
        let (run, crc32) = (Id(seal.run.0), seal.crc32);
        Ok(file.map(|file| (stream, Sealed { file: file.into(), run, crc32, is_checked })))
    }

    /// Reads again a stream that is suspect, and gives it if it is lost. Its files are left for
    /// [`Self::take_up`] to judge.
    fn recheck(&self, path: &Path, sealed: Sealed) -> Option<Stream> {
        let words = lock(&self.shelf.items).get(path)?.words;
        let Ok(Some(file)) = WholeFile::open(path, words, sealed.crc32) else {
            warn!(file = %path.display(), "a stored stream is damaged or missing");
            return self.shelf.forget(path);
        };
        lock(&self.shelf.items).get_mut(path)?.state =
            State::Sealed(Sealed { file: file.into(), ..sealed });
        None
    }

    /// Counts a stream if it is whole, and removes it if it is damaged.
    fn take_up(&self, path: &Path) -> io::Result<Option<(Stream, Option<Id>)>> {
        let found = self.read(path);
        let mut items = lock(&self.shelf.items);
        if items.contains_key(path) {
            // It is being sent again.
            return Ok(None);
        }
        let Some((stream, sealed)) = found? else {
            warn!(file = %path.display(), "{DAMAGED}");
            remove_files(path);
            return Ok(None);
        };
        let (lane, words, run) = (self.lane, self.len(&stream), sealed.run);
        self.shelf.account.count(8 * words as u64);
        items.insert(
            path.into(),
            Item { lane, stream: stream.clone(), words, state: State::Sealed(sealed) },
        );
        Ok(Some((stream, Some(run))))
    }

    fn whole_file(&self, stream: &Stream) -> io::Result<Arc<WholeFile>> {
        let items = lock(&self.shelf.items);
        let sealed = items.get(&self.path(stream)).and_then(Item::sealed);
        sealed.map(|it| Arc::clone(&it.file)).ok_or_else(|| io::Error::other(DAMAGED))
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
}

fn parts(deal: &Deal) -> impl Iterator<Item = Stream> {
    deal.dealers.iter().map(|&dealer| Stream::Noise(deal.clone(), dealer))
}

impl<const I: usize> Storage<Lane<I>> for Disk {
    fn write(&self, stream: &Stream, offset: usize, values: &[Lane<I>]) -> io::Result<()> {
        let (path, words) = (self.path(stream), self.len(stream));
        let mut items = lock(&self.shelf.items);
        if items.get(&path).is_none_or(|item| item.sealed().is_some()) {
            match stream {
                _ if items.contains_key(&path) => {}
                // Their room was reserved, and no number of deals may take it from them.
                Stream::Shares(_) => self.shelf.account.count(8 * words as u64),
                Stream::Noise(..) => {
                    self.shelf.account.take(8 * words as u64).map_err(io::Error::other)?
                }
            }
            remove_files(&path);
            let state = State::Writing(Checksums::default());
            items.insert(
                path.clone(),
                Item { lane: self.lane, stream: stream.clone(), words, state },
            );
        }
        drop(items);
        words::write(&path, offset, residues(values))?;
        let crc32 = crc32fast::hash(residues(values).as_bytes());
        if let Some(Item { state: State::Writing(checksums), .. }) =
            lock(&self.shelf.items).get_mut(&path)
        {
            checksums.add(offset, values.len(), crc32);
        }
        Ok(())
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        let path = self.path(stream);
        let checksums = match lock(&self.shelf.items).get(&path) {
            Some(Item { state: State::Writing(checksums), .. }) => checksums.clone(),
            _ => return Err(io::ErrorKind::NotFound.into()),
        };
        let (file, crc32) = (File::options().write(true).open(&path)?, checksums.whole());
        if !self.shelf.transient {
            file.sync_all()?;
        }
        record::replace(&path.with_extension("seal"), &Seal::new(stream, run, crc32))?;
        let file = WholeFile::new(&path, self.len(stream), checksums, Stamp::of(&file)?).into();
        let state = State::Sealed(Sealed { file, run, crc32, is_checked: true });
        lock(&self.shelf.items).entry(path).and_modify(|item| item.state = state);
        Ok(())
    }

    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        let (mut changes, mut unread) = (Vec::new(), lock(&self.unread));
        for (path, sealed) in self.shelf.sealed(|item| item.lane == self.lane) {
            if sealed.file.is_suspect()
                && let Some(stream) = self.recheck(&path, sealed)
            {
                changes.push((stream, None));
                unread.push(path);
            }
        }
        // A file that cannot be read may come back, so its seal stays.
        unread.retain(|path| {
            self.take_up(path).map(|found| changes.extend(found)).is_err()
                && path.with_extension("seal").exists()
        });
        changes
    }

    fn shares(&self, source: usize) -> io::Result<Shares<Lane<I>>> {
        Ok(Arc::new(self.whole_file(&Stream::Shares(source))?.map()?))
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<Lane<I>>> {
        let mut noise = Noise::zero(strip.len());
        for part in parts(deal) {
            self.whole_file(&part)?.read(strip.clone(), |offset, words| {
                noise.absorb(
                    offset,
                    Lane::view_words(words).expect("lanes are held as plain words"),
                );
            })?;
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        for path in parts(deal).map(|part| self.path(&part)) {
            remove_files(&path);
            self.shelf.forget(&path);
        }
    }
}
