//! One reader's pads on a server: noise for its queries, dealt ahead of time.

use std::fs;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use crossalign_cluster::CallError;
use crossalign_field::{Lane, Machine};
use crossalign_grpc::Peers;
use crossalign_grpc::wire::{self, HeldPad, Malformed, Pad, Slots, reply};
use crossalign_protocol::roles::Server;
use crossalign_protocol::{Storage, drivers};
use crossalign_store::{Batch, Disk, JobDir, Quotas, SlotPool, damage, files};
use crossalign_transport::{Body, Id, Party, Request, Service};

use super::calls::{DatabaseCalls, is_reserved, pad_job, servers_of};
use super::refusal::DatabaseRefusal;
use crate::manifest::{Manifest, TABLES};
use crate::table_size::TableSize;

/// What all databases on a server have in common.
pub(super) struct DatabaseContext {
    pub(super) peers: Arc<Peers>,
    pub(super) quotas: Arc<Quotas>,
}

/// Gives some positions of a deal's noise, in each lane.
type ReadNoise = Box<dyn Fn(Id, Range<usize>) -> io::Result<Vec<Bytes>> + Send + Sync>;

impl DatabaseContext {
    /// This server's number in an edition.
    pub(super) fn own_number(&self, manifest: &Manifest) -> Result<usize, Malformed> {
        let peers = servers_of(&self.peers, manifest);
        let fits = |&number: &usize| (number + 1..=peers.count()).contains(&manifest.servers);
        peers.own_number().filter(fits).ok_or(Malformed { part: "manifest" })
    }
}

struct PadFiles {
    job: Id,
    own: usize,
    dir: Arc<JobDir>,
    noise: ReadNoise,
    /// The role that deals and keeps it.
    server: Arc<dyn Service>,
}

fn complete_deals(pad: &Batch<Pad, PadFiles>) -> Vec<wire::HeldDeal> {
    let (job, lane) = (pad.value.job, pad.key.table as usize);
    let status = Request { job, lane, from: Party::Master, body: Body::Status };
    match pad.value.server.serve(status).map(wire::encode_reply) {
        Ok(reply::Kind::Holdings(held)) => {
            held.deals.into_iter().filter(|it| it.awaited.is_empty()).collect()
        }
        _ => Vec::new(),
    }
}

pub(super) struct Pads {
    context: Arc<DatabaseContext>,
    folder: PathBuf,
    /// By table.
    pools: [SlotPool<Pad, PadFiles>; TABLES],
}

impl Pads {
    /// Removes the pads in the reader's `folder`. Each table's slots below `used` count as used.
    pub(super) fn new(
        context: &Arc<DatabaseContext>,
        folder: &Path,
        used: [u64; TABLES],
    ) -> io::Result<Self> {
        for entry in fs::read_dir(folder)?.flatten() {
            if entry.file_name().to_string_lossy().starts_with("pad-") {
                // What cannot be removed now goes with the edition.
                _ = fs::remove_dir_all(entry.path());
            }
        }
        Ok(Self {
            context: Arc::clone(context),
            folder: folder.into(),
            pools: used.map(SlotPool::new),
        })
    }

