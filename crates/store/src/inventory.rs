//! The things of one kind in a store: admitted within the limits, and removed when asked or in time.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, UNIX_EPOCH};

use crossalign_fs::open_or_create;
use crossalign_transport::lock;
use tracing::{info, warn};

use crate::files::{self, FileError, age};
use crate::inspect::paths_in;
use crate::{Account, AdmissionError, Entry, Limits, Quotas, Store, Terms};

/// After this long, the sender of something transient has gone, and so have late calls to something
/// that was deleted.
const ABANDONED: Duration = Duration::from_secs(3600);

const TOMBSTONES: &str = "deleted";
/// An empty file in the store, whose name is this and then an entry's, asks the server to remove that.
const REQUEST: &str = "remove-";
/// How long a running server has to do so.
const REQUEST_TIME: Duration = Duration::from_secs(30);

/// How long the things of one kind stay.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Retention {
    /// For [`Limits::keep`]. One that is deleted sooner is never admitted again.
    Limited,
    /// Until they are deleted.
    Unlimited,
}

struct Index<T> {
    entries: BTreeMap<String, Arc<Entry<T>>>,
    deleted: HashMap<String, Instant>,
}

/// One folder of a store, with a folder in it for each entry.
pub struct Inventory<T> {
    folder: PathBuf,
    /// Holds an empty file for each entry that was deleted before its time.
    tombstones: PathBuf,
    retention: Retention,
    limits: Limits,
    quotas: Arc<Quotas>,
    index: Mutex<Index<T>>,
    unread: Option<String>,
}

