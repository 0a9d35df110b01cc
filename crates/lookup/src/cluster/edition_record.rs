//! The record in an edition's folder.

use std::fs::File;
use std::io;
use std::path::Path;

use crossalign_cluster::EditionReader;
use crossalign_store::damage;
use crossalign_store::files::FileError;
use crossalign_store::record::{self, Loaded};
use serde::{Deserialize, Serialize};

use crate::manifest::Manifest;
use crate::share_file::{Header, ShareFile};

const RECORD: &str = "edition.toml";
pub(super) const SHARES: &str = "tables.share";

/// It is written when the edition is committed. A folder without one is an upload that failed.
#[derive(Serialize, Deserialize)]
pub(super) struct EditionRecord {
    manifest: String,
    settled: bool,
}

impl EditionRecord {
    pub(super) fn write(
        folder: &Path,
        manifest: &Manifest,
        settled: bool,
    ) -> Result<(), FileError> {
        record::replace(
            &folder.join(RECORD),
            &Self { manifest: String::from_utf8_lossy(&manifest.encode()).into(), settled },
        )
    }

    /// The manifest, and whether the edition is settled. The share file has the manifest too, under
    /// its checksum, so a damaged record is made again from that.
    pub(super) fn read(folder: &Path) -> Result<(Manifest, bool), FileError> {
        let (path, what) = (folder.join(RECORD), "record of an edition");
        let (recorded, is_checked) = match record::read::<Self>(&path, what) {
            Ok(Loaded { value, is_checked }) => (
                Manifest::decode(value.manifest.as_bytes()).map(|it| (it, value.settled)),
                is_checked,
            ),
            Err(FileError::Damaged { .. }) => (None, false),
            Err(error) => return Err(error),
        };
        let shares = || File::open(folder.join(SHARES));
        let is_confirmed = |(manifest, _): &&(Manifest, bool)| {
            is_checked
                || shares()
                    .and_then(|file| Header::read(&file))
                    .is_ok_and(|it| it.manifest == *manifest)
        };
        if let Some(confirmed) = recorded.as_ref().filter(is_confirmed) {
            return Ok(confirmed.clone());
        }
        match ShareFile::open(&folder.join(SHARES)) {
            Ok(ShareFile { manifest, .. }) => {
                damage::report(&path, "a record is damaged, and is written again");
                // If this fails, the next start does the same again.
                _ = Self::write(folder, &manifest, false);
                Ok((manifest, false))
            }
            Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                recorded.ok_or(FileError::Damaged { path, what })
            }
            Err(cause) => recorded.ok_or(FileError::Read {
                path: folder.join(SHARES),
                what: "share file",
                cause,
            }),
        }
    }
}

/// Reads editions for an operator.
pub const EDITION_READER: EditionReader = EditionReader {
    describe: |folder| {
        let recorded = record::read::<EditionRecord>(&folder.join(RECORD), "record").ok();
        let manifest = recorded.and_then(|it| Manifest::decode(it.value.manifest.as_bytes()));
        let from_shares =
            || Some(Header::read(&File::open(folder.join(SHARES)).ok()?).ok()?.manifest);
        manifest.or_else(from_shares).map(|it| [it.name, it.rights.owner])
    },
    check: |folder| {
        // One without a record is still being stored, or has been removed meanwhile.
        let is_due = || folder.join(RECORD).exists();
        Some(folder.join(SHARES))
            .filter(|path| is_due() && ShareFile::open(path).is_err() && is_due())
    },
};
