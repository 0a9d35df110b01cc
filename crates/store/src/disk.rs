//! One protocol of a job on disk. A stream is a file of words or a seed, and counts only once its seal
//! is beside it.

use std::fs;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crossalign_field::{MachineLane, Seed};
use crossalign_noise::Noise;
use crossalign_protocol::{DAMAGED, Protocol, Schedule, Shares, Storage, Stream};
use crossalign_transport::{Deal, Id, SeedBytes, lock};
use zerocopy::IntoBytes;
use zeroize::Zeroizing;

use crate::files::FileError;
use crate::job_dir::{FileState, JobDir, Sealed, StreamFile, remove_files};
use crate::record::{self, Loaded};
use crate::seal::{Seal, number};
use crate::whole_file::MISSING;
use crate::{Draft, WholeFile, damage};

/// The durable [`Storage`]. It keeps each dealer's part, so that a job can be collected again.
pub struct Disk<L> {
    dir: Arc<JobDir>,
    /// The number of the first lane, which the files are named by.
    lane: usize,
    server: usize,
    lanes: Vec<L>,
    schedule: Schedule,
    /// Streams that may be on disk and are not in the count, such as those that could not be read.
    unread: Mutex<Vec<PathBuf>>,
}

enum Contents {
    Words(Arc<WholeFile>),
    Seed(Seed),
}

impl<L: MachineLane> Disk<L> {
    /// Removes the protocol's unfinished streams. The whole ones are read when the server starts.
    ///
    /// # Errors
    /// If the folder cannot be listed, or a later version wrote it.
    pub fn open(dir: &Arc<JobDir>, protocol: &Protocol<L>, server: usize) -> io::Result<Self> {
        let lane = protocol.first_lane();
        let (mut unread, prefix) = (Vec::new(), format!("lane-{lane}-"));
        for entry in fs::read_dir(&dir.folder)? {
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
            } else if !seal.try_exists()? {
                remove_files(&path);
            }
        }
        Ok(Self {
            dir: Arc::clone(dir),
            lane,
            server,
            lanes: protocol.lanes(),
            schedule: protocol.schedule().clone(),
            unread: unread.into(),
        })
    }

    /// The deal of this name, if any of its parts is here.
    pub fn deal(&self, id: Id) -> Option<Deal> {
        lock(&self.dir.items).values().find_map(|item| match &item.stream {
            Stream::Noise(deal, _) if deal.id == id => Some(deal.clone()),
            _ => None,
        })
    }

    /// Reads a stream and its seal.
    fn read(&self, path: &Path) -> io::Result<StreamFile> {
        let Loaded { value: seal, is_checked } =
            match record::read::<Seal>(&path.with_extension("seal"), "seal") {
                Err(FileError::Damaged { .. }) => return Err(damage::error(DAMAGED)),
                seal => seal?,
            };
        let stream = seal.stream();

        // Such as after a backup was restored onto the wrong machine.
        let is_foreign = seal.holder.is_some_and(|holder| holder != self.server);
        if !self.schedule.has(&stream) || is_foreign || self.path(&stream) != path {
            return Err(damage::error(DAMAGED));
        }
        let file = WholeFile::open(path, self.bytes(&stream, seal.seed), seal.crc32)?.into();
        let sealed = Sealed::new(file, Id(seal.run.0), seal.crc32, is_checked);
        Ok(self.file(&stream, seal.seed, FileState::Sealed(sealed)))
    }

    /// Reads again a stream that is suspect, and gives it if it is lost. Its files are left for
    /// [`Self::take_up`] to judge. One that cannot be read just now stays, and each use of it says why.
    fn recheck(&self, path: &Path, sealed: Sealed) -> Option<Stream> {
        let bytes = lock(&self.dir.items).get(path)?.bytes;
        match WholeFile::open(path, bytes, sealed.crc32) {
            Ok(file) => {
                lock(&self.dir.items).get_mut(path)?.state = FileState::Sealed(Sealed {
                    file: file.into(),
                    is_replaceable: false,
                    ..sealed
                });
                None
            }
            Err(error) if damage::is_loss(&error) || sealed.is_replaceable => self.dir.forget(path),
            Err(_) => None,
        }
    }

    /// Counts a stream if it is whole, and removes it if it is damaged.
    fn take_up(&self, path: &Path) -> io::Result<Option<(Stream, Option<Id>)>> {
        let found = self.read(path);
        let mut items = lock(&self.dir.items);
        if items.contains_key(path) {
            // It is being sent again.
            return Ok(None);
        }
        self.dir.note_fault(path, found.as_ref().err());
        let file = match found {
            Err(error) if damage::is_damage(&error) => {
                remove_files(path);
                return Ok(None);
            }
            found => found?,
        };
        let change = (file.stream.clone(), file.sealed().map(|sealed| sealed.run));
        self.dir.account.count(file.bytes as u64);
        items.insert(path.into(), file);
        Ok(Some(change))
    }

    fn contents(&self, stream: &Stream) -> io::Result<Contents> {
        let held = |item: &StreamFile| Some((Arc::clone(&item.sealed()?.file), item.is_seed));
        let held = lock(&self.dir.items).get(&self.path(stream)).and_then(held);
        let (file, is_seed) =
            held.ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, MISSING))?;
        if !is_seed {
            return Ok(Contents::Words(file));
        }
        let mut seed = Zeroizing::new([0; SeedBytes::LEN]);
        file.read(0..SeedBytes::LEN, |at, bytes: &[u8]| {
            seed[at..][..bytes.len()].copy_from_slice(bytes)
        })?;
        Ok(Contents::Seed(Seed::restore(*seed)))
    }

    fn path(&self, stream: &Stream) -> PathBuf {
        let (lane, sender) = (self.lane, stream.sender().map_or(0, number));
        self.dir.folder.join(match stream {
            Stream::Shares(_) => format!("lane-{lane}-shares-{sender}.words"),
            Stream::Noise(deal, _) => format!("lane-{lane}-noise-{}-{sender}.words", deal.id),
            Stream::Pad(deal, _, step) => {
                format!("lane-{lane}-pad-{}-{sender}-{step}.words", deal.id)
            }
            Stream::Opened(deal, step) => format!("lane-{lane}-opened-{}-{step}.words", deal.id),
        })
    }

    fn bytes(&self, stream: &Stream, is_seed: bool) -> usize {
        if is_seed { SeedBytes::LEN } else { L::BYTES * self.schedule.elements(stream) }
    }

    fn file(&self, stream: &Stream, is_seed: bool, state: FileState) -> StreamFile {
        let (elements, bytes) = (self.schedule.elements(stream), self.bytes(stream, is_seed));
        StreamFile { lane: self.lane, stream: stream.clone(), elements, bytes, is_seed, state }
    }

    /// The stream's draft, which takes the place of any file that was sealed.
    fn draft(&self, stream: &Stream, is_seed: bool) -> io::Result<Arc<Draft>> {
        let (path, bytes) = (self.path(stream), self.bytes(stream, is_seed) as u64);
        let mut items = lock(&self.dir.items);
        match (items.get(&path).map(|item| (&item.state, item.is_seed)), stream) {
            (Some((_, was_seed)), _) if was_seed != is_seed => {
                return Err(io::Error::other("a stream is either a seed or words"));
            }
            (Some((FileState::Writing(draft), _)), _) => return Ok(Arc::clone(draft)),
            (Some(_), _) => {}
            // Their room was reserved, and no number of deals may take it from them.
            (None, Stream::Shares(_)) => self.dir.account.count(bytes),
            (None, _) => self.dir.account.take(bytes).map_err(io::Error::other)?,
        }
        remove_files(&path);
        self.dir.note_fault(&path, None);
        let draft = Arc::new(Draft::new(&path));
        items.insert(path, self.file(stream, is_seed, FileState::Writing(Arc::clone(&draft))));
        Ok(draft)
    }
}

