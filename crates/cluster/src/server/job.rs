//! A job that is in use: its lanes' servers, and what its sources have announced.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{self, Announcement, JobStatus, Malformed, SourceStatus};
use crossalign_plan::{JobSpec, with_protocol};
use crossalign_protocol::drivers;
use crossalign_protocol::roles::Server;
use crossalign_store::files::FileError;
use crossalign_store::{Disk, Hex, JobDir, record};
use crossalign_transport::{Body, Id, Party, Reply, Request, Service, Upload, Volume, lock};
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::CallError;
use crate::description::unsound;

/// An announcement, as it is kept.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Announced {
    run: Hex<16>,
    row_labels: Option<Hex<32>>,
    column_labels: Option<Hex<32>>,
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
            |digest: Option<Hex<32>>| digest.map(|it| it.0.to_vec()).unwrap_or_default().into();
        Announcement {
            source: source as u32,
            run: self.run.0.to_vec().into(),
            row_labels: bytes(self.row_labels),
            column_labels: bytes(self.column_labels),
            finished: self.finished,
        }
    }
}

pub(super) struct OpenJob {
    id: Id,
    dir: Arc<JobDir>,
    /// One for each wide lane, or one for all narrow lanes.
    lanes: Vec<Arc<dyn Service>>,
    announced: Mutex<Vec<Option<Announced>>>,
}

fn announcement_path(folder: &Path, source: usize) -> PathBuf {
    folder.join(format!("source-{source}.toml"))
}

impl OpenJob {
    pub(super) fn new(
        spec: &JobSpec,
        dir: Arc<JobDir>,
        peers: JobChannel,
    ) -> Result<Self, CallError> {
        let (id, own, peers) = (peers.job(), peers.peers().credentials.index, Arc::new(peers));
        let start = |lanes: Range<usize>| {
            let any = spec.plan.protocol(id, lanes).map_err(CallError::other)?;
            with_protocol!(any, |protocol| {
                // The job was admitted at the size that its description gave.
                if protocol.schedule().output() != spec.plan.workload().output {
                    return Err(CallError::other(unsound(
                        "its result has another shape than it says",
                    )));
                }
                let disk = Arc::new(Disk::open(&dir, &protocol, own)?);
                Ok(drivers::serve(Server::new(protocol, own, disk), peers.clone()))
            })
        };
        let lanes = spec.lane_groups().map(start).collect::<Result<_, _>>()?;
        let announced =
            |source| match record::read(&announcement_path(&dir.folder, source), "announcement") {
                Ok(loaded) => Ok(Some(loaded.value)),
                Err(error) if error.is_missing() => Ok(None),
                Err(error @ FileError::Version { .. }) => Err(error),
                Err(error) => {
                    warn!(%error, "an announcement must be sent again");
                    Ok(None)
                }
            };
        let announced =
            (0..spec.plan.workload().operands.len()).map(announced).collect::<Result<_, _>>()?;
        Ok(Self { id, dir, lanes, announced: Mutex::new(announced) })
    }

    pub(super) fn serve(&self, request: Request) -> Result<Reply, CallError> {
        let (lane, from) = (request.lane, request.from);
        let what = match &request.body {
            Body::Share { .. } | Body::Seed { deal: None, .. } => "stored shares",
            Body::Noise { .. } | Body::Seed { .. } => "stored noise",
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
    pub(super) fn announce(&self, announcement: &Announcement) -> Result<(), CallError> {
        let (source, new) = (announcement.source as usize, Announced::decode(announcement)?);
        let (sender, run) = (Party::Source(source), Id(new.run.0));
        let mut announced = lock(&self.announced);
        let mut traces = self.dir.runs(sender);
        traces.extend(announced[source].map(|old| Id(old.run.0)));
        if !traces.is_empty() && !traces.contains(&run) {
            return Err(CallError::OtherRun { input: source });
        }
        record::replace(&announcement_path(&self.dir.folder, source), &new)?;
        announced[source] = Some(new);
        drop(announced);
        if !new.finished {
            // The source is here to send whatever is not whole.
            self.dir.remove_strays(sender, run);
            self.dir.verify(|party| party == sender);
        }
        Ok(())
    }

    pub(super) fn status(&self, own_index: usize) -> Result<JobStatus, CallError> {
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
        let supplied = |(source, announced): (usize, Option<Announced>)| {
            let Volume { elements, bytes } =
                self.dir.volume(|sender| sender == Party::Source(source));
            let announcement = announced.map(|it| it.encode(source));
            SourceStatus { announcement, complete: complete[source], elements, bytes }
        };
        let dealt = self.dir.volume(|sender| matches!(sender, Party::Server(s) if s != own_index));
        Ok(JobStatus {
            sources: announced.into_iter().enumerate().map(supplied).collect(),
            from_servers: dealt.elements,
            bytes_from_servers: dealt.bytes,
        })
    }
}
