//! A store's folder, which is kept to one process and to one server's identity.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crossalign_fs::Lock;
use serde::{Deserialize, Serialize};
use tracing::warn;

use crate::files::{self, FileError};
use crate::record::{self, Loaded};
use crate::{Hex, OpenError, Quotas};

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
    pub(crate) folder: PathBuf,
    pub(crate) limits: Limits,
    /// The disk that each party may use, which all that is in the store counts against.
    pub quotas: Arc<Quotas>,
    _lock: Lock,
}

impl Store {
    /// Locks the store in `folder`, for the server whose certificate has this digest.
    ///
    /// # Errors
    /// If it cannot be written, is in use, or is another server's.
    pub fn open(folder: &Path, certificate: Hex<32>, limits: Limits) -> Result<Self, OpenError> {
        let (_lock, quotas) =
            (claim(folder, Marker { certificate })?, Quotas::new(limits.disk_per_party));
        Ok(Self { folder: folder.into(), limits, quotas, _lock })
    }
}

/// Says whose shares a store holds. Another server would answer wrongly from them.
#[derive(PartialEq, Serialize, Deserialize)]
struct Marker {
    certificate: Hex<32>,
}

/// Locks the store to this process, and marks it as this server's.
fn claim(store: &Path, own: Marker) -> Result<Lock, OpenError> {
    files::private_folder(store)?;
    let path = store.join("lock");
    let lock = File::create(&path).and_then(Lock::try_exclusive);
    let lock = lock.map_err(|cause| FileError::Write { path, cause })?;
    let lock = lock.ok_or_else(|| OpenError::InUse { path: store.into() })?;

    let path = store.join("store.toml");
    // The digests of two certificates never have half their bytes in common.
    let is_nearly_own = |marker: &Marker| {
        marker.certificate.0.iter().zip(own.certificate.0).filter(|(a, b)| *a == b).count() > 16
    };
    match record::read::<Marker>(&path, "store marker") {
        Ok(marker) if marker.value == own => return Ok(lock),
        Ok(Loaded { value, is_checked }) if is_checked || !is_nearly_own(&value) => {
            return Err(OpenError::Foreign { path: store.into() });
        }
        Ok(_) | Err(FileError::Damaged { .. }) => {
            warn!(file = %path.display(), "a record is damaged, and is written again");
        }
        Err(error) if error.is_missing() => {}
        Err(error) => return Err(error.into()),
    }
    record::replace(&path, &own)?;
    Ok(lock)
}