    /// The server role that deals and keeps this pad.
    pub(super) fn server(
        &mut self,
        manifest: &Manifest,
        pad: &Pad,
    ) -> Result<Arc<dyn Service>, CallError> {
        let Pad { table, first_slot, slots: count, .. } = *pad;
        let fits = |size: &TableSize| {
            let most = size.queries_in_pass().max(size.usual_slots()) as u64;
            !size.is_open && (1..=most).contains(&count) && first_slot < 1 << 62
        };
        let size = manifest.table(table as usize).filter(fits).ok_or(Malformed { part: "pad" })?;
        let (pool, slots) = (&mut self.pools[size.table], first_slot..first_slot + count);
        if let Some((held, _)) = pool.get(pad) {
            return Ok(Arc::clone(&held.value.server));
        }
        if !pool.admits(pad, &slots) {
            return Err(DatabaseRefusal::SlotUsed { slot: first_slot }.into());
        }
        let folder =
            self.folder.join(format!("pad-{table}-{first_slot}-{count}-{}", wire::id(&pad.id)?));
        let DatabaseContext { peers, quotas } = &*self.context;
        let bytes = size.pad_bytes(count as usize);
        let dir = JobDir::new(&folder, &Arc::new(quotas.reserve(&pad.reader, bytes)?), true);
        files::remove_folder(&folder)?;
        files::private_folder(&self.folder)?;
        crossalign_fs::create_folder(&folder)?;

        let job = pad_job(manifest, pad);
        let (channel, own) = (
            DatabaseCalls::about(peers, manifest).pad_channel(pad.clone()),
            self.context.own_number(manifest)?,
        );
        let (server, noise) = in_width!(manifest.width(), |W| {
            let protocol = size
                .protocol::<W>(count as usize, job, size.dealers())
                .map_err(CallError::other)?;
            let disk = Arc::new(Disk::open(&dir, &protocol, own)?);
            let server = drivers::serve(
                Server::new(Arc::clone(&protocol), own, disk.clone()),
                Arc::new(channel),
            );
            let noise = move |deal, range: Range<usize>| {
                let noise =
                    disk.noise(&disk.deal(deal).ok_or(io::ErrorKind::NotFound)?, range.clone())?;
                Ok(protocol
                    .spend_noise(noise, range.start)
                    .into_iter()
                    .map(Machine::<W>::pack)
                    .collect())
            };
            (server, Box::new(noise) as ReadNoise)
        });
        let value = PadFiles { job, own, dir, noise, server: Arc::clone(&server) };
        pool.insert(Batch {
            key: pad.clone(),
            slots,
            is_reserved: is_reserved(pad),
            folder,
            value,
        });
        Ok(server)
    }

    pub(super) fn describe(&self) -> Vec<HeldPad> {
        let held = |pad: &Batch<Pad, PadFiles>| HeldPad {
            pad: Some(pad.key.clone()),
            deals: complete_deals(pad),
            from_servers: pad
                .value
                .dir
                .volume(|sender| sender != Party::Server(pad.value.own))
                .elements,
            bytes_from_servers: pad
                .value
                .dir
                .volume(|sender| sender != Party::Server(pad.value.own))
                .bytes,
        };
        self.pools.iter().flat_map(SlotPool::batches).map(held).collect()
    }

    /// Gives out the noise of the slots in `range`, once `count` has recorded their use. Where
    /// their pad is not here, those below `used` are reported as used.
    pub(super) fn spend(
        &mut self,
        size: TableSize,
        (slots, range): (&Slots, Range<u64>),
        used: u64,
        count: impl FnOnce() -> Result<(), CallError>,
    ) -> Result<Vec<Bytes>, CallError> {
        let (pool, key) = (&mut self.pools[size.table], slots.pad.clone().unwrap_or_default());
        let held = pool.get(&key);
        if range.start < held.map_or(used, |(_, next)| next) {
            return Err(DatabaseRefusal::SlotUsed { slot: range.start }.into());
        }
        let is_named = |deal: &wire::HeldDeal| (&deal.id, &deal.runs) == (&slots.deal, &slots.runs);
        let covers = |pad: &&Batch<_, _>| {
            range.end <= pad.slots.end && complete_deals(pad).iter().any(is_named)
        };
        let pad = held.map(|(pad, _)| pad).filter(covers).ok_or(DatabaseRefusal::NoNoise)?;
        let place = |slot: u64| (slot - pad.slots.start) as usize * size.part();
        let noise =
            match (pad.value.noise)(wire::id(&slots.deal)?, place(range.start)..place(range.end)) {
                Err(error) if damage::is_loss(&error) => {
                    return Err(DatabaseRefusal::NoNoise.into());
                }
                noise => noise?,
            };
        count()?;
        pool.spend(&key, range.end);
        Ok(noise)
    }

    /// Drops the pads that were reserved for a pass, and have had no call for this long.
    pub(super) fn sweep(&mut self, idle: Duration) {
        for pool in &mut self.pools {
            pool.sweep(idle, |files| Arc::strong_count(&files.server) > 1);
        }
    }
}
