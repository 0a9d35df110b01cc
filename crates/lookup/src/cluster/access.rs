//! Who may read an edition, and how much. Its owner can change that, so it is kept beside the manifest.

use crossalign_store::damage::Fault;
use serde::{Deserialize, Serialize};

use super::edition_record::{ACCESS, EditionRecord};
use crate::manifest::Manifest;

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
    /// As the manifest has it.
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

    /// As a reader is shown it: with no name but its own.
    pub(super) fn seen_by(&self, reader: &str) -> Self {
        Self { readers: self.readers.as_ref().map(|_| vec![reader.into()]), ..self.clone() }
    }

    /// A record that is lost is a fault. Going back to the manifest could let in a reader who was shut out.
    pub(super) fn read(record: &EditionRecord, manifest: &Manifest) -> Result<Self, Fault> {
        match record.read_limit(ACCESS)? {
            None => Ok(Self::first(manifest)),
            Some(found) => found.is_checked.then_some(found.value).ok_or(Fault::Damaged),
        }
    }
}
