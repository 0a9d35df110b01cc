//! What a server keeps for one reader of one edition: its pads of noise, and which slots are used.
//!
//! Slots are numbered without end, and are used in ascending order. One durable number for each
//! table therefore keeps any slot from serving twice, whatever becomes of the pads.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossalign_field::Lane;
use crossalign_grpc::files::{self, Access};
use crossalign_grpc::wire::{self, HeldPad, Malformed, Pad, Queries, Slots, reply};
use crossalign_grpc::{Disk, HostError, Shelf};
use crossalign_protocol::{Dealers, Server, Storage};
use crossalign_transport::{Body, InProcess, Party, Request, Service};
use serde::{Deserialize, Serialize};
use tracing::info;

use super::calls::{Calls, echo, pad_job, usual_slots};
use super::edition::Site;
use super::refusal::Refusal;
use crate::lanes::in_lane;
use crate::pir::manifest::{Extent, KEYS, Manifest, NUMBERS, RECORDS, TABLES};
use crate::pir::share_file::ShareFile;
use crate::pir::standing::Standing;

const LEDGER: &str = "slots.toml";

/// The pads for one table, and the passes of queries, that a reader may have at a time.
const PADS_KEPT: usize = 4;
const PASSES_KEPT: usize = 4;
/// A pass that has had no call for this long is given up.
const FORSAKEN: Duration = Duration::from_secs(120);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Ledger {
    /// For each table, the first slot that may still be used.
    next: [u64; TABLES],
    /// For each table, the queries so far.
    asked: [u64; TABLES],
}

impl Ledger {
    /// A sum is one query, though it asks in every lane.
    fn spent(&self) -> u64 {
        self.asked[RECORDS].saturating_add(self.asked[NUMBERS..].iter().copied().max().unwrap_or(0))
    }
}

struct Kept {
    pad: Pad,
    folder: PathBuf,
    shelf: Arc<Shelf>,
    disk: Arc<Disk>,
    server: Arc<dyn Service>,
}

struct Pass {
    queries: Queries,
    server: Arc<dyn Service>,
    last_call: Instant,
}

pub(super) struct Patron {
    site: Arc<Site>,
    manifest: Manifest,
    name: String,
    folder: PathBuf,
    ledger: Ledger,
    pads: Vec<Kept>,
    passes: Vec<Pass>,
}

/// Makes a folder if it is missing, but never its parent, which may just have been retired.
fn make_folder(folder: &std::path::Path) -> io::Result<()> {
    match fs::create_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        made => made.and_then(|()| files::sync_folder(files::folder_of(folder))),
    }
}

impl Patron {
    pub(super) fn load(
        site: &Arc<Site>,
        manifest: &Manifest,
        name: &str,
        folder: PathBuf,
    ) -> Result<Self, HostError> {
        make_folder(&folder)?;
        let ledger = match files::read(&folder.join(LEDGER), "record of used slots") {
            Err(error) if error.is_missing() => Ledger::default(),
            ledger => ledger?,
        };
        let (site, manifest, name) = (Arc::clone(site), manifest.clone(), name.to_owned());
        let mut patron =
            Self { site, manifest, name, folder, ledger, pads: Vec::new(), passes: Vec::new() };
        for entry in fs::read_dir(&patron.folder)? {
            let path = entry?.path();
            let pad = path.file_name().and_then(|name| patron.pad_in(name.to_str()?));
            if pad.is_some_and(|pad| patron.pad(&pad).is_err()) {
                fs::remove_dir_all(path)?;
            }
        }
        Ok(patron)
    }

    fn folder_of(&self, pad: &Pad) -> Result<PathBuf, Malformed> {
        let Pad { table, first_slot, slots, .. } = pad;
        Ok(self.folder.join(format!("pad-{table}-{first_slot}-{slots}-{}", wire::id(&pad.id)?)))
    }

