//! The record in an edition's folder. It lists the records beside it that limit readers, so that one which
//! is lost does not pass for one that was never written.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crossalign_cluster::EditionReader;
use crossalign_store::damage::{self, Fault};
use crossalign_store::files::FileError;
use crossalign_store::inspect::paths_in;
use crossalign_store::record::{self, Loaded};
use crossalign_transport::lock;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::manifest::Manifest;
use crate::share_file::{Header, ShareFile};

const RECORD: &str = "edition.toml";
pub(super) const SHARES: &str = "tables.share";
pub(super) const ACCESS: &str = "access.toml";
pub(super) const COUNTS: &str = "slots.toml";

/// It is written when the edition is committed. A folder without one is an upload that failed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Contents {
    manifest: String,
    /// The earlier editions are void.
    settled: bool,
    /// The paths in the folder of the records that limit readers. Versions 1 and 2 list none.
    #[serde(default)]
    limits: BTreeSet<String>,
}

impl Contents {
    fn new(manifest: &Manifest) -> Self {
        let manifest = String::from_utf8_lossy(&manifest.encode()).into();
        Self { manifest, settled: false, limits: BTreeSet::new() }
    }

    /// The share file has the manifest too, under its checksum, so a damaged record is made again from
    /// that. It also says whether the record was whole.
    fn read(folder: &Path) -> Result<(Manifest, Self, bool), FileError> {
        let (path, what) = (folder.join(RECORD), "record of an edition");
        let (recorded, is_checked) = match record::read::<Self>(&path, what) {
            Ok(Loaded { value, is_checked }) => (
                Manifest::decode(value.manifest.as_bytes()).map(|it| (it, value, true)),
                is_checked,
            ),
            Err(FileError::Damaged { .. }) => (None, false),
            Err(error) => return Err(error),
        };
        let shares = || File::open(folder.join(SHARES));
        let is_confirmed = |(manifest, ..): &&(Manifest, Self, bool)| {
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
                let contents = Self::new(&manifest);
                Ok((manifest, contents, false))
            }
            Err(cause) if damage::is_damage(&cause) => {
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

pub(super) struct EditionRecord {
    pub(super) folder: PathBuf,
    /// With whether the edition is committed, and so has its record on disk.
    contents: Mutex<(Contents, bool)>,
}

impl EditionRecord {
    /// That of an edition which is to be uploaded.
    pub(super) fn new(folder: &Path, manifest: &Manifest) -> Self {
        Self { folder: folder.into(), contents: (Contents::new(manifest), false).into() }
    }

    pub(super) fn read(folder: &Path) -> Result<(Manifest, Self), FileError> {
        let (manifest, mut contents, is_whole) = Contents::read(folder)?;
        let listed = contents.limits.len();
        let counts = |path: PathBuf| Some(format!("{}/{COUNTS}", path.file_name()?.to_str()?));
        let names = paths_in(folder).into_iter().filter_map(counts).chain([ACCESS.into()]);
        contents.limits.extend(names.filter(|name| folder.join(name).exists()));
        if !is_whole || contents.limits.len() > listed {
            // If this fails, the next start does the same again.
            _ = record::replace(&folder.join(RECORD), &contents);
        }
        Ok((manifest, Self { folder: folder.into(), contents: (contents, true).into() }))
    }

    pub(super) fn is_committed(&self) -> bool {
        lock(&self.contents).1
    }

    pub(super) fn is_settled(&self) -> bool {
        lock(&self.contents).0.settled
    }

    pub(super) fn commit(&self) -> Result<(), FileError> {
        let (contents, is_committed) = &mut *lock(&self.contents);
        record::replace(&self.folder.join(RECORD), contents).map(|()| *is_committed = true)
    }

    /// Notes that the earlier editions are void, if this one is committed.
    pub(super) fn settle(&self) -> Result<(), FileError> {
        let is_committed = self.is_committed();
        self.change(|contents| contents.settled = is_committed)
    }

    fn change(&self, change: impl FnOnce(&mut Contents)) -> Result<(), FileError> {
        let (contents, is_committed) = &mut *lock(&self.contents);
        let mut changed = contents.clone();
        change(&mut changed);
        if *is_committed && changed != *contents {
            record::replace(&self.folder.join(RECORD), &changed)?;
        }
        *contents = changed;
        Ok(())
    }

    /// A record that limits readers; `None` if it was never written. One that is gone counts as damaged.
    pub(super) fn read_limit<T: DeserializeOwned>(
        &self,
        name: &str,
    ) -> Result<Option<Loaded<T>>, FileError> {
        let (path, what) = (self.folder.join(name), "record of a reader's limits");
        match record::read(&path, what) {
            Err(error) if error.is_missing() => {
                match lock(&self.contents).0.limits.contains(name) {
                    true => Err(FileError::Damaged { path, what }),
                    false => Ok(None),
                }
            }
            read => read.map(Some),
        }
    }

    pub(super) fn write_limit(&self, name: &str, value: &impl Serialize) -> Result<(), FileError> {
        record::replace(&self.folder.join(name), value)?;
        if lock(&self.contents).0.limits.contains(name) {
            return Ok(());
        }
        self.change(|contents| _ = contents.limits.insert(name.into()))
    }
}

/// Reads editions for an operator.
pub const EDITION_READER: EditionReader = EditionReader {
    describe: |folder| {
        let recorded = record::read::<Contents>(&folder.join(RECORD), "record").ok();
        let manifest = recorded.and_then(|it| Manifest::decode(it.value.manifest.as_bytes()));
        let from_shares =
            || Some(Header::read(&File::open(folder.join(SHARES)).ok()?).ok()?.manifest);
        manifest.or_else(from_shares).map(|it| [it.name, it.rights.owner])
    },
    check: |folder| {
        // One without a record is still being stored, or has been removed meanwhile.
        let is_due = || folder.join(RECORD).exists();
        let was_due = is_due();
        let recorded = record::read::<Contents>(&folder.join(RECORD), "record");
        let limits = recorded.into_iter().flat_map(|it| it.value.limits).map(|it| folder.join(it));
        let lost = limits.filter_map(|path| Some((path.metadata().err()?, path)));
        let shares = ShareFile::open(&folder.join(SHARES)).err().zip(Some(folder.join(SHARES)));
        let faults = Vec::from_iter(lost.chain(shares).map(|(it, path)| (path, Fault::from(&it))));
        if was_due && is_due() { faults } else { Vec::new() }
    },
};
