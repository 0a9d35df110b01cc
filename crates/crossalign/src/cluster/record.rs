//! A source's own record of what it shared, so that one seed never masks two inputs.

use std::path::PathBuf;

use crossalign_field::Seed;
use crossalign_grpc::files::{self, Access, FileError, folder_of};
use crossalign_grpc::{Digest, Hasher, Hex};
use crossalign_numeric::Operand;
use crossalign_protocol::ProtocolError;
use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

use super::{Client, ClusterError, JobFile};
use crate::Error;

/// The entries that are digested at a time. It is part of the record's format.
const RUN: usize = 1 << 15;

#[derive(Serialize, Deserialize)]
struct Stored {
    seed: Hex<32>,
    data: Digest,
}

/// The place of one job's record, and the digest that it must hold.
pub(super) struct Record {
    pub(super) path: PathBuf,
    name: String,
    data: Digest,
}

impl Record {
    /// The digest is of the residues themselves, so the same numbers may come from another file.
    pub(super) fn new(
        client: &Client,
        job: &JobFile,
        input: usize,
        operand: &Operand,
        labels: [&[u8]; 2],
    ) -> Self {
        let mut hasher = Hasher::new("crossalign data 1");
        hasher.add(labels[0]).add(labels[1]);
        let geometry = job.agreement.geometry();
        let (rows, cols) = geometry.operand(input);
        let (height, mut buffer) = ((RUN / cols.max(1)).max(1), vec![0; RUN]);
        for (lane, item) in
            (0..job.lanes()).flat_map(|lane| (0..geometry.batch()).map(move |item| (lane, item)))
        {
            for (top, left) in (0..rows)
                .step_by(height)
                .flat_map(|top| (0..cols).step_by(RUN).map(move |left| (top, left)))
            {
                let (rows, cols) = (top..rows.min(top + height), left..cols.min(left + RUN));
                let (width, run) = (cols.len(), &mut buffer[..rows.len() * cols.len()]);
                operand.read(lane, item, rows, cols, run, width);
                hasher.add(run.as_bytes());
            }
        }
        let path = client
            .credentials()
            .identity
            .folder()
            .join("shared")
            .join(format!("{}.toml", job.id()));
        Self { path, name: client.name().into(), data: hasher.finish() }
    }

    /// The seed of an earlier run, which must have had the same data.
    pub(super) fn recall(&self) -> Result<Option<Seed>, Error> {
        let stored: Stored = match files::read(&self.path, "record of shares") {
            Err(error) if error.is_missing() => return Ok(None),
            stored => stored?,
        };
        if stored.data != self.data {
            return Err(ClusterError::OtherData { name: self.name.clone() }.into());
        }
        Ok(Some(Seed::restore(stored.seed.0)))
    }

    /// Draws a seed and records it durably. If another run does so first, its record holds.
    pub(super) fn begin(&self) -> Result<Seed, Error> {
        let seed = Seed::fresh().map_err(ProtocolError::from)?;
        let text = files::versioned(&Stored { seed: Hex(*seed.expose()), data: self.data });
        files::private_folder(folder_of(&self.path))?;
        match files::create(&self.path, &text, Access::Private) {
            Err(error @ FileError::Exists { .. }) => self.recall()?.ok_or(error.into()),
            created => Ok(created.map(|()| seed)?),
        }
    }
}
