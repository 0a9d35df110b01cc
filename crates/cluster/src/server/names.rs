//! The sealed names of a source's columns, which a server keeps for each master.

use std::path::{Path, PathBuf};

use crossalign_grpc::wire::{Malformed, Nothing, Sealed, reply};
use crossalign_store::{Hex, JobDir, record};
use serde::{Deserialize, Serialize};

use super::CallError;

#[derive(Serialize, Deserialize)]
struct NamesRecord {
    key: Hex<32>,
    ciphertext: String,
}

/// `master` counts from 0 among the job's.
pub(super) fn path(folder: &Path, source: usize, master: usize) -> PathBuf {
    folder.join(format!("names-{source}-{master}.toml"))
}

/// Keeps names that are `sealed`, and otherwise gives those that are kept.
pub(super) fn handle(
    dir: &JobDir,
    source: usize,
    master: usize,
    sealed: Option<Sealed>,
) -> Result<reply::Kind, CallError> {
    let (path, malformed) = (path(&dir.folder, source, master), Malformed { part: "names" });
    let Some(Sealed { encapsulated_key, ciphertext }) = sealed else {
        let NamesRecord { key, ciphertext } = record::read(&path, "record of names")?.value;
        let ciphertext = hex::decode(ciphertext).map_err(|_| malformed)?.into();
        return Ok(reply::Kind::Sealed(Sealed {
            encapsulated_key: key.0.to_vec().into(),
            ciphertext,
        }));
    };
    let key = Hex(encapsulated_key[..].try_into().map_err(|_| malformed)?);
    dir.charge(
        (2 * ciphertext.len() as u64).saturating_sub(path.metadata().map_or(0, |it| it.len())),
    )?;
    record::replace(&path, &NamesRecord { key, ciphertext: hex::encode(ciphertext) })?;
    Ok(reply::Kind::Done(Nothing {}))
}
