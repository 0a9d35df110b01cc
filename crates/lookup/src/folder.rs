//! Databases in a folder: one share file for each server, and every party in this process.
//!
//! The files of a database are `NAME/server-N.EDITION.share`. A new edition is staged, then named,
//! and only then does the old one go, so that a crash leaves one of the two whole.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossalign_field::random_bytes;
use crossalign_fs::{Lock, sync_folder};
use crossalign_protocol::Absence;
use crossalign_protocol::drivers::{Computed, Watcher};
use crossalign_store::damage;
use crossalign_transport::{Failure, Id, InProcess, Meter, Transport};
use rayon::prelude::*;

use crate::manifest::{Manifest, check_name};
use crate::parts::Pass;
use crate::publication::Publication;
use crate::query::QueryBackend;
use crate::resident;
use crate::share_file::{Header, ShareFile, ShareUpload};
use crate::{Database, Listed, PirError};
use crossalign_error::Error;
use crossalign_run::{Delivery, Hooks};

/// The share files of each edition, by their servers' indices.
type Editions = BTreeMap<u64, BTreeMap<usize, PathBuf>>;

fn list(folder: &Path) -> io::Result<Editions> {
    let mut editions = Editions::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let numbers = || {
            let name =
                path.file_name()?.to_str()?.strip_prefix("server-")?.strip_suffix(".share")?;
            let (server, edition) = name.split_once('.')?;
            Some((edition.parse().ok()?, server.parse::<usize>().ok()?.checked_sub(1)?))
        };
        if let Some((edition, server)) = numbers() {
            editions.entry(edition).or_default().insert(server, path);
        }
    }
    Ok(editions)
}

/// As [`list`], where a folder that is not there has none.
fn editions_in(folder: &Path) -> Result<Editions, PirError> {
    match list(folder) {
        Err(cause)
            if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
        {
            Ok(Editions::new())
        }
        editions => editions.map_err(|cause| PirError::Io { path: folder.into(), cause }),
    }
}

/// Holds a lock on a folder until it is dropped, on systems that can lock one.
fn locked(folder: &Path, lock: fn(File) -> io::Result<Lock>) -> Option<Lock> {
    File::open(folder).and_then(lock).ok()
}

/// Publishers take turns, so any staged file that is found was left by one that died.
fn remove_staged(folder: &Path) -> io::Result<()> {
    let entries = fs::read_dir(folder)?.flatten();
    let mut staged = entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(ShareUpload::PREFIX));
    staged.try_for_each(|entry| fs::remove_file(entry.path()))
}

fn unknown(root: &Path, name: &str) -> PirError {
    PirError::Unknown { name: name.into(), place: format!("in {}", root.display()) }
}

pub(crate) fn store(root: &Path, publication: &Publication, hooks: &Hooks) -> Result<(), Error> {
    let (manifest, folder) = (&publication.manifest, root.join(&publication.manifest.name));
    let failed = |cause| PirError::Io { path: folder.clone(), cause };
    fs::create_dir_all(&folder).map_err(failed)?;
    let _publishing = locked(root, Lock::exclusive);
    remove_staged(&folder).map_err(failed)?;
    let uploads = (0..manifest.servers).map(|server| ShareUpload::begin(manifest, server, &folder));
    let uploads: Vec<ShareUpload> = uploads.collect::<io::Result<_>>().map_err(failed)?;
    for (step, size) in manifest.tables().enumerate() {
        let (network, mut absent) = (InProcess::new(manifest.servers), Vec::new());
        let roles = uploads.iter().filter_map(|upload| upload.tables[size.table].as_ref());
        roles.enumerate().for_each(|(server, role)| network.attach(server, role));
        let shared = publication.share(
            size,
            &network,
            &mut absent,
            &hooks.watch(step, manifest.tables().count()),
        );
        absent
            .first()
            .map_or(Ok(()), |absence| Err(failed(io::Error::other(absence.to_string()))))?;
        shared?;
    }
    let commit = || {
        let files: Vec<_> =
            uploads.par_iter().map(ShareUpload::finish).collect::<io::Result<_>>()?;
        let (_writing, earlier) = (locked(&folder, Lock::exclusive), list(&folder)?);
        let edition = earlier.last_key_value().map_or(1, |(last, _)| last.saturating_add(1));
        for (server, file) in files.into_iter().enumerate() {
            file.persist(folder.join(format!("server-{}.{edition}.share", server + 1)))?;
        }
        sync_folder(&folder)?;
        earlier.range(..edition).flat_map(|(_, files)| files.values()).try_for_each(fs::remove_file)
    };
    Ok(commit().map_err(failed)?)
}

pub(crate) fn delete(root: &Path, name: &str) -> Result<usize, PirError> {
    let folder = root.join(name);
    let _locks = [root, &folder].map(|folder| locked(folder, Lock::exclusive));
    let editions = Some(editions_in(&folder)?).filter(|it| !it.is_empty());
    let editions = editions.ok_or_else(|| unknown(root, name))?;
    let failed = |cause| PirError::Io { path: folder.clone(), cause };
    editions.values().flat_map(BTreeMap::values).try_for_each(fs::remove_file).map_err(failed)?;
    remove_staged(&folder).map_err(failed)?;
    // It stays if anything else is in it.
    _ = fs::remove_dir(&folder);
    Ok(editions.values().map(BTreeMap::len).max().unwrap_or(0))
}