fn now() -> Duration {
    UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// Removes an entry's `folder` from outside. If the store's server is running, it is asked to.
///
/// # Errors
/// If any of it stays.
pub fn remove_entry(folder: &Path, retention: Retention) -> Result<(), FileError> {
    let (store, name) = (files::folder_of(files::folder_of(folder)), name_of(folder));
    let (request, start) = (store.join(format!("{REQUEST}{name}")), Instant::now());
    let failed = |cause| FileError::Write { path: folder.into(), cause };
    if let Some(_lock) = crate::store::try_lock(store)? {
        if retention == Retention::Limited {
            _ = open_or_create(&store.join(TOMBSTONES).join(&name));
        }
        return files::remove_folder(folder).map_err(failed);
    }
    open_or_create(&request).map_err(failed)?;
    while request.exists() && start.elapsed() < REQUEST_TIME {
        std::thread::sleep(Duration::from_millis(20));
    }
    if fs::remove_file(&request).is_ok() || files::is_left(folder) {
        return Err(failed(io::Error::other(
            "the running server has not removed it; see its log, or stop it and try again",
        )));
    }
    Ok(())
}

impl<T> Inventory<T> {
    /// Takes up the store's folder `kind`. `restore` reads each entry's folder, and gives `None` for
    /// one that is of no use. One that it cannot read is left as it is.
    ///
    /// # Errors
    /// If the folder cannot be made or listed.
    pub fn open(
        store: &Store,
        kind: &str,
        retention: Retention,
        restore: impl Fn(&Path) -> Result<Option<(Terms, T)>, FileError>,
    ) -> Result<Self, FileError> {
        let (folder, tombstones) = (store.folder.join(kind), store.folder.join(TOMBSTONES));
        [&folder, &tombstones].into_iter().try_for_each(|it| files::private_folder(it))?;
        let unreadable = |cause| FileError::Read { path: folder.clone(), what: "store", cause };
        let paths = fs::read_dir(&folder).and_then(|list| list.map(|it| Ok(it?.path())).collect());
        let paths: Vec<PathBuf> = paths.map_err(unreadable)?;
        let index = Mutex::new(Index { entries: BTreeMap::new(), deleted: HashMap::new() });
        let (limits, quotas) = (store.limits, Arc::clone(&store.quotas));
        let mut inventory =
            Self { folder, tombstones, retention, limits, quotas, index, unread: None };
        for path in paths.into_iter().filter(|path| !files::finish_removal(path)) {
            match restore(&path) {
                Ok(Some((terms, value))) => {
                    let account = inventory.quotas.restore(&terms.party, terms.bytes);
                    inventory.insert(
                        &mut lock(&inventory.index),
                        name_of(&path),
                        &terms,
                        account,
                        value,
                    );
                }
                // What cannot be removed now is tried again at the next start.
                Ok(None) => _ = files::remove_folder(&path),
                Err(error) => {
                    warn!(%error, "a folder of the store is left as it is");
                    inventory.unread = Some(io::Error::from(error).to_string());
                }
            }
        }
        Ok(inventory)
    }

    fn insert(
        &self,
        index: &mut Index<T>,
        name: String,
        terms: &Terms,
        account: Account,
        value: T,
    ) -> Arc<Entry<T>> {
        let entry = Arc::new(Entry {
            folder: self.folder.join(&name),
            name: name.clone(),
            account: account.into(),
            value,
            since: terms.since.min(now().as_secs()),
            transient: terms.transient.into(),
            last_call: Instant::now().into(),
            removed: false.into(),
            in_folder: Mutex::default(),
        });
        index.entries.insert(name, Arc::clone(&entry));
        entry
    }

    /// Why a folder could not be taken up, if any could not.
    pub fn unread(&self) -> Option<&str> {
        self.unread.as_deref()
    }

    /// Every entry, those that could not be removed too.
    pub fn entries(&self) -> Vec<Arc<Entry<T>>> {
        lock(&self.index).entries.values().cloned().collect()
    }

    /// The entry of this name.
    pub fn get(&self, name: &str) -> Option<Arc<Entry<T>>> {
        lock(&self.index).entries.get(name).cloned()
    }

    /// The entry of this name, which `value` makes, given its folder, if it is new. So many others, which it is
    /// `replacing`, do not count against it.
    ///
    /// # Errors
    /// If it has expired or was deleted, or is new and past a limit.
    pub fn admit(
        &self,
        name: &str,
        terms: &Terms,
        replacing: usize,
        value: impl FnOnce(&Path) -> T,
    ) -> Result<Arc<Entry<T>>, AdmissionError> {
        let (Limits { job_size, jobs, keep, .. }, bytes) = (self.limits, terms.bytes);
        let mut index = lock(&self.index);
        let known = index.entries.get(name);
        if self.has_expired(known.map_or(terms.since, |entry| entry.since)) {
            return Err(AdmissionError::Expired { keep });
        } else if let Some(entry) = known {
            entry.touch();
            return Ok(Arc::clone(entry));
        } else if index.deleted.contains_key(name) || self.tombstones.join(name).exists() {
            return Err(AdmissionError::Deleted);
        } else if bytes > job_size {
            return Err(AdmissionError::JobSize { bytes, limit: job_size });
        } else if index.entries.len().saturating_sub(replacing) >= jobs {
            return Err(AdmissionError::Jobs { limit: jobs });
        }
        let account = self.quotas.reserve(&terms.party, bytes)?;
        Ok(self.insert(&mut index, name.into(), terms, account, value(&self.folder.join(name))))
    }

    /// Times are in whole seconds, so an entry gets the benefit of the one that it was made in.
    fn has_expired(&self, since: u64) -> bool {
        let age = now().saturating_sub(Duration::from_secs(since.saturating_add(1)));
        self.retention == Retention::Limited && age > self.limits.keep
    }

    /// The names that have a folder here, whether or not it could be read.
    pub fn names_held(&self) -> Vec<String> {
        paths_in(&self.folder).into_iter().map(|path| name_of(&path)).collect()
    }

    /// The names that were deleted before their time.
    pub fn names_deleted(&self) -> Vec<String> {
        paths_in(&self.tombstones).into_iter().map(|path| name_of(&path)).collect()
    }

    /// Removes an entry for good.
    ///
    /// # Errors
    /// If any of its files stay. It is of no more use then, and each sweep tries again.
    pub fn remove(&self, name: &str) -> io::Result<()> {
        let (folder, is_limited) = (self.folder.join(name), self.retention == Retention::Limited);
        let mut index = lock(&self.index);
        index.deleted.extend(is_limited.then(|| (name.into(), Instant::now())));
        let entry = index.entries.get(name).cloned();
        drop(index);
        let could_return = entry.map_or(folder.exists(), |entry| {
            entry.removed.store(true, Ordering::Release);
            drop(lock(&entry.in_folder));
            !entry.transient.load(Ordering::Acquire) && !self.has_expired(entry.since)
        });
        if could_return && is_limited {
            // Without it the entry could be brought again, which is no reason to keep the shares.
            _ = open_or_create(&self.tombstones.join(name));
        }
        files::remove_folder(&folder)?;
        if lock(&self.index).entries.remove(name).is_some() {
            info!(folder = %folder.display(), "removed");
        }
        Ok(())
    }

    /// Removes the entries that [`remove_entry`] asks for.
    pub fn serve_requests(&self) {
        for request in paths_in(files::folder_of(&self.folder)) {
            if let Some(name) = name_of(&request)
                .strip_prefix(REQUEST)
                .filter(|it| !it.is_empty() && !it.starts_with('.'))
                && self.folder.join(name).exists()
            {
                self.remove_or_warn(name);
                _ = fs::remove_file(&request);
            }
        }
    }

    fn remove_or_warn(&self, name: &str) {
        if let Err(error) = self.remove(name) {
            warn!(folder = %self.folder.join(name).display(), %error, "cannot remove");
        }
    }

    /// Removes the entries whose time is up, or whose senders have gone.
    pub fn sweep(&self) {
        if self.retention == Retention::Limited {
            let is_old = |path: &PathBuf| age(path).is_some_and(|age| age > self.limits.keep);
            paths_in(&self.tombstones)
                .into_iter()
                .filter(is_old)
                .for_each(|it| _ = fs::remove_file(it));
            // Their records could not be read, and nobody has called them since.
            let unknown = paths_in(&self.folder)
                .into_iter()
                .filter(|it| is_old(it) && self.get(&name_of(it)).is_none());
            unknown.for_each(|folder| _ = fs::remove_dir_all(folder));
        }
        lock(&self.index).deleted.retain(|_, when| when.elapsed() < ABANDONED);
        for entry in self.entries() {
            // One holder is the index, and one this loop.
            if Arc::strong_count(&entry) > 2 {
                entry.touch();
            }
            let is_abandoned =
                entry.transient.load(Ordering::Acquire) && entry.idle_for() > ABANDONED;
            if entry.is_removed() || is_abandoned || self.has_expired(entry.since) {
                self.remove_or_warn(&entry.name);
            }
        }
    }
}
