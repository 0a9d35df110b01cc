//! Keeps a store to one process, and to one server's identity.

use std::fs::File;
use std::path::Path;

use crossalign_fs::Lock;
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::record::{self, Loaded};
use crate::files::{self, FileError};
use crate::{Digest, Member, SetupError};

/// Says whose shares a store holds. Another server would answer wrongly from them.
#[derive(PartialEq, Serialize, Deserialize)]
struct Marker {
    certificate: Digest,
}

/// Locks the store to this process, and marks it as this server's.
pub(crate) fn claim(store: &Path, server: &Member) -> Result<Lock, SetupError> {
    files::private_folder(store)?;
    let path = store.join("lock");
    let lock = File::create(&path).and_then(Lock::try_exclusive);
    let lock = lock.map_err(|cause| FileError::Write { path, cause })?;
    let lock = lock.ok_or_else(|| SetupError::StoreInUse { path: store.into() })?;

    let (path, own) =
        (store.join("store.toml"), Marker { certificate: Digest::of(&server.certificate) });
    // The digests of two certificates never have half their bytes in common.
    let is_nearly_own = |marker: &Marker| {
        marker.certificate.0.iter().zip(own.certificate.0).filter(|(a, b)| *a == b).count() > 16
    };
    match record::read::<Marker>(&path, "store marker") {
        Ok(marker) if marker.value == own => return Ok(lock),
        Ok(Loaded { value, is_checked }) if is_checked || !is_nearly_own(&value) => {
            return Err(SetupError::ForeignStore { path: store.into() });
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
