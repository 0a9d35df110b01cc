//! A server's store, with the kinds of entry that this build can read.

use std::path::{Path, PathBuf};

use crossalign_cluster::{Contents, Identity, StoreEntry, StoreFault};
use crossalign_error::Error;

/// What a server keeps, for its operator on its own machine. The server may be running.
#[derive(Debug, Clone)]
pub struct Store(Contents);

impl Store {
    /// The store of this server, which is in `folder` if the server was told so.
    ///
    /// # Errors
    /// If there is no store there, or it cannot be listed.
    pub fn open(identity: &Identity, folder: Option<&Path>) -> Result<Self, Error> {
        #[cfg(feature = "pir")]
        let editions = Some(crossalign_lookup::EDITION_READER);
        #[cfg(not(feature = "pir"))]
        let editions = None;
        Contents::open(identity, folder, editions).map(Self)
    }

    /// The jobs, then the databases, whoever brought them.
    pub fn list(&self) -> Vec<StoreEntry> {
        self.0.list()
    }

    /// Reads every file, and gives those that are damaged or cannot be read. It changes nothing.
    pub fn faults(&self) -> Vec<StoreFault> {
        self.0.faults()
    }

    /// The paths alone of the [`faults`](Self::faults).
    pub fn check(&self) -> Vec<PathBuf> {
        self.faults().into_iter().map(|fault| fault.path).collect()
    }

    /// Removes the entry whose id begins with these eight or more digits, or the database of this
    /// name, and gives what went. A job that was removed cannot be brought again.
    ///
    /// # Errors
    /// If there is no such entry, or some of it stays.
    pub fn remove(&self, name: &str) -> Result<Vec<StoreEntry>, Error> {
        let found = self.0.find(name)?;
        found.iter().try_for_each(Contents::remove).map(|()| found)
    }
}
