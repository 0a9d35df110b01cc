//! The reader's side: find the current edition, take unused slots of noise, ask, and refill.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crossalign_field::random_bytes;
use crossalign_fs::{Lock, open_or_create};
use crossalign_grpc::printable;
use crossalign_grpc::wire::{Pad, Queries, QueryCall, Slots, database_call::Kind};
use crossalign_protocol::drivers::{Computed, Watcher};
use crossalign_protocol::{Absence, Dealing, ProtocolError};
use crossalign_transport::{Id, Meter, Party, Volume};

use super::calls::{DatabaseCalls, deal, echo, new_pad, reserved};
use super::quorum::{EditionQuorum, end};
use super::refusal::DatabaseRefusal;
use crate::manifest::Manifest;
use crate::parts::Pass;
use crate::query::QueryBackend;
use crate::table_size::TableSize;
use crate::{Database, Listed, PirError};
use crossalign_cluster::Connection;
use crossalign_cluster::{BRIEFLY, TICK};
use crossalign_error::{Error, ErrorKind};
use crossalign_run::{Delivery, Hooks};

/// A query is tried again if its edition is replaced or its servers die.
const ATTEMPTS: usize = 3;
/// A pass is tried again with a pad of its own if its noise is damaged, or another machine took it.
const PASS_ATTEMPTS: u32 = 5;

struct Reader<'a> {
    connection: &'a Connection,
    hooks: &'a Hooks,
    calls: DatabaseCalls,
    quorum: EditionQuorum,
    /// For each table that was asked, the slot after the last one used.
    used_up_to: BTreeMap<usize, u64>,
    spent: u64,
}

