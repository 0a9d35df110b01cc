//! A store's folder, which is kept to one process and to one server's identity.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crossalign_fs::{Lock, open_or_create};
use serde::{Deserialize, Serialize};

use crate::files::{self, FileError};
use crate::record::{self, Loaded};
use crate::{Hex, OpenError, Quotas, damage};

/// What a server refuses to go beyond.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    /// The bytes of shares and noise in one job.
    pub job_size: u64,
    /// The bytes in all the jobs that one party brought.
    pub disk_per_party: u64,
    /// The jobs held at a time.
    pub jobs: usize,
    /// How long after its making a job is removed.
    pub keep: Duration,
}

/// A store that is in use by this process.
pub struct Store {
    /// Its folder.
    pub folder: PathBuf,
    /// What it refuses to go beyond.
    pub limits: Limits,
    /// The disk that each party may use, which all that is in the store counts against.
    pub quotas: Arc<Quotas>,
    _lock: Lock,
}

impl Store {
    /// Locks the store in `folder`, for one server.
    ///
    /// # Errors
    /// If it cannot be written, is in use, or is another server's.
    pub fn open(folder: &Path, owner: Owner, limits: Limits) -> Result<Self, OpenError> {
        let (_lock, quotas) =
            (claim(folder, owner)?, Quotas::new(limits.disk_per_party, limits.job_size));
        Ok(Self { folder: folder.into(), limits, quotas, _lock })
    }

    /// Writes a small file, to see whether that can be done.
    ///
    /// # Errors
    /// If it cannot.
    pub fn probe(&self) -> io::Result<()> {
        tempfile::tempfile_in(&self.folder)?.write_all(&[0; 4096])
    }

    /// The free bytes of its disk, and all of them.
    pub fn space(&self) -> Option<[u64; 2]> {
        #[cfg(unix)]
        return rustix::fs::statvfs(&self.folder)
            .ok()
            .map(|it| [it.f_bavail, it.f_blocks].map(|blocks| blocks.saturating_mul(it.f_frsize)));
        #[cfg(not(unix))]
        None
    }
}

/// Says whose shares a store holds. Another server would answer wrongly from them.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Owner {
    /// The digest of its certificate in the cluster file, which is all that version 1 has.
    pub certificate: Hex<32>,
    /// The digest of its keys.
    pub key: Option<Hex<32>>,
}

/// `None` if a server is using the store.
pub(crate) fn try_lock(store: &Path) -> Result<Option<Lock>, FileError> {
    let path = store.join("lock");
    open_or_create(&path)
        .and_then(Lock::try_exclusive)
        .map_err(|cause| FileError::Write { path, cause })
}

/// Locks the store to this process, and marks it as this server's.
fn claim(store: &Path, own: Owner) -> Result<Lock, OpenError> {
    files::private_top_folder(store)?;
    let lock = try_lock(store)?.ok_or_else(|| OpenError::InUse { path: store.into() })?;

    let path = store.join("store.toml");
    // The digests of two certificates never have half their bytes in common.
    let is_nearly_own = |marker: &Owner| {
        marker.certificate.0.iter().zip(own.certificate.0).filter(|(a, b)| *a == b).count() > 16
    };
    match record::read::<Owner>(&path, "store marker") {
        Ok(marker) if marker.value.key == own.key => return Ok(lock),
        Ok(marker) if marker.value.certificate == own.certificate => {
            // If this fails, the next start does the same again.
            _ = record::replace(&path, &own);
            return Ok(lock);
        }
        Ok(Loaded { value, is_checked }) if is_checked || !is_nearly_own(&value) => {
            return Err(OpenError::Foreign { path: store.into() });
        }
        Ok(_) | Err(FileError::Damaged { .. }) => {
            damage::report(&path, "a record is damaged, and is written again");
        }
        Err(error) if error.is_missing() => {}
        Err(error) => return Err(error.into()),
    }
    record::replace(&path, &own)?;
    Ok(lock)
}
