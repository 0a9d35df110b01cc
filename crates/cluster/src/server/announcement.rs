//! What a source has announced, as a server keeps it.

use std::path::{Path, PathBuf};

use crossalign_grpc::wire::{self, Announcement, Malformed};
use crossalign_store::files::FileError;
use crossalign_store::inspect::paths_in;
use crossalign_store::{Hex, damage, record};
use serde::{Deserialize, Serialize};

use crate::client::MOST_MEETINGS;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Announced {
    pub(super) run: Hex<16>,
    row_labels: Option<Hex<32>>,
    column_labels: Option<Hex<32>>,
    pub(super) finished: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    labels: Vec<Meeting>,
    /// The runs that the source's noise may have covered, which are the only ones that it may cover.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) bound: Vec<BoundRun>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct BoundRun {
    pub(super) source: usize,
    pub(super) run: Hex<16>,
}

/// A place in an expression where the source's labels meet others.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Meeting {
    fingerprint: Option<Hex<32>>,
}

impl Announced {
    pub(super) fn path(folder: &Path, source: usize) -> PathBuf {
        folder.join(format!("source-{source}.toml"))
    }

    /// `None` if it is missing or damaged.
    pub(super) fn read(folder: &Path, source: usize) -> Result<Option<Self>, FileError> {
        match record::read(&Self::path(folder, source), "announcement") {
            Ok(loaded) => Ok(Some(loaded.value)),
            Err(error) if error.is_missing() => Ok(None),
            Err(error @ FileError::Damaged { .. }) => {
                damage::report(
                    &Self::path(folder, source),
                    format_args!("an announcement must be sent again: {error}"),
                );
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Whether a source has said that it is done, in a job's folder or in that of any of its runs.
    pub(super) fn is_finished(folder: &Path, source: usize) -> bool {
        let is_finished = |folder: &Path| {
            record::read::<Self>(&Self::path(folder, source), "announcement")
                .is_ok_and(|it| it.value.finished)
        };
        is_finished(folder) || paths_in(folder).iter().any(|run| run.is_dir() && is_finished(run))
    }

    pub(super) fn decode(announcement: &Announcement) -> Result<Self, Malformed> {
        let malformed = || Malformed { part: "fingerprint" };
        let fingerprint = |bytes: &[u8]| match bytes {
            [] => Ok(None),
            _ => bytes.try_into().map(|it| Some(Hex(it))).map_err(|_| malformed()),
        };
        (announcement.labels.len() <= MOST_MEETINGS).then_some(()).ok_or_else(malformed)?;
        let labels =
            announcement.labels.iter().map(|it| Ok(Meeting { fingerprint: fingerprint(it)? }));
        let bound = announcement.bound_runs.iter().enumerate().filter(|(_, run)| !run.is_empty());
        let bound = bound.map(|(source, run)| Ok(BoundRun { source, run: Hex(wire::id(run)?.0) }));
        Ok(Self {
            bound: bound.collect::<Result<_, _>>()?,
            run: Hex(wire::id(&announcement.run)?.0),
            row_labels: fingerprint(&announcement.row_labels)?,
            column_labels: fingerprint(&announcement.column_labels)?,
            finished: announcement.finished,
            labels: labels.collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn encode(&self, source: usize) -> Announcement {
        let bytes =
            |digest: Option<Hex<32>>| digest.map(|it| it.0.to_vec()).unwrap_or_default().into();
        Announcement {
            source: source as u32,
            run: self.run.0.to_vec().into(),
            row_labels: bytes(self.row_labels),
            column_labels: bytes(self.column_labels),
            finished: self.finished,
            labels: self.labels.iter().map(|it| bytes(it.fingerprint)).collect(),
            bound_runs: Vec::new(),
        }
    }
}
