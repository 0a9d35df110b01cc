//! The streams in one job's folder, and the disk that they take.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use crossalign_protocol::Stream;
use crossalign_transport::{Id, Party, Volume, lock};

use crate::damage::{self, Fault};
use crate::{Account, AdmissionError, Draft, WholeFile};

/// A file that has been begun.
pub(super) struct StreamFile {
    pub(super) lane: usize,
    pub(super) stream: Stream,
    pub(super) elements: usize,
    pub(super) bytes: usize,
    pub(super) is_seed: bool,
    pub(super) state: FileState,
}

pub(super) enum FileState {
    Writing(Arc<Draft>),
    Sealed(Sealed),
}

#[derive(Clone)]
pub(super) struct Sealed {
    pub(super) file: Arc<WholeFile>,
    pub(super) run: Id,
    pub(super) crc32: u32,
    /// Whether its seal had a checksum, without which `run` may be damaged.
    pub(super) is_checked: bool,
    /// It could not be read when its sender was here to send it again.
    pub(super) is_replaceable: bool,
}

impl Sealed {
    pub(super) fn new(file: Arc<WholeFile>, run: Id, crc32: u32, is_checked: bool) -> Self {
        Self { file, run, crc32, is_checked, is_replaceable: false }
    }
}

impl StreamFile {
    pub(super) fn sealed(&self) -> Option<&Sealed> {
        if let FileState::Sealed(sealed) = &self.state { Some(sealed) } else { None }
    }
}

/// A job's folder, and the count of what is in it.
pub struct JobDir {
    /// The folder.
    pub folder: PathBuf,
    pub(super) account: Arc<Account>,
    pub(super) items: Mutex<HashMap<PathBuf, StreamFile>>,
    /// Why streams that were stored are not in the count.
    faults: Mutex<BTreeMap<PathBuf, Fault>>,
    pub(super) transient: bool,
}

impl JobDir {
    /// An empty count, of files that are charged to `account`. Nobody waits for `transient` files
    /// to reach the disk; their checksums find them out if a power cut comes first.
    pub fn new(folder: &Path, account: &Arc<Account>, transient: bool) -> Arc<Self> {
        Arc::new(Self {
            folder: folder.into(),
            account: Arc::clone(account),
            items: Mutex::default(),
            faults: Mutex::default(),
            transient,
        })
    }

    /// The same for a folder inside this one.
    pub fn inside(&self, name: &str) -> Arc<Self> {
        Self::new(&self.folder.join(name), &self.account, self.transient)
    }

    /// Charges for a file that is no stream.
    ///
    /// # Errors
    /// If that is past the quota.
    pub fn charge(&self, bytes: u64) -> Result<(), AdmissionError> {
        self.account.take(bytes)
    }

    /// The size of the whole streams of the senders that `counts` picks.
    pub fn volume(&self, counts: impl Fn(Party) -> bool) -> Volume {
        let items = lock(&self.items);
        let whole = items
            .values()
            .filter(|it| it.sealed().is_some() && it.stream.sender().is_some_and(&counts));
        whole.map(|it| Volume { elements: it.elements as u64, bytes: it.bytes as u64 }).sum()
    }

    /// Reads the whole streams of the senders that `picks`, who can send again those that fail.
    pub fn verify(&self, picks: impl Fn(Party) -> bool) {
        for (path, sealed) in self.sealed(|item| item.stream.sender().is_some_and(&picks)) {
            if sealed.file.verify().is_err()
                && let Some(StreamFile { state: FileState::Sealed(sealed), .. }) =
                    lock(&self.items).get_mut(&path)
            {
                sealed.is_replaceable = true;
            }
        }
    }

    /// Notes how the latest reading of a stream ended, and logs that if it is news.
    pub(super) fn note_fault(&self, path: &Path, error: Option<&io::Error>) {
        let mut faults = lock(&self.faults);
        match error.filter(|it| it.kind() != io::ErrorKind::NotFound).map(Fault::from) {
            Some(fault) if faults.get(path) != Some(&fault) => {
                damage::report_fault(path, &fault);
                faults.insert(path.into(), fault);
            }
            Some(_) => {}
            None => _ = faults.remove(path),
        }
    }

    /// Why a source's shares cannot be used, or its noise if it `deals`. `None` if they are just not here.
    pub fn fault(&self, source: usize, deals: bool) -> Option<Fault> {
        // The seal may be what is damaged, so only the name tells whose it was.
        let is_its = |path: &Path| {
            let (name, source) = (path.file_stem()?.to_str()?, source.to_string());
            Some(match Vec::from_iter(name.split('-'))[..] {
                ["lane", _, "shares", sender] => sender == source,
                ["lane", _, "noise" | "pad", _, sender, ..] => deals && sender == source,
                _ => false,
            })
        };
        lock(&self.faults).iter().find(|it| is_its(it.0) == Some(true)).map(|it| it.1.clone())
    }

    /// The runs of this sender's whole streams.
    pub fn runs(&self, sender: Party) -> Vec<Id> {
        self.sealed(|item| item.stream.sender() == Some(sender))
            .iter()
            .map(|(_, it)| it.run)
            .collect()
    }

    /// Removes the sender's streams whose seals have no checksum and name another run than its own.
    pub fn remove_strays(&self, sender: Party, run: Id) {
        for (path, sealed) in self.sealed(|item| item.stream.sender() == Some(sender)) {
            if !sealed.is_checked && sealed.run != run {
                remove_files(&path);
            }
        }
    }

    pub(super) fn sealed(&self, picks: impl Fn(&StreamFile) -> bool) -> Vec<(PathBuf, Sealed)> {
        let items = lock(&self.items);
        let picked = items.iter().filter(|(_, item)| picks(item));
        picked.filter_map(|(path, item)| Some((path.clone(), item.sealed()?.clone()))).collect()
    }

    /// Removes all that was dealt here, before the folder is opened or after it is done with.
    ///
    /// # Errors
    /// If any of it stays.
    pub fn remove_deals(&self) -> io::Result<()> {
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with("lane-") && !name.contains("-shares-") {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    /// Takes a stream out of the count.
    pub(super) fn forget(&self, path: &Path) -> Option<Stream> {
        let item = lock(&self.items).remove(path)?;
        self.account.give_back(item.bytes as u64);
        Some(item.stream)
    }
}

/// What cannot be removed now goes with the job.
pub(super) fn remove_files(path: &Path) {
    for extension in ["seal", "words"] {
        _ = fs::remove_file(path.with_extension(extension));
    }
}

impl Drop for JobDir {
    fn drop(&mut self) {
        self.account.give_back(lock(&self.items).values().map(|item| item.bytes as u64).sum());
    }
}