impl Reader<'_> {
    /// Slots for `count` queries, from a new pad if they must be `apart` or there is none that the
    /// servers all hold.
    fn take_slots(
        &mut self,
        size: TableSize,
        count: usize,
        apart: bool,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Option<Slots>, Error> {
        let next = self
            .quorum
            .next_slot(size.table)
            .max(self.used_up_to.get(&size.table).copied().unwrap_or(0));
        let pad = match apart {
            true => reserved(new_pad(self.connection.name(), size, next, count)?),
            false => new_pad(self.connection.name(), size, next, count.max(size.usual_slots()))?,
        };
        let best = |quorum: &EditionQuorum| {
            let free = quorum.free_slots(size.table, next, count, apart.then_some(&pad));
            free.into_iter().max_by_key(|(slots, holders)| (*holders, Reverse(slots.first)))
        };
        let mut choice = best(&self.quorum);
        if choice.as_ref().is_none_or(|(_, holders)| *holders < self.quorum.holders.len()) {
            let dealt = self.deal_now(size, &pad, meter, watcher);
            choice = if choice.is_some() && dealt.is_err() {
                choice
            } else {
                dealt.map(|()| best(&self.quorum))?
            };
        }
        self.used_up_to
            .extend(choice.as_ref().map(|(slots, _)| (size.table, slots.first + count as u64)));
        Ok(choice.map(|(slots, _)| slots))
    }

    fn deal_now(
        &mut self,
        size: TableSize,
        pad: &Pad,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<(), Error> {
        deal(
            &self.quorum.manifest,
            size,
            pad,
            &meter.wrap(self.calls.pad_channel(pad.clone())),
            watcher,
        )?;
        self.refresh()?;
        let held = self.quorum.holders.values().flat_map(|it| &it.pads);
        held.filter(|it| it.pad.as_ref() == Some(pad)).for_each(|it| {
            meter.count(Party::Server(0), Volume::reported(it.from_servers, it.bytes_from_servers))
        });
        Ok(())
    }

    fn refresh(&mut self) -> Result<(), Error> {
        let manifest = &self.quorum.manifest;
        let quorum = EditionQuorum::find(self.connection, &manifest.name, self.hooks)?;
        if quorum.manifest == *manifest {
            self.quorum = quorum;
        }
        Ok(())
    }

    /// Runs a pass under fresh masks. One that fails is withdrawn, so that it may cost no budget.
    fn run(
        &self,
        pass: &mut dyn Pass,
        slots: Option<Slots>,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError> {
        let (size, count, job) = (pass.size(), pass.count(), Id(random_bytes()?));
        let queries = Queries {
            id: job.0.to_vec().into(),
            table: size.table as u32,
            count: count as u64,
            slots,
        };
        let (manifest, held) = (&self.quorum.manifest, echo(&self.quorum.manifest, &queries));
        let withdrawal = self.calls.call(Kind::Withdraw(queries.clone()));
        let channel = self.calls.channel(move |call| {
            Kind::Query(QueryCall { queries: Some(queries.clone()), call: Some(call) })
        });

        let computed = pass.run(job, held, Dealing::Nobody, &meter.wrap(channel), watcher);
        if computed.is_err() {
            let until = (self.quorum.holders.len(), BRIEFLY);
            _ = self.calls.broadcast(manifest.servers).once(&withdrawal, until, self.hooks);
        }
        computed
    }

    /// Has a further pad dealt for each table whose noise is running low.
    fn refill(&self) -> Result<(), ProtocolError> {
        let manifest = &self.quorum.manifest;
        for (&table, &next) in &self.used_up_to {
            let Some(size) = manifest.table(table) else { continue };
            let ends = self
                .quorum
                .free_slots(table, next, 1, None)
                .into_iter()
                .filter_map(|(slots, _)| slots.pad.as_ref().map(end));
            let last = ends.max().unwrap_or(next);
            if last - next <= size.usual_slots() as u64 / 2 {
                let pad = new_pad(self.connection.name(), size, last, size.usual_slots())?;
                deal(
                    manifest,
                    size,
                    &pad,
                    &self.calls.pad_channel(pad.clone()),
                    &self.hooks.watch(0, 1),
                )?;
            }
        }
        Ok(())
    }
}

impl QueryBackend for Reader<'_> {
    fn manifest(&self) -> &Manifest {
        &self.quorum.manifest
    }

    fn absent(&self) -> Vec<Absence> {
        self.quorum.absent.clone()
    }

    fn afford(&self, count: usize) -> Result<(), PirError> {
        let (manifest, spent, count) = (&self.quorum.manifest, self.spent, count as u64);
        match self.quorum.access().budget.filter(|&budget| spent.saturating_add(count) > budget) {
            Some(budget) => {
                Err(PirError::Budget { name: manifest.name.clone(), budget, spent, count })
            }
            None => Ok(()),
        }
    }

    fn ask(
        &mut self,
        pass: &mut dyn Pass,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, Error> {
        if pass.size().is_open {
            return Ok(self.run(pass, None, meter, watcher)?);
        }
        let mut error =
            ProtocolError::NoNoise { needed: self.quorum.manifest.quorum(), causes: Vec::new() };
        for attempt in 0..PASS_ATTEMPTS {
            if attempt > 1 {
                // Older servers take slots only in order, so machines must get out of step.
                let [jitter] = random_bytes()?;
                std::thread::sleep(BRIEFLY * attempt * u32::from(jitter) / 256);
            }
            if attempt > 0 {
                self.refresh()?;
            }
            let Some(slots) =
                self.take_slots(pass.size(), pass.count(), attempt > 0, meter, watcher)?
            else {
                continue;
            };
            let first = slots.first;
            error = match self.run(pass, Some(slots), meter, watcher) {
                Ok(computed) => return Ok(computed),
                Err(error) => error,
            };
            let wants_other_noise = matches!(&error, ProtocolError::TooFewAnswers { absent, .. }
                if absent.iter().any(|it| DatabaseRefusal::is_about_noise(&it.failure, first)));
            if pass.has_written() || !wants_other_noise {
                break;
            }
        }
        Err(error.into())
    }
}

/// Waits for this member's other processes here, so that they do not pick the same slots.
fn take_turn(
    connection: &Connection,
    name: &str,
    hooks: &Hooks,
) -> Result<Option<Lock>, ProtocolError> {
    let path = connection.credentials().identity.folder().join(format!("{name}.lock"));
    loop {
        match open_or_create(&path).and_then(Lock::try_exclusive) {
            Ok(None) if hooks.interrupted() => return Err(ProtocolError::Interrupted),
            Ok(None) => std::thread::sleep(TICK),
            lock => return Ok(lock.ok().flatten()),
        }
    }
}

/// Does `work` on the current edition. Each attempt sees one edition only.
pub(crate) fn query<T>(
    connection: &Connection,
    name: &str,
    hooks: &Hooks,
    work: impl Fn(&mut dyn QueryBackend, &Hooks) -> Result<T, Error>,
) -> Result<T, Error> {
    let _turn = take_turn(connection, name, hooks)?;
    let mut attempts = 1..=ATTEMPTS;
    loop {
        let quorum = EditionQuorum::find(connection, name, hooks)?;
        // Servers describe a database to its owner too.
        if quorum.access().readers.is_some_and(|it| !it.iter().any(|it| it == connection.name())) {
            let (caller, owner) = (connection.name().into(), quorum.manifest.rights.owner);
            let reason =
                DatabaseRefusal::NotReader { caller, name: name.into(), owner }.to_string();
            return Err(PirError::Refused { reason }.into());
        }
        let (calls, spent) = (
            DatabaseCalls::about(connection.peers(), &quorum.manifest),
            quorum.vouched(|it| it.spent),
        );
        let mut reader =
            Reader { connection, hooks, calls, quorum, used_up_to: BTreeMap::new(), spent };
        let manifest = &reader.quorum.manifest;
        let has_spares = manifest.byzantine == 0 && reader.quorum.holders.len() > manifest.quorum();
        let outcome = hooks.checking_again(has_spares, |hooks| work(&mut reader, hooks));
        let failed = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unavailable);
        if !failed {
            // It is done whatever the outcome, or the servers could tell a missing key by its absence.
            _ = reader.refill();
        }
        if !failed || attempts.next() == Some(ATTEMPTS) {
            return outcome;
        }
    }
}

/// The databases that this member owns or may read.
pub(crate) fn list(connection: &Connection, hooks: &Hooks) -> Result<Vec<Listed>, Error> {
    let listed = |quorum: EditionQuorum| {
        let access = quorum.access();
        Listed {
            delivery: Delivery::new(quorum.manifest.servers, &quorum.absent),
            database: Database(quorum.manifest),
            readers: access.readers.map(|names| names.iter().map(|name| printable(name)).collect()),
            query_budget: access.budget,
        }
    };
    Ok(EditionQuorum::list(connection, hooks)?.into_iter().map(listed).collect())
}
