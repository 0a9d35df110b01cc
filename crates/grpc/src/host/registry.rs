//! The jobs in a store: admitted within the limits, opened when they are called, and removed in time.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, UNIX_EPOCH};

use bytes::Bytes;
use crossalign_fs::Lock;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::{Catalog, Charter, Job, Limits};
use crate::files::{self, FileError};
use crate::store::record::{self, Loaded};
use crate::store::{Account, Allowances, claim};
use crate::wire::JobStates;
use crate::{Digest, HostError, Member, SetupError, lock};

const RECORD: &str = "job.toml";

/// A job that nobody has called for this long gives up its memory.
const IDLE: Duration = Duration::from_secs(600);
/// After this long, a transient job's owner has gone, and so have late calls to a deleted one.
const FORSAKEN: Duration = Duration::from_secs(3600);

#[derive(Serialize, Deserialize)]
struct Record {
    digest: Digest,
    sponsor: String,
    bytes: u64,
    /// When its keeping time began, in seconds since 1970.
    since: u64,
    transient: bool,
    description: String,
}

enum State {
    Unwritten,
    Closed,
    Open(Arc<Job>),
    Removed,
}

struct Entry {
    record: Record,
    account: Arc<Account>,
    last_call: Mutex<Instant>,
    state: Mutex<State>,
}

#[derive(Default)]
struct Index {
    jobs: HashMap<Digest, Arc<Entry>>,
    deleted: HashMap<Digest, Instant>,
}

pub(super) struct Registry {
    folder: PathBuf,
    /// Holds an empty file for each job that was deleted before its time.
    graveyard: PathBuf,
    limits: Limits,
    pub(super) allowances: Arc<Allowances>,
    index: Mutex<Index>,
    _lock: Lock,
}

fn now() -> Duration {
    UNIX_EPOCH.elapsed().unwrap_or_default()
}

impl Entry {
    fn new(record: Record, account: Account, state: State) -> Arc<Self> {
        let (account, last_call) = (Arc::new(account), Mutex::new(Instant::now()));
        Arc::new(Self { record, account, last_call, state: Mutex::new(state) })
    }
}

impl Record {
    fn new(description: &[u8], charter: &Charter, sponsor: &str, since: u64) -> Self {
        Self {
            digest: Digest::of(description),
            sponsor: sponsor.into(),
            bytes: charter.bytes,
            since,
            transient: charter.transient,
            description: String::from_utf8_lossy(description).into(),
        }
    }

    /// The record in a job's folder. One without a checksum is made again from its description,
    /// which the folder's name vouches for.
    fn read(folder: &Path, catalog: &dyn Catalog) -> Result<Self, FileError> {
        let (path, what) = (folder.join(RECORD), "job record");
        let Loaded { value: mut record, is_checked } = record::read::<Self>(&path, what)?;
        if !is_checked && let Ok(charter) = catalog.read(record.description.as_bytes()) {
            let sponsor =
                charter.sources.iter().find(|it| **it == record.sponsor).unwrap_or(&charter.master);
            let written = now().saturating_sub(age(&path).unwrap_or_default()).as_secs();
            record = Self::new(
                record.description.as_bytes(),
                &charter,
                sponsor,
                charter.created.min(written),
            );
        }
        folder
            .ends_with(record.digest.to_string())
            .then_some(record)
            .ok_or(FileError::Damaged { path, what })
    }
}

fn age(path: &Path) -> Option<Duration> {
    fs::metadata(path).ok()?.modified().ok()?.elapsed().ok()
}

fn paths_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

