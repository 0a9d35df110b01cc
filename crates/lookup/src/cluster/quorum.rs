//! What the servers offer a reader: which edition is current, and which slots of noise are free.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use crossalign_grpc::wire::{Edition, Nothing, Pad, Slots, database_call::Kind};
use crossalign_grpc::{DEPARTED, Peers, printable};
use crossalign_protocol::{Absence, ProtocolError};
use crossalign_transport::Failure;

use super::access::Access;
use super::calls::{DatabaseCalls, is_reserved, servers_of};

use crate::PirError;
use crate::manifest::Manifest;
use crossalign_cluster::{BRIEFLY, Broadcast, Connection, TICK, naming_old_servers};
use crossalign_error::Error;
use crossalign_run::Hooks;

/// A server that says it is further ahead than so many slots is not followed, if it may be lying.
const SLOTS_AHEAD: u64 = 1 << 20;

/// One edition, as the servers that offer it describe it to this reader.
pub(super) struct EditionQuorum {
    pub(super) manifest: Manifest,
    pub(super) holders: BTreeMap<usize, Edition>,
    pub(super) absent: Vec<Absence>,
    /// The servers that say that all earlier editions are retired.
    settled: usize,
}

impl EditionQuorum {
    fn all(broadcast: &Broadcast<Vec<Edition>>, peers: &Peers, name: &str) -> Vec<Self> {
        let mut by_manifest = BTreeMap::<&[u8], BTreeMap<usize, &Edition>>::new();
        for (server, editions) in broadcast.up() {
            for edition in editions.iter().filter(|it| it.committed) {
                by_manifest.entry(&edition.manifest).or_default().insert(server, edition);
            }
        }
        let quorum = |(text, servers): (&[u8], BTreeMap<usize, &Edition>)| {
            let manifest = Manifest::decode(text).filter(|it| it.name == name)?;
            let (mut holders, mut absent) = (BTreeMap::new(), Vec::new());
            let (own, failed) = (servers_of(peers, &manifest), unable(broadcast));
            for server in 0..manifest.servers {
                let Some(place) = own.place_of(server) else {
                    absent.push(Absence { server, failure: Failure::unreachable(DEPARTED) });
                    continue;
                };
                let failure = match servers.get(&place) {
                    Some(&edition) if edition.problem.is_empty() => {
                        holders.insert(server, edition.clone());
                        None
                    }
                    Some(edition) => Some(Failure::unreachable(printable(&edition.problem))),
                    None => match failed.iter().find(|it| it.server == place) {
                        Some(failed) => Some(failed.failure.clone()),
                        None => broadcast.up().any(|(up, _)| up == place).then(|| {
                            Failure::unreachable(
                                "it lacks this edition, until the owner stores it again",
                            )
                        }),
                    },
                };
                absent.extend(failure.map(|failure| Absence { server, failure }));
            }
            let settled = servers.values().filter(|it| it.settled).count();
            Some(Self { manifest, holders, absent, settled })
        };
        by_manifest.into_iter().filter_map(quorum).collect()
    }

    fn is_usable(&self) -> bool {
        self.holders.len() >= self.manifest.quorum()
    }

    /// The newest that is usable, or that has made the earlier ones void. One server, or
    /// liars alone, make neither.
    fn current(mut quorums: Vec<Self>) -> Option<Self> {
        let liars = quorums
            .iter()
            .filter(|it| it.is_usable())
            .map(|it| it.manifest.byzantine)
            .max()
            .unwrap_or(0);
        quorums.sort_by_key(|it| {
            let counts = (it.is_usable() && it.holders.len() > liars) || it.settled > liars.max(1);
            // Where none counts, the error should be about the one that most servers hold.
            (
                counts,
                if counts { 0 } else { it.holders.len() },
                it.manifest.rights.sequence,
                it.manifest.id,
            )
        });
        quorums.pop()
    }

    /// Asks all servers, and goes on soon after enough have replied.
    pub(super) fn find(connection: &Connection, name: &str, hooks: &Hooks) -> Result<Self, Error> {
        let (peers, servers) = (connection.peers(), connection.peers().count());
        let calls = DatabaseCalls::about_name(peers, name);
        let (mut broadcast, mut enough_since) = (calls.broadcast(servers), None);
        broadcast.ask(&calls.call(Kind::Describe(Nothing {})));
        loop {
            broadcast.receive(TICK);
            match Self::current(Self::all(&broadcast, peers, name)) {
                _ if hooks.interrupted() => return Err(ProtocolError::Interrupted.into()),
                Some(quorum) if quorum.is_usable() => {
                    if !broadcast.is_asking()
                        || enough_since.get_or_insert_with(Instant::now).elapsed()
                            > hooks.grace(BRIEFLY)
                    {
                        return Ok(quorum);
                    }
                }
                _ if broadcast.is_asking() => {}
                Some(Self { manifest, absent, holders, .. }) => {
                    refusal(&absent, holders.len())?;
                    let (needed, servers) = (manifest.quorum(), manifest.servers);
                    return Err(ProtocolError::TooFewAnswers { needed, servers, absent }.into());
                }
                None => {
                    refusal(&broadcast.absent(), 0)?;
                    return Err(not_found(name, servers, unable(&broadcast)));
                }
            }
        }
    }

