//! The record in a job's folder.

use std::path::Path;
use std::time::UNIX_EPOCH;

use crossalign_grpc::Digest;
use crossalign_store::Terms;
use crossalign_store::files::{FileError, age};
use crossalign_store::record::{self, Loaded};
use serde::{Deserialize, Serialize};

use crate::description::{Description, Parties};

const NAME: &str = "job.toml";

#[derive(Serialize, Deserialize)]
pub(super) struct JobRecord {
    digest: Digest,
    sponsor: String,
    bytes: u64,
    /// When its keeping time began, in seconds since 1970.
    since: u64,
    transient: bool,
    description: String,
}

impl JobRecord {
    /// For a job that counts against the quota of `sponsor`.
    pub(super) fn new(description: &Description, sponsor: &str) -> Self {
        Self {
            digest: Digest::of(&description.text),
            sponsor: sponsor.into(),
            bytes: description.stored_bytes,
            since: description
                .parties
                .created
                .min(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()),
            transient: description.numbers.is_none(),
            description: String::from_utf8_lossy(&description.text).into(),
        }
    }

    pub(super) fn terms(&self) -> Terms {
        let Self { bytes, since, transient, .. } = *self;
        Terms { party: self.sponsor.clone(), bytes, since, transient }
    }

    /// Who takes part. It spares planning the job.
    pub(super) fn parties(&self) -> Option<Parties> {
        #[derive(Deserialize)]
        struct Start {
            parties: Parties,
        }
        serde_json::from_str::<Start>(&self.description).ok().map(|it| it.parties)
    }

    pub(super) fn write(&self, folder: &Path) -> Result<(), FileError> {
        record::replace(&folder.join(NAME), self)
    }

    /// One of version 1 has no checksum, so it is made again from its description, which the
    /// folder's name vouches for.
    pub(super) fn read(folder: &Path) -> Result<Self, FileError> {
        let (path, what) = (folder.join(NAME), "job record");
        let Loaded { value: mut record, is_checked } = record::read::<Self>(&path, what)?;
        if !is_checked && let Ok(description) = Description::decode(record.description.as_bytes()) {
            let sponsor = Some(&record.sponsor).filter(|it| description.parties.is_party(it));
            record = Self::new(&description, sponsor.unwrap_or(&description.parties.master));
            let written = UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .saturating_sub(age(&path).unwrap_or_default());
            record.since = record.since.min(written.as_secs());
        }
        let is_its_own = folder.ends_with(record.digest.to_string());
        is_its_own.then_some(record).ok_or(FileError::Damaged { path, what })
    }
}
