//! The reader's side: find the current edition, take unused slots of noise, ask, and refill.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::File;

use crossalign_field::random_bytes;
use crossalign_fs::Lock;
use crossalign_grpc::wire::{Pad, Queries, QueryCall, Slots, database_call::Kind};
use crossalign_protocol::drive::{Computed, Watcher};
use crossalign_protocol::{Absence, Dealers, ProtocolError};
use crossalign_transport::{Id, Meter, Party};

use super::calls::{Calls, deal, echo, new_pad, reserved, usual_slots};
use super::offer::{Offer, end};
use super::refusal::Refusal;
use crate::cluster::Client;
use crate::cluster::canvass::{BRIEFLY, TICK};
use crate::lanes::in_lane;
use crate::pir::PirError;
use crate::pir::manifest::{Extent, KEYS, Manifest};
use crate::pir::parts::Pass;
use crate::pir::visit::Open;
use crate::progress::Hooks;
use crate::{Error, ErrorKind};

/// A visit is tried again if its edition is replaced or its servers die.
const ATTEMPTS: usize = 3;
/// A pass is tried again with a pad of its own if its noise is damaged, or another machine took it.
const PASS_ATTEMPTS: u32 = 5;

struct Reader<'a> {
    client: &'a Client,
    hooks: &'a Hooks,
    calls: Calls,
    offer: Offer,
    /// For each table that was asked, the slot after the last one used.
    used_up_to: BTreeMap<usize, u64>,
    spent: u64,
}