/// The newest edition of each database, by the headers of its files.
pub(crate) fn list_all(root: &Path) -> Result<Vec<Listed>, PirError> {
    let listed = |folder: PathBuf| {
        // Such a folder as `lost+found` is closed to all, and is no database.
        if check_name(&folder.file_name().unwrap_or_default().to_string_lossy()).is_err() {
            return Ok(None);
        }
        let Some((_, files)) = editions_in(&folder)?.pop_last() else { return Ok(None) };
        let mut unread = None;
        let header = |path: &PathBuf| match File::open(path).and_then(|it| Header::read(&it)) {
            Err(cause) if !damage::is_loss(&cause) => {
                unread = Some(PirError::Io { path: path.clone(), cause });
                None
            }
            header => header.ok(),
        };
        let Some(Header { manifest, .. }) = files.values().find_map(header) else {
            return unread.map_or(Ok(None), Err);
        };
        let missing =
            |server| Absence { server, failure: Failure::unreachable("its share file is missing") };
        let absent =
            Vec::from_iter((0..manifest.servers).filter(|it| !files.contains_key(it)).map(missing));
        let delivery = Delivery::new(manifest.servers, &absent);
        Ok(Some(Listed {
            database: Database(manifest),
            readers: None,
            query_budget: None,
            delivery,
        }))
    };
    fs::read_dir(root).map_err(|cause| PirError::Io { path: root.into(), cause })?;
    crossalign_store::inspect::paths_in(root)
        .into_iter()
        .map(listed)
        .filter_map(Result::transpose)
        .collect()
}

/// An edition, with the share files that are whole.
pub(crate) struct Folder {
    manifest: Manifest,
    files: Vec<ShareFile>,
    absent: Vec<Absence>,
}

impl Folder {
    /// The newest edition that has enough files.
    pub(crate) fn open(root: &Path, name: &str) -> Result<Self, PirError> {
        let folder = root.join(name);
        let _reading = locked(&folder, Lock::shared);
        let editions = editions_in(&folder)?;
        let mut newest_failure = None;
        for paths in editions.values().rev() {
            match Self::of_files(name, paths) {
                Ok(edition) => return Ok(edition),
                Err(error) => _ = newest_failure.get_or_insert(error),
            }
        }
        Err(newest_failure.unwrap_or_else(|| unknown(root, name)))
    }

    fn of_files(name: &str, paths: &BTreeMap<usize, PathBuf>) -> Result<Self, PirError> {
        let open = |(&server, path): (&usize, &PathBuf)| (server, ShareFile::open(path));
        let mut opened: BTreeMap<usize, io::Result<ShareFile>> =
            paths.par_iter().map(open).collect();
        let manifests: Vec<&Manifest> =
            opened.values().flatten().map(|file| &file.manifest).collect();
        let copies =
            |manifest: &&Manifest| manifests.iter().filter(|other| other.id == manifest.id).count();
        let manifest = manifests.iter().copied().max_by_key(copies).cloned();

        let (mut files, mut absent, mut unread) = (Vec::new(), Vec::new(), None);
        let servers = manifest
            .as_ref()
            .map_or_else(|| paths.keys().copied().collect(), |it| Vec::from_iter(0..it.servers));
        for server in servers {
            let problem = match opened.remove(&server) {
                Some(Ok(file))
                    if Some(&file.manifest) == manifest.as_ref() && file.server == server =>
                {
                    files.push(file);
                    continue;
                }
                Some(Ok(_)) => {
                    format!("{}: it is of another edition or server", paths[&server].display())
                }
                Some(Err(cause)) => {
                    let (path, is_damage) = (paths[&server].clone(), damage::is_damage(&cause));
                    let problem = format!("{}: {cause}", path.display());
                    unread = unread.or((!is_damage).then_some(PirError::Io { path, cause }));
                    problem
                }
                None => "its share file is missing".into(),
            };
            absent.push(Absence { server, failure: Failure::unreachable(problem) });
        }
        let needed = manifest.as_ref().map_or(paths.len(), Manifest::quorum);
        match manifest {
            Some(manifest) if files.len() >= needed => Ok(Self { manifest, files, absent }),
            _ => {
                let causes = absent.iter().map(Absence::to_string).collect();
                let usable = files.len();
                Err(unread.unwrap_or(PirError::Shares {
                    name: name.into(),
                    needed,
                    usable,
                    causes,
                }))
            }
        }
    }
}

impl QueryBackend for Folder {
    fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    fn absent(&self) -> Vec<Absence> {
        self.absent.clone()
    }

    /// The servers deal fresh noise for every pass.
    fn ask(
        &mut self,
        pass: &mut dyn Pass,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, Error> {
        let (manifest, size) = (&self.manifest, pass.size());
        let (job, run) = (Id(random_bytes()?), Id(manifest.id));
        let network = Arc::new(InProcess::new(manifest.servers));
        let transport: Arc<dyn Transport> = Arc::new(meter.wrap(Arc::clone(&network)));

        let start = |file: &ShareFile| {
            let (shares, peers) = ((file.shares(size), run), Arc::clone(&transport));
            let server = resident::server(
                (size, pass.count()),
                (job, size.dealers()),
                file.server,
                shares,
                Vec::new(),
                peers,
            );
            server.inspect(|server| network.attach(file.server, server))
        };
        let _servers: Vec<_> = self.files.iter().map(start).collect::<Result<_, _>>()?;
        Ok(pass.run(job, run, size.dealers(), &*transport, watcher)?)
    }
}
