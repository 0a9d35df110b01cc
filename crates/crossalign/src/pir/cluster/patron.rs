//! What a server keeps for one reader of one edition: its pads of noise, and which slots are used.
//!
//! Only pads that were dealt since this server started are used, since a store may have been
//! restored from a backup. Each pad's slots are used in ascending order.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossalign_field::Lane;
use crossalign_grpc::files::{self, FileError};
use crossalign_grpc::wire::{self, HeldPad, Malformed, Pad, Queries, Slots, reply};
use crossalign_grpc::{Disk, HostError, Shelf, record};
use crossalign_protocol::{Dealers, Server, Storage};
use crossalign_transport::{Body, InProcess, Party, Request, Service};
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::calls::{Calls, echo, is_reserved, pad_job, usual_slots};
use super::edition::Site;
use super::refusal::Refusal;
use crate::lanes::in_lane;
use crate::pir::manifest::{Extent, KEYS, Manifest, NUMBERS, RECORDS, TABLES};
use crate::pir::share_file::ShareFile;
use crate::pir::standing::Standing;

const LEDGER: &str = "slots.toml";

/// The pads for one table, and the passes of queries, that a reader may have at a time.
const PADS_KEPT: usize = 64;
const PASSES_KEPT: usize = 64;
/// Those passes together are no larger than so many of the largest size.
const FULL_PASSES_KEPT: f64 = 4.0;
/// The used pads that are remembered by name, so that they cannot be sent again.
const RETIRED_KEPT: usize = 1024;
/// A pass, or a pad that is reserved for one, that has had no call for this long is given up.
const FORSAKEN: Duration = Duration::from_secs(120);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Ledger {
    /// For each table, the slot after the last that was used.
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
    /// Its first slot that may still be used.
    next: u64,
    last_call: Instant,
    folder: PathBuf,
    shelf: Arc<Shelf>,
    disk: Arc<Disk>,
    server: Arc<dyn Service>,
}

struct Pass {
    queries: Queries,
    server: Arc<dyn Service>,
    last_call: Instant,
    /// Its size, as a part of the largest.
    load: f64,
    was_asked: bool,
}

