//! Who may read an edition, and how much. Its owner can change that, so it is kept beside the manifest.

use std::path::Path;

use crossalign_store::files::FileError;
use crossalign_store::record;
use serde::{Deserialize, Serialize};

use crate::manifest::Manifest;

const RECORD: &str = "access.toml";
/// The largest revision or budget. TOML's integers end soon after.
pub(super) const MOST: u64 = 1 << 62;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Access {
    /// It goes up with each change, from 0.
    pub(super) revision: u64,
    /// `None` for every member that is not a server.
    pub(super) readers: Option<Vec<String>>,
    pub(super) budget: Option<u64>,
}

impl Access {
    /// As it was when the edition was stored.
    pub(super) fn first(manifest: &Manifest) -> Self {
        Self {
            revision: 0,
            readers: manifest.rights.readers.clone(),
            budget: manifest.rights.budget,
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("it is plain data")
    }

    pub(super) fn decode(text: &[u8]) -> Option<Self> {
        serde_json::from_slice(text)
            .ok()
            .filter(|it: &Self| it.revision.max(it.budget.unwrap_or(0)) <= MOST)
    }

    /// `None` if the record is there and cannot be read. Going back to the manifest could let in a reader who was shut out.
    pub(super) fn read(folder: &Path, manifest: &Manifest) -> Option<Self> {
        match record::read(&folder.join(RECORD), "record of readers") {
            Err(error) if error.is_missing() => Some(Self::first(manifest)),
            found => found.ok().filter(|it| it.is_checked).map(|it| it.value),
        }
    }

    pub(super) fn write(&self, folder: &Path) -> Result<(), FileError> {
        record::replace(&folder.join(RECORD), self)
    }
}
