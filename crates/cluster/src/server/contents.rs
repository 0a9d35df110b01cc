//! What a server's store holds, for its operator. The server may be running.

use std::fs;
use std::path::{Path, PathBuf};

use crossalign_error::Error;
use crossalign_store::damage::{Fault, FaultyFile};
use crossalign_store::files::FileError;
use crossalign_store::inspect::{bytes_under, faults_under, paths_in};
use crossalign_store::{Retention, remove_entry};
use serde::Serialize;

use super::jobs::JOBS;
use super::record::JobRecord;
use crate::{ClusterError, Identity};

/// The store's folder for databases.
pub const DATABASES: &str = "databases";

/// How an edition's folder is read, without changing it.
#[derive(Debug, Clone, Copy)]
pub struct EditionReader {
    /// Gives the database's name and its owner.
    pub describe: fn(&Path) -> Option<[String; 2]>,
    /// Gives its share file if that cannot be used, and its records that are lost.
    pub check: fn(&Path) -> Vec<FaultyFile>,
}

/// A job or a database in a server's store.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StoreEntry {
    /// `job` or `database`.
    pub kind: &'static str,
    /// Its id, as in the server's log.
    pub id: String,
    /// A database's name.
    pub name: Option<String>,
    /// A job's sources and masters, or a database's owner. It is empty if its record cannot be read.
    pub members: Vec<String>,
    /// The disk that it takes.
    pub bytes: u64,
    /// Its folder.
    pub folder: PathBuf,
}

/// A file in a server's store that cannot be used.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoreFault {
    /// The file.
    pub path: PathBuf,
    /// Why it could not be read; `None` if it was read, and is damaged.
    pub read_error: Option<String>,
}

/// A store's folder.
#[derive(Debug, Clone)]
pub struct Contents {
    folder: PathBuf,
    editions: Option<EditionReader>,
}

impl Contents {
    /// The store in `folder`, or else in its usual place.
    ///
    /// # Errors
    /// If there is none, or it cannot be listed.
    pub fn open(
        identity: &Identity,
        folder: Option<&Path>,
        editions: Option<EditionReader>,
    ) -> Result<Self, Error> {
        let folder = folder.map_or_else(|| identity.store(), PathBuf::from);
        match fs::read_dir(folder.join(JOBS)) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
                Err(ClusterError::NoStore { path: folder }.into())
            }
            Err(cause) => Err(FileError::Read { path: folder, what: "store", cause }.into()),
            Ok(_) => Ok(Self { folder, editions }),
        }
    }

    /// The jobs, then the databases.
    pub fn list(&self) -> Vec<StoreEntry> {
        let entry = |kind, folder: PathBuf, name, members| StoreEntry {
            kind,
            id: folder.file_name().unwrap_or_default().to_string_lossy().chars().take(32).collect(),
            name,
            members,
            bytes: bytes_under(&folder),
            folder,
        };
        let job = |folder: PathBuf| {
            let parties = JobRecord::read(&folder).ok().and_then(|it| it.parties());
            let mut members = Vec::from_iter(
                parties.iter().flat_map(|it| it.sources.iter().chain(it.masters())).cloned(),
            );
            members.sort();
            members.dedup();
            entry("job", folder, None, members)
        };
        let database = |folder: PathBuf| {
            let described = self.editions.and_then(|it| (it.describe)(&folder));
            let (name, owner) = described.map(|[name, owner]| (name, vec![owner])).unzip();
            entry("database", folder, name, owner.unwrap_or_default())
        };
        // A folder with an extension is on its way out.
        let folders = |kind| {
            paths_in(&self.folder.join(kind)).into_iter().filter(|it| it.extension().is_none())
        };
        folders(JOBS).map(job).chain(folders(DATABASES).map(database)).collect()
    }

    /// Reads every file, and gives those that cannot be used.
    pub fn faults(&self) -> Vec<StoreFault> {
        let editions = paths_in(&self.folder.join(DATABASES));
        let of_editions = editions.iter().flat_map(|it| Some((self.editions?.check)(it))).flatten();
        let fault = |(path, fault)| match fault {
            Fault::Damaged => StoreFault { path, read_error: None },
            Fault::Unreadable(cause) => StoreFault { path, read_error: Some(cause) },
        };
        faults_under(&self.folder).into_iter().chain(of_editions).map(fault).collect()
    }

    /// The entries that an id, the start of one, or a database's name means.
    ///
    /// # Errors
    /// If there are none, or an id's start fits several.
    pub fn find(&self, name: &str) -> Result<Vec<StoreEntry>, Error> {
        let (named, others): (Vec<_>, Vec<_>) =
            self.list().into_iter().partition(|it| it.name.as_deref() == Some(name));
        let found = Vec::from_iter(
            others.into_iter().filter(|it| name.len() >= 8 && it.id.starts_with(name)),
        );
        match found.len() {
            _ if !named.is_empty() => Ok(named),
            1 => Ok(found),
            found => Err(ClusterError::WhichEntry { name: name.into(), found }.into()),
        }
    }

    /// Removes an entry for good.
    ///
    /// # Errors
    /// If any of it stays.
    pub fn remove(entry: &StoreEntry) -> Result<(), Error> {
        let retention = if entry.kind == "job" { Retention::Limited } else { Retention::Unlimited };
        Ok(remove_entry(&entry.folder, retention)?)
    }
}
