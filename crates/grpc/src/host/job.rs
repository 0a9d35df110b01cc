//! A job that is in use: its lanes' servers, and what its sources have announced.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crossalign_transport::{Body, Id, Party, Reply, Request, Service, Upload};
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::Charter;
use crate::files::FileError;
use crate::store::{Account, record};
use crate::wire::{self, Announcement, Malformed, Supplied, Survey};
use crate::{Digest, Hex, HostError, JobChannel, Shelf, lock};

/// An announcement, as it is kept.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Announced {
    run: Hex<16>,
    row_labels: Option<Digest>,
    column_labels: Option<Digest>,
    finished: bool,
}

impl Announced {
    fn decode(announcement: &Announcement) -> Result<Self, Malformed> {
        let fingerprint = |bytes: &[u8]| match bytes {
            [] => Ok(None),
            _ => bytes
                .try_into()
                .map(|it| Some(Hex(it)))
                .map_err(|_| Malformed { part: "fingerprint" }),
        };
        Ok(Self {
            run: Hex(wire::id(&announcement.run)?.0),
            row_labels: fingerprint(&announcement.row_labels)?,
            column_labels: fingerprint(&announcement.column_labels)?,
            finished: announcement.finished,
        })
    }

    fn encode(self, source: usize) -> Announcement {
        let bytes =
            |digest: Option<Digest>| digest.map(|it| it.0.to_vec()).unwrap_or_default().into();
        Announcement {
            source: source as u32,
            run: self.run.0.to_vec().into(),
            row_labels: bytes(self.row_labels),
            column_labels: bytes(self.column_labels),
            finished: self.finished,
        }
    }
}

pub(super) struct Job {
    id: Id,
    folder: PathBuf,
    shelf: Arc<Shelf>,
    lanes: Vec<Box<dyn Service>>,
    announced: Mutex<Vec<Option<Announced>>>,
}

fn announcement_path(folder: &Path, source: usize) -> PathBuf {
    folder.join(format!("source-{source}.toml"))
}

impl Job {
    pub(super) fn open(
        id: Id,
        charter: &Charter,
        folder: &Path,
        account: &Arc<Account>,
        peers: JobChannel,
    ) -> Result<Self, HostError> {
        let (shelf, peers) = (Shelf::new(folder, account, charter.transient), Arc::new(peers));
        let lanes =
            (0..charter.lanes).map(|lane| (charter.open_lane)(id, lane, &shelf, peers.clone()));
        let lanes = lanes.collect::<Result<_, _>>()?;
        let announced =
            |source| match record::read(&announcement_path(folder, source), "announcement") {
                Ok(loaded) => Ok(Some(loaded.value)),
                Err(error) if error.is_missing() => Ok(None),
                Err(error @ FileError::Version { .. }) => Err(error),
                Err(error) => {
                    warn!(%error, "an announcement must be sent again");
                    Ok(None)
                }
            };
        let announced = (0..charter.sources.len()).map(announced).collect::<Result<_, _>>()?;
        Ok(Self { id, folder: folder.into(), shelf, lanes, announced: Mutex::new(announced) })
    }

    pub(super) fn serve(&self, request: Request) -> Result<Reply, HostError> {
        let (lane, from) = (request.lane, request.from);
        let what = match &request.body {
            Body::Share { .. } => "stored shares",
            Body::Noise { .. } => "stored noise",
            Body::Deal(_) => "dealt",
            Body::Answer { panel: 0, .. } => "began to answer",
            _ => "",
        };
        let reply = self.lanes.get(lane).ok_or(Malformed { part: "lane" })?.serve(request)?;
        if !what.is_empty() && reply != (Reply::Stored { complete: false }) {
            info!(job = %self.id, lane, caller = from.to_string(), "{what}");
        }
        Ok(reply)
    }

    /// A source may speak again, of the same run only. Any one trace of that run will do, since
    /// another may be damaged.
    pub(super) fn announce(&self, announcement: &Announcement) -> Result<(), HostError> {
        let (source, new) = (announcement.source as usize, Announced::decode(announcement)?);
        let (sender, run) = (Party::Source(source), Id(new.run.0));
        let mut announced = lock(&self.announced);
        let mut traces = self.shelf.runs(sender);
        traces.extend(announced[source].map(|old| Id(old.run.0)));
        if !traces.is_empty() && !traces.contains(&run) {
            return Err(HostError::OtherRun { input: source });
        }
        record::replace(&announcement_path(&self.folder, source), &new)?;
        announced[source] = Some(new);
        drop(announced);
        if !new.finished {
            // The source is here to send whatever is not whole.
            self.shelf.remove_strays(sender, run);
            self.shelf.verify(|party| party == sender);
        }
        Ok(())
    }

    pub(super) fn survey(&self, own_index: usize) -> Result<Survey, HostError> {
        let announced = lock(&self.announced).clone();
        let mut complete = vec![true; announced.len()];
        for (lane, server) in self.lanes.iter().enumerate() {
            let status = Request { job: self.id, lane, from: Party::Master, body: Body::Status };
            let Reply::Holdings(held) = server.serve(status)? else { continue };
            for (source, upload) in held.shares.iter().enumerate() {
                let owes_noise =
                    held.deals.iter().any(|it| it.awaited.contains(&Party::Source(source)));
                complete[source] &= matches!(upload, Upload::Complete(_)) && !owes_noise;
            }
        }
        let supplied = |(source, announced): (usize, Option<Announced>)| Supplied {
            announcement: announced.map(|it| it.encode(source)),
            complete: complete[source],
            elements: self.shelf.elements(|sender| sender == Party::Source(source)),
        };
        Ok(Survey {
            sources: announced.into_iter().enumerate().map(supplied).collect(),
            from_servers: self
                .shelf
                .elements(|sender| matches!(sender, Party::Server(s) if s != own_index)),
        })
    }
}