    fn pad_in(&self, folder: &str) -> Option<Pad> {
        let ["pad", table, first_slot, slots, id] = folder.split('-').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        Some(Pad {
            id: u128::from_str_radix(id, 16).ok()?.to_be_bytes().to_vec().into(),
            reader: self.name.clone(),
            table: table.parse().ok()?,
            first_slot: first_slot.parse().ok()?,
            slots: slots.parse().ok()?,
        })
    }

    /// The server role that deals and keeps this pad.
    pub(super) fn pad(&mut self, pad: &Pad) -> Result<Arc<dyn Service>, HostError> {
        if let Some(kept) = self.pads.iter().find(|kept| kept.pad == *pad) {
            return Ok(Arc::clone(&kept.server));
        }
        let (manifest, own) = (&self.manifest, self.site.peers.credentials.index);
        let fits = |extent: &Extent| {
            let most = manifest.queries_in_pass(*extent).max(usual_slots(*extent)) as u64;
            extent.table != KEYS && (1..=most).contains(&pad.slots) && pad.first_slot < 1 << 62
        };
        let extent =
            manifest.table(pad.table as usize).filter(fits).ok_or(Malformed { part: "pad" })?;
        if pad.first_slot + pad.slots <= self.ledger.next[extent.table] {
            return Err(Refusal::SlotUsed { slot: pad.first_slot }.into());
        }
        let (folder, bytes) =
            (self.folder_of(pad)?, 8 * pad.slots * (extent.part * (manifest.colluding + 1)) as u64);
        let shelf =
            Shelf::new(&folder, &Arc::new(self.site.allowances.reserve(&self.name, bytes)?), false);
        make_folder(&folder)?;
        let peers = Arc::new(Calls::about(&self.site.peers, manifest).pad_channel(pad.clone()));
        let (disk, server) = in_lane!(extent.lane, I => {
            let protocol = manifest.protocol::<I>(extent, pad.slots as usize, pad_job(manifest, pad), manifest.dealers());
            let protocol = protocol.map_err(io::Error::other)?;
            let disk = Arc::new(Disk::open(&shelf, extent.table, protocol.schedule())?);
            let server = Server::new(protocol, own, Arc::clone(&disk), peers).map_err(io::Error::other)?;
            (disk, Arc::new(server) as Arc<dyn Service>)
        });
        let mut older = self.pads.iter().filter(|kept| kept.pad.table == pad.table).count();
        self.drop_pads(|kept| {
            kept.table == pad.table && std::mem::replace(&mut older, 0) >= PADS_KEPT
        });
        self.pads.push(Kept { pad: pad.clone(), folder, shelf, disk, server: Arc::clone(&server) });
        Ok(server)
    }

    fn drop_pads(&mut self, mut is_due: impl FnMut(&Pad) -> bool) {
        // What cannot be removed now goes with the edition.
        self.pads
            .extract_if(.., |kept| is_due(&kept.pad))
            .for_each(|kept| _ = fs::remove_dir_all(kept.folder));
    }