pub(super) struct Patron {
    site: Arc<Site>,
    manifest: Manifest,
    name: String,
    folder: PathBuf,
    ledger: Ledger,
    /// For each table, the slots below this may have been used, in pads that are forgotten.
    floor: [u64; TABLES],
    /// The pads that are gone and were used, each with its first unused slot.
    retired: VecDeque<(Pad, u64)>,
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
        let ledger = match record::read(&folder.join(LEDGER), "record of used slots") {
            Err(error) if error.is_missing() => Ledger::default(),
            Err(error @ FileError::Damaged { .. }) => {
                warn!(%error, "a reader's count of queries begins again on this server");
                Ledger::default()
            }
            ledger => ledger?.value,
        };
        for entry in fs::read_dir(&folder)?.flatten() {
            if entry.file_name().to_string_lossy().starts_with("pad-") {
                // What cannot be removed now goes with the edition.
                _ = fs::remove_dir_all(entry.path());
            }
        }
        let (site, manifest, name) = (Arc::clone(site), manifest.clone(), name.to_owned());
        let (retired, pads, passes) = Default::default();
        Ok(Self { site, manifest, name, folder, floor: ledger.next, ledger, retired, pads, passes })
    }

    fn folder_of(&self, pad: &Pad) -> Result<PathBuf, Malformed> {
        let Pad { table, first_slot, slots, .. } = pad;
        Ok(self.folder.join(format!("pad-{table}-{first_slot}-{slots}-{}", wire::id(&pad.id)?)))
    }

    /// The server role that deals and keeps this pad.
    pub(super) fn pad(&mut self, pad: &Pad) -> Result<Arc<dyn Service>, HostError> {
        if let Some(kept) = self.pads.iter_mut().find(|kept| kept.pad == *pad) {
            kept.last_call = Instant::now();
            return Ok(Arc::clone(&kept.server));
        }
        let (manifest, own) = (&self.manifest, self.site.peers.credentials.index);
        let fits = |extent: &Extent| {
            let most = manifest.queries_in_pass(*extent).max(usual_slots(*extent)) as u64;
            extent.table != KEYS && (1..=most).contains(&pad.slots) && pad.first_slot < 1 << 62
        };
        let extent =
            manifest.table(pad.table as usize).filter(fits).ok_or(Malformed { part: "pad" })?;
        if pad.first_slot + pad.slots <= self.floor[extent.table]
            || self.retired.iter().any(|(it, _)| it == pad)
        {
            return Err(Refusal::SlotUsed { slot: pad.first_slot }.into());
        }
        let (folder, bytes) =
            (self.folder_of(pad)?, 8 * pad.slots * (extent.part * (manifest.colluding + 1)) as u64);
        let shelf =
            Shelf::new(&folder, &Arc::new(self.site.allowances.reserve(&self.name, bytes)?), true);
        files::remove_folder(&folder)?;
        make_folder(&self.folder)?;
        fs::create_dir(&folder)?;
        let peers = Arc::new(Calls::about(&self.site.peers, manifest).pad_channel(pad.clone()));
        let (disk, server) = in_lane!(extent.lane, I => {
            let protocol = manifest.protocol::<I>(extent, pad.slots as usize, pad_job(manifest, pad), manifest.dealers());
            let protocol = protocol.map_err(io::Error::other)?;
            let disk = Arc::new(Disk::open(&shelf, extent.table, protocol.schedule())?);
            let server = Server::new(protocol, own, Arc::clone(&disk), peers);
            (disk, Arc::new(server) as Arc<dyn Service>)
        });
        let mut older = self.pads.iter().filter(|kept| kept.pad.table == pad.table).count();
        self.drop_pads(|kept| {
            kept.pad.table == pad.table && std::mem::replace(&mut older, 0) >= PADS_KEPT
        });
        let (next, last_call) = (pad.first_slot, Instant::now());
        self.pads.push(Kept {
            pad: pad.clone(),
            next,
            last_call,
            folder,
            shelf,
            disk,
            server: Arc::clone(&server),
        });
        Ok(server)
    }

    fn drop_pads(&mut self, mut is_due: impl FnMut(&Kept) -> bool) {
        for kept in self.pads.extract_if(.., |kept| is_due(kept)) {
            // What cannot be removed now goes with the edition.
            _ = fs::remove_dir_all(kept.folder);
            self.retired.extend((kept.next > kept.pad.first_slot).then_some((kept.pad, kept.next)));
        }
        for (pad, next) in self.retired.drain(..self.retired.len().saturating_sub(RETIRED_KEPT)) {
            let floor = &mut self.floor[pad.table as usize];
            *floor = next.max(*floor);
        }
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
        asks_for_answer: bool,
        file: &ShareFile,
    ) -> Result<Arc<dyn Service>, HostError> {
        if let Some(pass) = self.passes.iter_mut().find(|pass| pass.queries == *queries) {
            pass.last_call = Instant::now();
            pass.was_asked |= asks_for_answer;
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
        let load = count as f64 / self.manifest.queries_in_pass(extent) as f64;
        while self.passes.len() >= PASSES_KEPT
            || load + self.passes.iter().map(|it| it.load).sum::<f64>() > FULL_PASSES_KEPT
        {
            self.passes.remove(0);
        }
        self.passes.push(Pass {
            queries: queries.clone(),
            server: Arc::clone(&server),
            last_call: Instant::now(),
            load,
            was_asked: asks_for_answer,
        });
        Ok(server)
    }

    /// Gives out the noise of some slots, once they are marked as used and durably counted.
    fn spend<const I: usize>(
        &mut self,
        extent: Extent,
        slots: &Slots,
        count: u64,
    ) -> Result<Vec<Lane<I>>, HostError> {
        let (table, end) = (extent.table, slots.first.saturating_add(count));
        let is_named =
            |kept: &Kept| Some(&kept.pad) == slots.pad.as_ref() && kept.pad.table as usize == table;
        let index = self.pads.iter().position(is_named);
        let next = index
            .map_or(self.ledger.next[table], |index| self.pads[index].next.max(self.floor[table]));
        if slots.first < next {
            return Err(Refusal::SlotUsed { slot: slots.first }.into());
        }
        let covers = |&index: &usize| {
            let kept = &self.pads[index];
            end <= kept.pad.first_slot + kept.pad.slots
                && self
                    .deals(kept)
                    .iter()
                    .any(|deal| (&deal.id, &deal.runs) == (&slots.deal, &slots.runs))
        };
        let index = index.filter(covers).ok_or(Refusal::NoNoise)?;
        let kept = &self.pads[index];
        let deal = kept.disk.deal(wire::id(&slots.deal)?).ok_or(Refusal::NoNoise)?;

        let mut ledger = self.ledger.clone();
        (ledger.next[table], ledger.asked[table]) =
            (end.max(ledger.next[table]), ledger.asked[table].saturating_add(count));
        if let Some(budget) = self.manifest.rights.budget.filter(|&budget| ledger.spent() > budget)
        {
            return Err(Refusal::Budget { budget }.into());
        }
        let place = |slot: u64| (slot - kept.pad.first_slot) as usize * extent.part;
        let noise =
            kept.disk.noise(&deal, place(slots.first)..place(end)).map_err(|_| Refusal::NoNoise)?;
        self.save(ledger)?;
        self.pads[index].next = end;
        info!(database = self.manifest.name, reader = self.name, table, count, "took queries");
        self.drop_pads(|kept| {
            let passed = if is_reserved(&kept.pad) { kept.next } else { end };
            kept.pad.table as usize == table && kept.pad.first_slot + kept.pad.slots <= passed
        });
        Ok(noise.cover(|_| {}))
    }

    fn save(&mut self, ledger: Ledger) -> Result<(), FileError> {
        record::replace(&self.folder.join(LEDGER), &ledger).map(|()| self.ledger = ledger)
    }

    /// Forgets a pass, and takes it off the count if no answer was asked for. Its slots stay used.
    pub(super) fn withdraw(&mut self, queries: &Queries) -> Result<(), FileError> {
        let pass = self.passes.extract_if(.., |pass| pass.queries == *queries).last();
        if pass.is_some_and(|pass| !pass.was_asked) && queries.slots.is_some() {
            let mut ledger = self.ledger.clone();
            ledger.asked[queries.table as usize] -= queries.count;
            self.save(ledger)?;
        }
        Ok(())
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
        self.drop_pads(|kept| {
            is_reserved(&kept.pad)
                && Arc::strong_count(&kept.server) == 1
                && kept.last_call.elapsed() > FORSAKEN
        });
    }
}