impl Registry {
    pub(super) fn open(
        store: &Path,
        server: &Member,
        limits: Limits,
        catalog: &dyn Catalog,
    ) -> Result<Self, SetupError> {
        let (_lock, folder) = (claim(store, server)?, store.join("jobs"));
        let graveyard = store.join("deleted");
        [&folder, &graveyard].into_iter().try_for_each(|it| files::private_folder(it))?;
        let (allowances, mut index) = (Allowances::new(limits.disk_per_party), Index::default());
        let unreadable = |cause| FileError::Read { path: folder.clone(), what: "store", cause };
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            if files::finish_removal(&path) {
                continue;
            }
            match Record::read(&path, catalog) {
                Ok(record) => {
                    let account = allowances.restore(&record.sponsor, record.bytes);
                    index.jobs.insert(record.digest, Entry::new(record, account, State::Closed));
                }
                Err(error) => warn!(%error, "a job is left as it is until it is next called"),
            }
        }
        Ok(Self { folder, graveyard, limits, allowances, index: Mutex::new(index), _lock })
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.index).jobs.len()
    }

    /// The job, which is admitted if it is new, and opened with `open` if it is not in use.
    pub(super) fn job(
        &self,
        digest: Digest,
        description: &[u8],
        charter: &Charter,
        sponsor: &str,
        open: impl FnOnce(&Path, &Arc<Account>) -> Result<Job, HostError>,
    ) -> Result<Arc<Job>, HostError> {
        let entry = self.admit(digest, description, charter, sponsor)?;
        *lock(&entry.last_call) = Instant::now();
        let (mut state, folder) = (lock(&entry.state), self.folder.join(digest.to_string()));
        match &*state {
            State::Open(job) => return Ok(Arc::clone(job)),
            State::Removed => return Err(HostError::Deleted),
            State::Closed => {}
            State::Unwritten => {
                files::private_folder(&folder)?;
                record::replace(&folder.join(RECORD), &entry.record)?;
                info!(job = %digest.id(), sponsor, bytes = charter.bytes, "admitted a job");
            }
        }
        *state = State::Closed;
        let job = Arc::new(open(&folder, &entry.account)?);
        *state = State::Open(Arc::clone(&job));
        Ok(job)
    }

    fn admit(
        &self,
        digest: Digest,
        description: &[u8],
        charter: &Charter,
        sponsor: &str,
    ) -> Result<Arc<Entry>, HostError> {
        let (Limits { job_size, jobs, keep, .. }, bytes) = (self.limits, charter.bytes);
        let mut index = lock(&self.index);
        let known = index.jobs.get(&digest);
        let since = known.map_or(charter.created.min(now().as_secs()), |entry| entry.record.since);
        if self.has_expired(since) {
            return Err(HostError::Expired { keep });
        } else if let Some(entry) = known {
            return Ok(Arc::clone(entry));
        } else if index.deleted.contains_key(&digest) || self.tombstone(digest).exists() {
            return Err(HostError::Deleted);
        } else if bytes > job_size {
            return Err(HostError::JobSize { bytes, limit: job_size });
        } else if index.jobs.len() >= jobs {
            return Err(HostError::Jobs { limit: jobs });
        }
        let account = self.allowances.reserve(sponsor, bytes)?;
        let record = Record::new(description, charter, sponsor, since);
        let entry = Entry::new(record, account, State::Unwritten);
        index.jobs.insert(digest, Arc::clone(&entry));
        Ok(entry)
    }

    /// Times are in whole seconds, so a job gets the benefit of the one that it was made in.
    fn has_expired(&self, since: u64) -> bool {
        now().saturating_sub(Duration::from_secs(since.saturating_add(1))) > self.limits.keep
    }

    fn tombstone(&self, digest: Digest) -> PathBuf {
        self.graveyard.join(digest.to_string())
    }

    pub(super) fn was_deleted(&self, digest: Digest) -> bool {
        lock(&self.index).deleted.contains_key(&digest)
    }

    pub(super) fn if_open(&self, digest: Digest) -> Option<Arc<Job>> {
        let entry = lock(&self.index).jobs.get(&digest).cloned()?;
        if let State::Open(job) = &*lock(&entry.state) { Some(Arc::clone(job)) } else { None }
    }

    /// Which of these jobs have a folder here, and which were deleted.
    pub(super) fn states(&self, ids: Vec<Bytes>) -> JobStates {
        let among = |folder: &Path| {
            let id = |path: PathBuf| hex::decode(path.file_name()?.to_str()?.get(..32)?).ok();
            let present: HashSet<Vec<u8>> = paths_in(folder).filter_map(id).collect();
            ids.iter().filter(|id| present.contains(&id[..])).cloned().collect()
        };
        JobStates { held: among(&self.folder), deleted: among(&self.graveyard) }
    }

    /// Removes a job for good. One whose files stay is of no more use, and is tried again.
    pub(super) fn delete(&self, digest: Digest) -> io::Result<()> {
        let mut index = lock(&self.index);
        index.deleted.insert(digest, Instant::now());
        let entry = index.jobs.get(&digest).cloned();
        drop(index);
        let folder = self.folder.join(digest.to_string());
        let could_return = entry.as_ref().map_or(folder.exists(), |entry| {
            *lock(&entry.state) = State::Removed;
            !entry.record.transient && !self.has_expired(entry.record.since)
        });
        if could_return {
            // Without it the job could be brought again, which is no reason to keep the shares.
            _ = File::create(self.tombstone(digest));
        }
        files::remove_folder(&folder)?;
        if lock(&self.index).jobs.remove(&digest).is_some() {
            info!(job = %digest.id(), "removed a job");
        }
        Ok(())
    }

    pub(super) fn sweep(&self) {
        let is_old = |path: &PathBuf| age(path).is_some_and(|age| age > self.limits.keep);
        paths_in(&self.graveyard)
            .filter(is_old)
            .for_each(|tombstone| _ = fs::remove_file(tombstone));
        for folder in paths_in(&self.folder).filter(is_old) {
            // Its record could not be read, and nobody has called it since.
            if !lock(&self.index).jobs.keys().any(|digest| folder.ends_with(digest.to_string())) {
                _ = fs::remove_dir_all(folder);
            }
        }
        let mut index = lock(&self.index);
        index.deleted.retain(|_, when| when.elapsed() < FORSAKEN);
        let entries: Vec<Arc<Entry>> = index.jobs.values().cloned().collect();
        drop(index);
        for entry in entries {
            let Ok(mut state) = entry.state.try_lock() else { continue };
            let mut last_call = lock(&entry.last_call);
            match &*state {
                State::Open(job) if Arc::strong_count(job) > 1 => *last_call = Instant::now(),
                State::Open(_) if last_call.elapsed() > IDLE => *state = State::Closed,
                _ => {}
            }
            let forsaken = matches!(*state, State::Removed)
                || (entry.record.transient && last_call.elapsed() > FORSAKEN);
            drop((state, last_call));
            if (forsaken || self.has_expired(entry.record.since))
                && let Err(error) = self.delete(entry.record.digest)
            {
                warn!(job = %entry.record.digest.id(), %error, "cannot remove a job");
            }
        }
    }
}