impl Reader<'_> {
    /// Slots for `count` queries, from a new pad if they must be `apart` or there is none that the
    /// servers all hold.
    fn take_slots(
        &mut self,
        extent: Extent,
        count: usize,
        apart: bool,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Option<Slots>, Error> {
        let next = self
            .offer
            .next_slot(extent.table)
            .max(self.used_up_to.get(&extent.table).copied().unwrap_or(0));
        let pad = match apart {
            true => reserved(new_pad(self.client.name(), extent, next, count)?),
            false => new_pad(self.client.name(), extent, next, count.max(usual_slots(extent)))?,
        };
        let best = |offer: &Offer| {
            let free = offer.free_slots(extent.table, next, count, apart.then_some(&pad));
            free.into_iter().max_by_key(|(slots, holders)| (*holders, Reverse(slots.first)))
        };
        let mut choice = best(&self.offer);
        if choice.as_ref().is_none_or(|(_, holders)| *holders < self.offer.holders.len()) {
            let dealt = self.deal_now(extent, &pad, meter, watcher);
            choice = if choice.is_some() && dealt.is_err() {
                choice
            } else {
                dealt.map(|()| best(&self.offer))?
            };
        }
        self.used_up_to
            .extend(choice.as_ref().map(|(slots, _)| (extent.table, slots.first + count as u64)));
        Ok(choice.map(|(slots, _)| slots))
    }

    fn deal_now(
        &mut self,
        extent: Extent,
        pad: &Pad,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<(), Error> {
        deal(
            &self.offer.manifest,
            extent,
            pad,
            &meter.wrap(self.calls.pad_channel(pad.clone())),
            watcher,
        )?;
        self.refresh()?;
        let held = self.offer.holders.values().flat_map(|it| &it.pads);
        held.filter(|it| it.pad.as_ref() == Some(pad))
            .for_each(|it| meter.count(Party::Server(0), it.from_servers));
        Ok(())
    }

    fn refresh(&mut self) -> Result<(), Error> {
        let manifest = &self.offer.manifest;
        let offer = Offer::find(&self.calls, &manifest.name, manifest.servers, self.hooks)?;
        if offer.manifest == *manifest {
            self.offer = offer;
        }
        Ok(())
    }

    /// Runs a pass under fresh masks. One that fails is withdrawn, so that it may cost no budget.
    fn run(
        &self,
        pass: &mut Pass,
        slots: Option<Slots>,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError> {
        let (extent, count, job) = (pass.extent, pass.queries.len(), Id(random_bytes()?));
        let queries = Queries {
            id: job.0.to_vec().into(),
            table: extent.table as u32,
            count: count as u64,
            slots,
        };
        let (manifest, held) = (&self.offer.manifest, echo(&self.offer.manifest, &queries));
        let withdrawal = self.calls.call(Kind::Withdraw(queries.clone()));
        let channel = self.calls.channel(move |call| {
            Kind::Query(QueryCall { queries: Some(queries.clone()), call: Some(call) })
        });
        let computed = in_lane!(extent.lane, I => {
            let protocol = manifest.protocol::<I>(extent, count, job, Dealers::Nobody)?;
            pass.run(&protocol, held, &meter.wrap(channel), watcher)
        });
        if computed.is_err() {
            let until = (self.offer.holders.len(), BRIEFLY);
            _ = self.calls.canvass(manifest.servers).once(&withdrawal, until, self.hooks);
        }
        computed
    }

    /// Has a further pad dealt for each table whose noise is running low.
    fn refill(&self) -> Result<(), ProtocolError> {
        let manifest = &self.offer.manifest;
        for (&table, &next) in &self.used_up_to {
            let Some(extent) = manifest.table(table) else { continue };
            let ends = self
                .offer
                .free_slots(table, next, 1, None)
                .into_iter()
                .filter_map(|(slots, _)| slots.pad.as_ref().map(end));
            let last = ends.max().unwrap_or(next);
            if last - next <= usual_slots(extent) as u64 / 2 {
                let pad = new_pad(self.client.name(), extent, last, usual_slots(extent))?;
                deal(
                    manifest,
                    extent,
                    &pad,
                    &self.calls.pad_channel(pad.clone()),
                    &self.hooks.watch(0, 1),
                )?;
            }
        }
        Ok(())
    }
}

impl Open for Reader<'_> {
    fn manifest(&self) -> &Manifest {
        &self.offer.manifest
    }

    fn absent(&self) -> Vec<Absence> {
        self.offer.absent.clone()
    }

    fn afford(&self, count: usize) -> Result<(), PirError> {
        let (manifest, spent, count) = (&self.offer.manifest, self.spent, count as u64);
        match manifest.rights.budget.filter(|&budget| spent.saturating_add(count) > budget) {
            Some(budget) => {
                Err(PirError::Budget { name: manifest.name.clone(), budget, spent, count })
            }
            None => Ok(()),
        }
    }

    fn ask(
        &mut self,
        mut pass: Pass,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, Error> {
        if pass.extent.table == KEYS {
            return Ok(self.run(&mut pass, None, meter, watcher)?);
        }
        let mut error =
            ProtocolError::NoNoise { needed: self.offer.manifest.quorum(), causes: Vec::new() };
        for attempt in 0..PASS_ATTEMPTS {
            if attempt > 1 {
                // Older servers take slots only in order, so machines must get out of step.
                let [jitter] = random_bytes().map_err(ProtocolError::from)?;
                std::thread::sleep(BRIEFLY * attempt * u32::from(jitter) / 256);
            }
            if attempt > 0 {
                self.refresh()?;
            }
            let Some(slots) =
                self.take_slots(pass.extent, pass.queries.len(), attempt > 0, meter, watcher)?
            else {
                continue;
            };
            let first = slots.first;
            error = match self.run(&mut pass, Some(slots), meter, watcher) {
                Ok(computed) => return Ok(computed),
                Err(error) => error,
            };
            let wants_other_noise = matches!(&error, ProtocolError::TooFewAnswers { absent, .. }
                if absent.iter().any(|it| Refusal::is_about_noise(&it.failure, first)));
            if pass.has_written || !wants_other_noise {
                break;
            }
        }
        Err(error.into())
    }
}

/// Waits for this member's other processes here, so that they do not pick the same slots.
fn take_turn(client: &Client, name: &str, hooks: &Hooks) -> Result<Option<Lock>, ProtocolError> {
    let path = client.credentials().identity.folder().join(format!("{name}.lock"));
    loop {
        match File::create(&path).and_then(Lock::try_exclusive) {
            Ok(None) if hooks.interrupted() => return Err(ProtocolError::Interrupted),
            Ok(None) => std::thread::sleep(TICK),
            lock => return Ok(lock.ok().flatten()),
        }
    }
}

/// Does `work` on the current edition. Each attempt sees one edition only.
pub(in crate::pir) fn visit<T>(
    client: &Client,
    name: &str,
    hooks: &Hooks,
    work: impl Fn(&mut dyn Open, &Hooks) -> Result<T, Error>,
) -> Result<T, Error> {
    let (_turn, servers) = (take_turn(client, name, hooks)?, client.cluster().servers().len());
    let mut attempts = 1..=ATTEMPTS;
    loop {
        let offer = Offer::find(&Calls::about_name(client.peers(), name), name, servers, hooks)?;
        // Servers describe a database to its owner too.
        if offer
            .manifest
            .rights
            .readers
            .as_ref()
            .is_some_and(|it| !it.iter().any(|it| it == client.name()))
        {
            let (caller, owner) = (client.name().into(), offer.manifest.rights.owner);
            let reason = Refusal::NotReader { caller, name: name.into(), owner }.to_string();
            return Err(PirError::Refused { reason }.into());
        }
        let (calls, spent) =
            (Calls::about(client.peers(), &offer.manifest), offer.vouched(|it| it.spent));
        let mut reader = Reader { client, hooks, calls, offer, used_up_to: BTreeMap::new(), spent };
        let manifest = &reader.offer.manifest;
        let has_spares = manifest.byzantine == 0 && reader.offer.holders.len() > manifest.quorum();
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
