//! One protocol of a job on disk. A stream is a file of words, and counts only once its seal is beside it.

use std::fs;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crossalign_field::MachineLane;
use crossalign_noise::Noise;
use crossalign_protocol::{DAMAGED, Protocol, Schedule, Shares, Storage, Stream};
use crossalign_transport::{Deal, Id, lock};
use tracing::warn;
use zerocopy::IntoBytes;

use crate::files::FileError;
use crate::job_dir::{FileState, JobDir, Sealed, StreamFile, remove_files};
use crate::record::{self, Loaded};
use crate::seal::{Seal, number};
use crate::{Draft, WholeFile};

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
            } else if !seal.exists() {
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
        // Such as after a backup was restored onto the wrong machine.
        let is_foreign = seal.holder.is_some_and(|holder| holder != self.server);
        if is_stray || is_foreign || self.path(&stream) != path {
            return Ok(None);
        }
        let file = WholeFile::open(path, self.bytes(&stream), seal.crc32)?;
        let (run, crc32) = (Id(seal.run.0), seal.crc32);
        Ok(file.map(|file| (stream, Sealed { file: file.into(), run, crc32, is_checked })))
    }

    /// Reads again a stream that is suspect, and gives it if it is lost. Its files are left for
    /// [`Self::take_up`] to judge.
    fn recheck(&self, path: &Path, sealed: Sealed) -> Option<Stream> {
        let bytes = lock(&self.dir.items).get(path)?.bytes;
        let Ok(Some(file)) = WholeFile::open(path, bytes, sealed.crc32) else {
            warn!(file = %path.display(), "a stored stream is damaged or missing");
            return self.dir.forget(path);
        };
        lock(&self.dir.items).get_mut(path)?.state =
            FileState::Sealed(Sealed { file: file.into(), ..sealed });
        None
    }

    /// Counts a stream if it is whole, and removes it if it is damaged.
    fn take_up(&self, path: &Path) -> io::Result<Option<(Stream, Option<Id>)>> {
        let found = self.read(path);
        let mut items = lock(&self.dir.items);
        if items.contains_key(path) {
            // It is being sent again.
            return Ok(None);
        }
        let Some((stream, sealed)) = found? else {
            warn!(file = %path.display(), "{DAMAGED}");
            remove_files(path);
            return Ok(None);
        };
        let run = sealed.run;
        self.dir.account.count(self.bytes(&stream) as u64);
        items.insert(path.into(), self.file(&stream, FileState::Sealed(sealed)));
        Ok(Some((stream, Some(run))))
    }

    fn whole_file(&self, stream: &Stream) -> io::Result<Arc<WholeFile>> {
        let items = lock(&self.dir.items);
        let sealed = items.get(&self.path(stream)).and_then(StreamFile::sealed);
        sealed.map(|it| Arc::clone(&it.file)).ok_or_else(|| io::Error::other(DAMAGED))
    }

    fn path(&self, stream: &Stream) -> PathBuf {
        let (lane, sender) = (self.lane, number(stream.sender()));
        self.dir.folder.join(match stream {
            Stream::Shares(_) => format!("lane-{lane}-shares-{sender}.words"),
            Stream::Noise(deal, _) => format!("lane-{lane}-noise-{}-{sender}.words", deal.id),
        })
    }

    fn bytes(&self, stream: &Stream) -> usize {
        let (planes, panels) = self.schedule.planes(stream);
        L::BYTES * planes * panels.len
    }

    fn file(&self, stream: &Stream, state: FileState) -> StreamFile {
        let bytes = self.bytes(stream);
        StreamFile {
            lane: self.lane,
            stream: stream.clone(),
            elements: bytes / L::BYTES,
            bytes,
            state,
        }
    }

    /// The stream's draft, which takes the place of any file that was sealed.
    fn draft(&self, stream: &Stream) -> io::Result<Arc<Draft>> {
        let (path, bytes) = (self.path(stream), self.bytes(stream) as u64);
        let mut items = lock(&self.dir.items);
        match (items.get(&path).map(|item| &item.state), stream) {
            (Some(FileState::Writing(draft)), _) => return Ok(Arc::clone(draft)),
            (Some(_), _) => {}
            // Their room was reserved, and no number of deals may take it from them.
            (None, Stream::Shares(_)) => self.dir.account.count(bytes),
            (None, Stream::Noise(..)) => self.dir.account.take(bytes).map_err(io::Error::other)?,
        }
        remove_files(&path);
        let draft = Arc::new(Draft::new(&path));
        items.insert(path, self.file(stream, FileState::Writing(Arc::clone(&draft))));
        Ok(draft)
    }
}

fn parts(deal: &Deal) -> impl Iterator<Item = Stream> {
    deal.dealers.iter().map(|&dealer| Stream::Noise(deal.clone(), dealer))
}

impl<L: MachineLane> Storage<L> for Disk<L> {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()> {
        let (_, panels) = self.schedule.planes(stream);
        let offsets = (place.start..).step_by(panels.len).map(|position| L::BYTES * position);
        self.draft(stream)?.write(offsets.zip(words.chunks(place.len()).map(IntoBytes::as_bytes)))
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        let path = self.path(stream);
        let draft = match lock(&self.dir.items).get(&path) {
            Some(StreamFile { state: FileState::Writing(draft), .. }) => Arc::clone(draft),
            _ => return Err(io::ErrorKind::NotFound.into()),
        };
        if !self.dir.transient {
            draft.sync()?;
        }
        let (file, crc32) = (draft.finish(self.bytes(stream))?.into(), draft.crc32());
        record::replace(&path.with_extension("seal"), &Seal::new(stream, run, crc32, self.server))?;
        let state = FileState::Sealed(Sealed { file, run, crc32, is_checked: true });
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
                && path.with_extension("seal").exists()
        });
        changes
    }

    fn shares(&self, source: usize) -> io::Result<Shares<L::Word>> {
        Ok(Arc::new(self.whole_file(&Stream::Shares(source))?.map()?))
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<L>> {
        let mut noise = Noise::zero(self.lanes.len(), strip.len());
        for part in parts(deal) {
            let file = self.whole_file(&part)?;
            for lane in self.lanes.iter().enumerate() {
                let plane = lane.0 * self.schedule.answer_panels().len;
                let absorb = |offset, words: &[L::Word]| noise.absorb(lane, offset, words);
                file.read(plane + strip.start..plane + strip.end, absorb)?;
            }
        }
        Ok(noise)
    }

    fn discard(&self, deal: &Deal) {
        for path in parts(deal).map(|part| self.path(&part)) {
            remove_files(&path);
            self.dir.forget(&path);
        }
    }
}
