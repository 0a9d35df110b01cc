//! The jobs in a store: admitted within the limits, opened when they are called, and removed in time.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::{Charter, Job, Limits};
use crate::files::{self, Access, FileError};
use crate::store::{Account, Allowances};
use crate::{Digest, HostError, Member, SetupError, lock};

const RECORD: &str = "job.toml";

/// A job that nobody has called for this long gives up its memory.
const IDLE: Duration = Duration::from_secs(600);
/// After this long, a transient job's owner has gone, and so have late calls to a deleted one.
const FORSAKEN: Duration = Duration::from_secs(3600);

/// Says whose shares a store holds. Another server would answer wrongly from them.
#[derive(PartialEq, Serialize, Deserialize)]
struct Owner {
    certificate: Digest,
}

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
    _lock: File,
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

/// Locks the store to this process, and marks it as this server's.
fn claim(store: &Path, server: &Member) -> Result<File, SetupError> {
    files::private_folder(store)?;
    let path = store.join("lock");
    let failed = |cause| FileError::Write { path: path.clone(), cause };
    let lock = File::create(&path).map_err(failed)?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => return Err(SetupError::StoreInUse { path: store.into() }),
        locked => locked.map_err(|error| failed(error.into()))?,
    }
    let (marker, own) =
        (store.join("store.toml"), Owner { certificate: Digest::of(&server.certificate) });
    match files::read::<Owner>(&marker, "store") {
        Err(error) if error.is_missing() => {
            files::create(&marker, &files::versioned(&own), Access::Private)?
        }
        Ok(owner) if owner != own => return Err(SetupError::ForeignStore { path: store.into() }),
        other => _ = other?,
    }
    Ok(lock)
}

impl Registry {
    pub(super) fn open(store: &Path, server: &Member, limits: Limits) -> Result<Self, SetupError> {
        let (_lock, folder) = (claim(store, server)?, store.join("jobs"));
        let graveyard = store.join("deleted");
        [&folder, &graveyard].into_iter().try_for_each(|it| files::private_folder(it))?;
        let (allowances, mut index) = (Allowances::new(limits.disk_per_party), Index::default());
        let unreadable = |cause| FileError::Read { path: folder.clone(), what: "store", cause };
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            match files::read::<Record>(&path.join(RECORD), "job record") {
                Ok(record) if path.ends_with(record.digest.to_string()) => {
                    let account = allowances.restore(&record.sponsor, record.bytes);
                    index.jobs.insert(record.digest, Entry::new(record, account, State::Closed));
                }
                Err(error) if !error.is_missing() => {
                    warn!(%error, "a job cannot be read, and is left as it is")
                }
                // It was being made or removed when the server died.
                _ => _ = fs::remove_dir_all(&path),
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
            State::Open(job) if !job.is_damaged() => return Ok(Arc::clone(job)),
            State::Removed => return Err(HostError::Deleted),
            State::Closed | State::Open(_) => {}
            State::Unwritten => {
                files::private_folder(&folder)?;
                files::replace(
                    &folder.join(RECORD),
                    &files::versioned(&entry.record),
                    Access::Private,
                )?;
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
        let (transient, description) =
            (charter.transient, String::from_utf8_lossy(description).into());
        let record =
            Record { digest, sponsor: sponsor.into(), bytes, since, transient, description };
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

    /// Removes a job for good, and gives it if it was open.
    pub(super) fn delete(&self, digest: Digest) -> io::Result<Option<Arc<Job>>> {
        let mut index = lock(&self.index);
        index.deleted.insert(digest, Instant::now());
        let Some(entry) = index.jobs.remove(&digest) else { return Ok(None) };
        drop(index);
        let state = std::mem::replace(&mut *lock(&entry.state), State::Removed);
        if !entry.record.transient && !self.has_expired(entry.record.since) {
            // Without it the job could be brought again, which is no reason to keep the shares.
            _ = File::create(self.tombstone(digest));
        }
        // Moved aside first, so that calls still in hand cannot add to it.
        let (folder, aside) =
            (self.folder.join(digest.to_string()), self.folder.join(format!("{digest}.removed")));
        if folder.exists() {
            fs::rename(folder, &aside).and_then(|()| fs::remove_dir_all(aside))?;
        }
        info!(job = %digest.id(), "removed a job");
        Ok(if let State::Open(job) = state { Some(job) } else { None })
    }

    pub(super) fn sweep(&self) {
        for tombstone in fs::read_dir(&self.graveyard).into_iter().flatten().flatten() {
            let age = tombstone.metadata().and_then(|it| it.modified()).map(|time| time.elapsed());
            if age.is_ok_and(|age| age.is_ok_and(|age| age > self.limits.keep)) {
                _ = fs::remove_file(tombstone.path());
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
            let forsaken = entry.record.transient && last_call.elapsed() > FORSAKEN;
            drop((state, last_call));
            if (forsaken || self.has_expired(entry.record.since))
                && let Err(error) = self.delete(entry.record.digest)
            {
                warn!(job = %entry.record.digest.id(), %error, "cannot remove a job");
            }
        }
    }
}