    /// A pad's complete deals.
    fn deals(&self, kept: &Kept) -> Vec<wire::HeldDeal> {
        let (job, lane) = (pad_job(&self.manifest, &kept.pad), kept.pad.table as usize);
        match kept
            .server
            .serve(Request { job, lane, from: Party::Master, body: Body::Status })
            .map(wire::encode_reply)
        {
            Ok(reply::Kind::Holdings(held)) => {
                held.deals.into_iter().filter(|it| it.awaited.is_empty()).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn describe(&self, edition: &mut wire::Edition) {
        let own = Party::Server(self.site.peers.credentials.index);
        let held = |kept: &Kept| HeldPad {
            pad: Some(kept.pad.clone()),
            deals: self.deals(kept),
            from_servers: kept.shelf.elements(|sender| sender != own),
        };
        (edition.next_slots, edition.spent) = (self.ledger.next.into(), self.ledger.spent());
        edition.pads = self.pads.iter().map(held).collect();
    }

    /// The server role that answers these queries. The first call for them uses up their slots.
    pub(super) fn open(
        &mut self,
        queries: &Queries,
        file: &ShareFile,
    ) -> Result<Arc<dyn Service>, HostError> {
        if let Some(pass) = self.passes.iter_mut().find(|pass| pass.queries == *queries) {
            pass.last_call = Instant::now();
            return Ok(Arc::clone(&pass.server));
        }
        let fits = |extent: &Extent| {
            (1..=self.manifest.queries_in_pass(*extent) as u64).contains(&queries.count)
                && queries.slots.is_none() == (extent.table == KEYS)
        };
        let extent = self
            .manifest
            .table(queries.table as usize)
            .filter(fits)
            .ok_or(Malformed { part: "queries" })?;
        let (job, count) = (wire::id(&queries.id)?, queries.count as usize);
        let shares = (file.shares(extent), echo(&self.manifest, queries));
        let server = in_lane!(extent.lane, I => {
            let protocol = self.manifest.protocol::<I>(extent, count, job, Dealers::Nobody).map_err(io::Error::other)?;
            let noise = queries.slots.as_ref().map(|slots| self.spend::<I>(extent, slots, queries.count)).transpose()?;
            Standing::server(&protocol, file.server, shares, noise, Arc::new(InProcess::new(0)))
        });
        if self.passes.len() == PASSES_KEPT {
            self.passes.remove(0);
        }
        self.passes.push(Pass {
            queries: queries.clone(),
            server: Arc::clone(&server),
            last_call: Instant::now(),
        });
        Ok(server)
    }

    /// Gives out the noise of some slots, once they are durably marked as used.
    fn spend<const I: usize>(
        &mut self,
        extent: Extent,
        slots: &Slots,
        count: u64,
    ) -> Result<Vec<Lane<I>>, HostError> {
        let (table, end) = (extent.table, slots.first.saturating_add(count));
        if slots.first < self.ledger.next[table] {
            return Err(Refusal::SlotUsed { slot: slots.first }.into());
        }
        let covers = |kept: &&Kept| {
            let Pad { first_slot, slots: len, .. } = kept.pad;
            Some(&kept.pad) == slots.pad.as_ref()
                && kept.pad.table as usize == table
                && first_slot <= slots.first
                && end <= first_slot + len
                && self
                    .deals(kept)
                    .iter()
                    .any(|deal| (&deal.id, &deal.runs) == (&slots.deal, &slots.runs))
        };
        let kept = self.pads.iter().find(covers).ok_or(Refusal::NoNoise)?;
        let deal = kept.disk.deal(wire::id(&slots.deal)?).ok_or(Refusal::NoNoise)?;

        let mut ledger = self.ledger.clone();
        (ledger.next[table], ledger.asked[table]) = (end, ledger.asked[table] + count);
        if let Some(budget) = self.manifest.rights.budget.filter(|&budget| ledger.spent() > budget)
        {
            return Err(Refusal::Budget { budget }.into());
        }
        let place = |slot: u64| (slot - kept.pad.first_slot) as usize * extent.part;
        let noise = kept.disk.noise(&deal, place(slots.first)..place(end))?;
        files::replace(&self.folder.join(LEDGER), &files::versioned(&ledger), Access::Private)?;
        self.ledger = ledger;
        info!(database = self.manifest.name, reader = self.name, table, count, "took queries");
        self.drop_pads(|pad| pad.table as usize == table && pad.first_slot + pad.slots <= end);
        Ok(noise.cover(|_| {}))
    }

    /// Forgets a pass, and gives its server role so that it can be told to stop.
    pub(super) fn close(&mut self, queries: &Queries) -> Option<Arc<dyn Service>> {
        self.passes.extract_if(.., |pass| pass.queries == *queries).last().map(|pass| pass.server)
    }

    pub(super) fn sweep(&mut self) {
        for pass in self.passes.iter_mut().filter(|pass| Arc::strong_count(&pass.server) > 1) {
            pass.last_call = Instant::now();
        }
        self.passes.retain(|pass| pass.last_call.elapsed() < FORSAKEN);
    }
}