impl<L: MachineLane> Storage<L> for Disk<L> {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()> {
        let (_, panels) = self.schedule.planes(stream);
        let offsets = (place.start..).step_by(panels.len).map(|position| L::BYTES * position);
        self.draft(stream, false)?
            .write(offsets.zip(words.chunks(place.len()).map(IntoBytes::as_bytes)))
    }

    fn write_seed(&self, stream: &Stream, seed: Seed) -> io::Result<()> {
        self.draft(stream, true)?.write([(0, &seed.expose()[..])])
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        let path = self.path(stream);
        let (draft, is_seed) = match lock(&self.dir.items).get(&path) {
            Some(StreamFile { state: FileState::Writing(draft), is_seed, .. }) => {
                (Arc::clone(draft), *is_seed)
            }
            _ => return Err(io::ErrorKind::NotFound.into()),
        };
        if !self.dir.transient {
            draft.sync()?;
        }
        let (file, crc32) = (draft.finish(self.bytes(stream, is_seed))?.into(), draft.crc32());
        record::replace(
            &path.with_extension("seal"),
            &Seal::new(stream, run, crc32, self.server, is_seed),
        )?;
        let state = FileState::Sealed(Sealed::new(file, run, crc32, true));
        lock(&self.dir.items).entry(path).and_modify(|item| item.state = state);
        Ok(())
    }

    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        let (mut changes, mut unread) = (Vec::new(), lock(&self.unread));
        for (path, sealed) in self.dir.sealed(|item| item.lane == self.lane) {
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
                && path.with_extension("seal").try_exists().unwrap_or(true)
        });
        changes
    }

    fn seed(&self, stream: &Stream) -> io::Result<Option<Seed>> {
        Ok(match self.contents(stream)? {
            Contents::Seed(seed) => Some(seed),
            Contents::Words(_) => None,
        })
    }

    fn words(&self, stream: &Stream) -> io::Result<Shares<L::Word>> {
        match self.contents(stream)? {
            Contents::Words(file) => Ok(Arc::new(file.map()?)),
            Contents::Seed(_) => Err(damage::error(DAMAGED)),
        }
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<L>> {
        let mut noise = Noise::zero(self.lanes.len(), strip.len());
        for part in deal.dealers.iter().map(|&dealer| Stream::Noise(deal.clone(), dealer)) {
            let file = match self.contents(&part)? {
                Contents::Words(file) => file,
                Contents::Seed(seed) => {
                    noise.absorb_seed(seed);
                    continue;
                }
            };
            for lane in self.lanes.iter().enumerate() {
                let plane = lane.0 * self.schedule.answer_panels().len;
                let absorb = |offset, words: &[L::Word]| noise.absorb(lane, offset, words);
                file.read(plane + strip.start..plane + strip.end, absorb)?;
            }
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        for path in self.schedule.streams_of(deal).iter().map(|stream| self.path(stream)) {
            remove_files(&path);
            self.dir.forget(&path);
        }
    }
}