    /// The current edition of each database that this member owns or may read.
    pub(super) fn list(connection: &Connection, hooks: &Hooks) -> Result<Vec<Self>, Error> {
        let (peers, servers) = (connection.peers(), connection.peers().count());
        let calls = DatabaseCalls::about_name(peers, "");
        let replies = calls.broadcast(servers).once(
            &calls.call(Kind::List(Nothing {})),
            (1, hooks.patiently()),
            hooks,
        )?;
        ProtocolError::require_servers(
            1,
            servers,
            false,
            naming_old_servers(replies.absent(), "kind"),
        )?;
        let manifests = replies
            .up()
            .flat_map(|(_, editions)| editions)
            .filter_map(|it| Manifest::decode(&it.manifest));
        let names = BTreeSet::from_iter(manifests.map(|it| it.name));
        Ok(names
            .iter()
            .filter_map(|name| Self::current(Self::all(&replies, peers, name)))
            .collect())
    }

    /// The latest change to the readers that more servers know of than may lie.
    pub(super) fn access(&self) -> Access {
        let known =
            Vec::from_iter(self.holders.values().filter_map(|it| Access::decode(&it.access)));
        let believed = known.iter().filter(|&one| {
            known.iter().filter(|&other| other == one).count() > self.manifest.byzantine
        });
        believed
            .max_by_key(|it| it.revision)
            .cloned()
            .unwrap_or_else(|| Access::first(&self.manifest))
    }

    /// Whether so many have lost their record of the readers that all the rest may have missed a change.
    pub(super) fn has_lost_access(&self) -> bool {
        let whole = self.holders.values().filter(|it| !it.access_lost).count();
        whole < self.holders.len() && whole <= self.manifest.servers - self.manifest.quorum()
    }

    /// The largest of the servers' figures that neither liars nor one spare server can have raised.
    pub(super) fn vouched(&self, figure: impl Fn(&Edition) -> u64) -> u64 {
        let mut figures: Vec<u64> = self.holders.values().map(figure).collect();
        figures.sort_unstable_by_key(|&figure| Reverse(figure));
        let spare = self.holders.len().saturating_sub(self.manifest.quorum());
        figures.get(self.manifest.byzantine.max(spare.min(1))).copied().unwrap_or(0)
    }

    pub(super) fn next_slot(&self, table: usize) -> u64 {
        let next = |edition: &Edition| edition.next_slots.get(table).copied().unwrap_or(0);
        let furthest = self.vouched(next).saturating_add(SLOTS_AHEAD);
        self.holders.values().map(next).filter(|&next| next <= furthest).max().unwrap_or(0)
    }

    /// Runs of `count` slots from `next` on, each with the number of servers that hold its noise.
    /// They are in the `reserved` pad, or else in those that are open to any pass.
    pub(super) fn free_slots(
        &self,
        table: usize,
        next: u64,
        count: usize,
        reserved: Option<&Pad>,
    ) -> Vec<(Slots, usize)> {
        let mut found = Vec::<(Slots, usize)>::new();
        for edition in self.holders.values() {
            let mut own = Vec::new();
            for (pad, deals) in
                edition.pads.iter().filter_map(|it| Some((it.pad.as_ref()?, &it.deals)))
            {
                let first = next.max(pad.first_slot);
                let is_wanted = reserved.map_or(!is_reserved(pad), |it| it == pad);
                if is_wanted
                    && pad.table as usize == table
                    && first.saturating_add(count as u64) <= end(pad)
                {
                    own.extend(deals.iter().map(|it| Slots {
                        pad: Some(pad.clone()),
                        deal: it.id.clone(),
                        runs: it.runs.clone(),
                        first,
                    }));
                }
            }
            found
                .iter_mut()
                .filter(|(slots, _)| own.contains(slots))
                .for_each(|(_, holders)| *holders += 1);
            own.retain(|slots| found.iter().all(|(known, _)| known != slots));
            found.extend(own.into_iter().map(|slots| (slots, 1)));
        }
        found.retain(|(_, holders)| *holders >= self.manifest.quorum());
        found
    }
}

/// The servers that failed or refused, and those that may have the database and could not read it.
fn unable(broadcast: &Broadcast<Vec<Edition>>) -> Vec<Absence> {
    let unread = broadcast.up().filter_map(|(server, editions)| {
        let problem = &editions.iter().find(|it| it.manifest.is_empty())?.problem;
        Some(Absence { server, failure: Failure::unreachable(printable(problem)) })
    });
    broadcast.absent().into_iter().chain(unread).collect()
}

pub(super) fn end(pad: &Pad) -> u64 {
    pad.first_slot.saturating_add(pad.slots)
}

/// No server that replied has the name.
pub(super) fn not_found(name: &str, servers: usize, absent: Vec<Absence>) -> Error {
    let place = match absent.len() {
        0 => "on this cluster".into(),
        down if down < servers => format!("on the {} servers that are up", servers - down),
        _ => return ProtocolError::TooFewAnswers { needed: 1, servers, absent }.into(),
    };
    PirError::Unknown { name: name.into(), place }.into()
}

/// The words of the first server that refused, if more than `liars` did.
pub(super) fn refusal(absent: &[Absence], liars: usize) -> Result<(), PirError> {
    let reasons: Vec<&String> = (absent.iter())
        .filter_map(|absence| {
            if let Failure::Refused { reason } = &absence.failure { Some(reason) } else { None }
        })
        .collect();
    if reasons.len() > liars {
        Err(PirError::Refused { reason: reasons[0].clone() })
    } else {
        Ok(())
    }
}
