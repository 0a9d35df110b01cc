//! What a server keeps for one reader of one edition: its count of queries, and those in hand.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use crossalign_cluster::CallError;
use crossalign_grpc::wire::{self, Malformed, Pad, Queries, Slots};
use crossalign_protocol::Dealing;
use crossalign_store::damage;
use crossalign_store::files::{self, FileError};
use crossalign_transport::{InProcess, Service};
use serde::{Deserialize, Serialize};
use tracing::info;

use super::calls::echo;
use super::edition_record::{COUNTS, EditionRecord};
use super::pads::{DatabaseContext, Pads};
use super::refusal::DatabaseRefusal;
use crate::manifest::{KEYS, Manifest, NUMBERS, RECORDS, TABLES};
use crate::resident;
use crate::share_file::ShareFile;
use crate::table_size::TableSize;

/// The passes of queries that a reader may have at a time.
const PASSES_KEPT: usize = 64;
/// Those passes together are no larger than so many of the largest size.
const FULL_PASSES_KEPT: f64 = 4.0;
/// A pass, or a pad that is reserved for one, that has had no call for this long is given up.
const ABANDONED: Duration = Duration::from_secs(120);

fn folder_of(reader: &str) -> String {
    format!("reader-{reader}")
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct QueryCounts {
    /// For each table, the slot after the last that was used.
    next: [u64; TABLES],
    /// For each table, the queries so far.
    asked: [u64; TABLES],
    /// An earlier record was lost, so any number of queries came before these.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    incomplete: bool,
}

impl QueryCounts {
    /// Their path in the edition's folder.
    fn path(reader: &str) -> String {
        format!("{}/{COUNTS}", folder_of(reader))
    }

    /// Takes the place of `old`, on disk first.
    fn replace(
        self,
        old: &mut Self,
        record: &EditionRecord,
        reader: &str,
    ) -> Result<(), FileError> {
        record.write_limit(&Self::path(reader), &self).map(|()| *old = self)
    }

    /// Refuses to hold them against a budget unless they are complete.
    fn require_known(&self, reader: &str, budget: Option<u64>) -> Result<(), DatabaseRefusal> {
        let is_known = !self.incomplete || budget.is_none();
        is_known
            .then_some(())
            .ok_or_else(|| DatabaseRefusal::DamagedCount { reader: reader.into() })
    }

    /// A sum is one query, though it asks in every lane. So are a key and its record.
    fn spent(&self) -> u64 {
        self.asked[RECORDS]
            .max(self.asked[KEYS])
            .saturating_add(self.asked[NUMBERS..].iter().copied().max().unwrap_or(0))
    }
}

struct OpenPass {
    queries: Queries,
    server: Arc<dyn Service>,
    last_call: Instant,
    /// Its size, as a part of the largest.
    load: f64,
    was_asked: bool,
}

pub(super) struct ReaderState {
    manifest: Manifest,
    name: String,
    record: Arc<EditionRecord>,
    counts: QueryCounts,
    pads: Pads,
    passes: Vec<OpenPass>,
}

impl ReaderState {
    pub(super) fn load(
        context: &Arc<DatabaseContext>,
        manifest: &Manifest,
        name: &str,
        record: &Arc<EditionRecord>,
    ) -> Result<Self, CallError> {
        let folder = record.folder.join(folder_of(name));
        files::private_folder(&folder)?;
        let counts = match record.read_limit(&QueryCounts::path(name)) {
            Err(FileError::Damaged { path, .. }) => {
                damage::report(
                    &path,
                    "it is damaged or missing, so this reader's budget counts as spent",
                );
                QueryCounts { incomplete: true, ..QueryCounts::default() }
            }
            counts => counts?.map(|it| it.value).unwrap_or_default(),
        };
        let pads = Pads::new(context, &folder, counts.next)?;
        Ok(Self {
            manifest: manifest.clone(),
            name: name.into(),
            record: Arc::clone(record),
            counts,
            pads,
            passes: Vec::new(),
        })
    }

    /// The server role that deals and keeps this pad.
    pub(super) fn pad(&mut self, pad: &Pad) -> Result<Arc<dyn Service>, CallError> {
        self.pads.server(&self.manifest, pad)
    }

    pub(super) fn describe(
        &self,
        edition: &mut wire::Edition,
        budget: Option<u64>,
    ) -> Result<(), CallError> {
        self.counts.require_known(&self.name, budget)?;
        (edition.next_slots, edition.spent) = (self.counts.next.into(), self.counts.spent());
        edition.pads = self.pads.describe();
        Ok(())
    }

    /// The server role that answers these queries. The first call for them uses up their slots.
    pub(super) fn open(
        &mut self,
        queries: &Queries,
        asks_for_answer: bool,
        file: &ShareFile,
        budget: Option<u64>,
    ) -> Result<Arc<dyn Service>, CallError> {
        if let Some(pass) = self.passes.iter_mut().find(|pass| pass.queries == *queries) {
            pass.last_call = Instant::now();
            pass.was_asked |= asks_for_answer;
            return Ok(Arc::clone(&pass.server));
        }
        let fits = |size: &TableSize| {
            (1..=size.queries_in_pass() as u64).contains(&queries.count)
                && queries.slots.is_none() == size.is_open
        };
        let size = self
            .manifest
            .table(queries.table as usize)
            .filter(fits)
            .ok_or(Malformed { part: "queries" })?;
        let (job, count) = (wire::id(&queries.id)?, queries.count as usize);
        let shares = (file.shares(size), echo(&self.manifest, queries));
        let noise = queries
            .slots
            .as_ref()
            .map_or(Ok(Vec::new()), |slots| self.spend(size, slots, queries.count, budget))?;
        let server = resident::server(
            (size, count),
            (job, Dealing::Nobody),
            file.server,
            shares,
            noise,
            Arc::new(InProcess::new(0)),
        );
        let server = server.map_err(CallError::other)?;
        let load = count as f64 / size.queries_in_pass() as f64;
        while self.passes.len() >= PASSES_KEPT
            || load + self.passes.iter().map(|it| it.load).sum::<f64>() > FULL_PASSES_KEPT
        {
            self.passes.remove(0);
        }
        self.passes.push(OpenPass {
            queries: queries.clone(),
            server: Arc::clone(&server),
            last_call: Instant::now(),
            load,
            was_asked: asks_for_answer,
        });
        Ok(server)
    }

    /// Gives out the noise of some slots, once they are marked as used and durably counted.
    fn spend(
        &mut self,
        size: TableSize,
        slots: &Slots,
        count: u64,
        budget: Option<u64>,
    ) -> Result<Vec<Bytes>, CallError> {
        self.counts.require_known(&self.name, budget)?;
        let (table, end, mut counts) =
            (size.table, slots.first.saturating_add(count), self.counts.clone());
        let noise = self.pads.spend(size, (slots, slots.first..end), counts.next[table], || {
            counts.next[table] = end.max(counts.next[table]);
            counts.asked[table] = counts.asked[table].saturating_add(count);
            match budget.filter(|&budget| counts.spent() > budget) {
                Some(budget) => Err(DatabaseRefusal::Budget { budget }.into()),
                None => Ok(counts.replace(&mut self.counts, &self.record, &self.name)?),
            }
        })?;
        info!(database = self.manifest.name, reader = self.name, table, count, "took queries");
        Ok(noise)
    }

    /// Forgets a pass, and takes it off the count if no answer was asked for. Its slots stay used.
    pub(super) fn withdraw(&mut self, queries: &Queries) -> Result<(), FileError> {
        let pass = self.passes.extract_if(.., |pass| pass.queries == *queries).last();
        if pass.is_some_and(|pass| !pass.was_asked) && queries.slots.is_some() {
            let mut counts = self.counts.clone();
            counts.asked[queries.table as usize] -= queries.count;
            counts.replace(&mut self.counts, &self.record, &self.name)?;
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
        self.passes.retain(|pass| pass.last_call.elapsed() < ABANDONED);
        self.pads.sweep(ABANDONED);
    }
}
