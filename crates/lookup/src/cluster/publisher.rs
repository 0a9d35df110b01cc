//! The publisher's side: stage a new edition, commit it, and only then retire the old one.

use std::time::UNIX_EPOCH;

use crossalign_grpc::wire::{Edition, Nothing, UploadCall, database_call::Kind};
use crossalign_protocol::{Absence, ProtocolError};

use super::access::{Access, MOST};
use super::calls::{DatabaseCalls, deal, new_pad};
use super::quorum::{EditionQuorum, not_found, refusal};
use super::refusal::DatabaseRefusal;
use crate::manifest::Manifest;
use crate::publication::Publication;
use crate::{PirError, ReaderOptions, Readers, StoreOptions, Table};
use crossalign_cluster::{Broadcast, ClusterError, Connection, naming_old_servers};
use crossalign_error::Error;
use crossalign_field::LaneWidth;
use crossalign_run::{Delivery, Hooks};
use crossalign_transport::Failure;

/// With more readers than this, each has its first noise dealt when it first asks.
const READERS_PREPARED: usize = 16;

fn require(manifest: &Manifest, absent: &[Absence]) -> Result<(), ProtocolError> {
    ProtocolError::require_servers(manifest.quorum(), manifest.servers, false, absent.to_vec())
}

/// The number of the next edition, if the name is free or is ours.
fn next_sequence(found: &Broadcast<Vec<Edition>>, manifest: &Manifest) -> Result<u64, PirError> {
    refusal(&found.absent(), manifest.byzantine.max(1))?;
    let editions = found.up().flat_map(|(_, editions)| editions);
    let earlier: Vec<Manifest> = editions.filter_map(|it| Manifest::decode(&it.manifest)).collect();
    // A lying server must not be able to use up the numbers.
    let sequences = earlier.iter().map(|it| it.rights.sequence).filter(|&it| it < 1 << 62);
    // The clock keeps it above an edition that was deleted while some of its servers were down.
    Ok(after(sequences.max()))
}

/// A number above the `last`, and above any that the clock gave before.
fn after(last: Option<u64>) -> u64 {
    let clock = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
    last.map_or(clock, |last| clock.max(last + 1))
}

fn require_members(
    connection: &Connection,
    names: &Option<Vec<String>>,
) -> Result<(), ClusterError> {
    let unknown =
        names.iter().flatten().find(|name| connection.credentials().cluster.member(name).is_none());
    unknown.map_or(Ok(()), |name| Err(ClusterError::NoSuchMember { name: name.clone() }))
}

/// An edition that the servers have.
pub(crate) struct Published {
    pub(crate) manifest: Manifest,
    pub(crate) absent: Vec<Absence>,
    pub(crate) noise_bytes: u64,
    /// Whether it is of version 1 for the sake of old servers.
    pub(crate) fell_back: bool,
    /// Whether the edition that it replaces had a list of readers or a budget, and it has not.
    pub(crate) lifts_limits: bool,
}

fn lifts_limits(found: &Broadcast<Vec<Edition>>, options: &StoreOptions) -> bool {
    let access = |it: &Edition| {
        Access::decode(&it.access).or_else(|| Some(Access::first(&Manifest::decode(&it.manifest)?)))
    };
    let mut earlier =
        found.up().flat_map(|(_, editions)| editions).filter(|it| it.committed).filter_map(access);
    earlier.any(|old| {
        (old.readers.is_some() && options.readers.is_none())
            || (old.budget.is_some() && options.query_budget.is_none())
    })
}

pub(crate) fn store(
    connection: &Connection,
    name: &str,
    table: &Table,
    options: &StoreOptions,
    hooks: &Hooks,
) -> Result<Published, Error> {
    let members = &connection.credentials().cluster;
    let servers = members.servers().len();
    if let Some(asked) = options.servers.filter(|&asked| asked > servers) {
        return Err(ClusterError::Outnumbered { asked, servers }.into());
    }
    require_members(connection, &options.readers)?;
    let mut publication = Publication::new(name, table, options, Some(servers))?;
    connection.cluster.check_connected(publication.manifest.servers, "add links")?;
    if let Some(codes) = &mut publication.manifest.codes {
        codes.servers = members
            .server_keys()
            .into_iter()
            .take(publication.manifest.servers)
            .map(Into::into)
            .collect();
        // Every reader sees the manifest, so the names go apart from it. Version 1 cannot do that.
        publication.manifest.rights.readers.iter_mut().for_each(Vec::clear);
    }
    let (calls, until) = (
        DatabaseCalls::about(connection.peers(), &publication.manifest),
        (publication.manifest.quorum(), hooks.patiently()),
    );
    let everyone = DatabaseCalls::about_name(connection.peers(), name);
    let tell = |servers, kind| everyone.broadcast(servers).once(&calls.call(kind), until, hooks);
    let found = tell(servers, Kind::Describe(Nothing {}))?;
    publication.manifest.rights.sequence = next_sequence(&found, &publication.manifest)?;
    publication.manifest.rights.owner = connection.name().into();

    let manifest = &publication.manifest;
    let staged = tell(manifest.servers, Kind::Stage(manifest.encode().into()))?;
    let mut absent = staged.absent();
    if manifest.version > 1 {
        absent = naming_old_servers(absent, "manifest");
    }
    let met_old = absent != staged.absent();
    if let Err(error) = require(manifest, &absent) {
        // Version 1 would show every reader the keys, so a table with keys never falls back.
        if met_old
            && table.keys.is_none()
            && options.force_nothing()
            && options.lanes != Some(LaneWidth::Narrow)
        {
            let older =
                StoreOptions { lanes: Some(LaneWidth::Wide), no_seeds: true, ..options.clone() };
            return Ok(Published {
                fell_back: true,
                ..store(connection, name, table, &older, hooks)?
            });
        }
        let refused = refusal(&absent, 0).err().filter(|_| !met_old);
        return Err(refused.map_or(error.into(), Error::from));
    }
    for (step, size) in manifest.tables().enumerate() {
        let channel = calls.channel(move |call| {
            Kind::Upload(UploadCall { table: size.table as u32, call: Some(call) })
        });
        publication.share(
            size,
            &channel,
            &mut absent,
            &hooks.watch(step, manifest.tables().count()),
        )?;
    }
    let access = Access {
        revision: 1,
        readers: options.readers.clone(),
        budget: options.query_budget.map(|it| it.min(MOST)),
    };
    let access =
        (access.readers != manifest.rights.readers).then(|| Kind::Access(access.encode().into()));
    for call in access.into_iter().chain([Kind::Commit(Nothing {})]) {
        for failed in tell(manifest.servers, call)?.absent() {
            if absent.iter().all(|known| known.server != failed.server) {
                absent.push(failed);
            }
        }
        require(manifest, &absent)?;
    }
    // A server that refuses still holds shares of the table that this one replaces.
    let kept = tell(servers, Kind::Retire(manifest.rights.sequence))?.absent();
    absent.extend(kept.into_iter().filter(|it| matches!(it.failure, Failure::Refused { .. })));

    let parties = members.members()[servers..].iter().map(|party| party.name.clone());
    let readers = options.readers.clone().unwrap_or_else(|| parties.collect());
    for reader in readers.iter().filter(|_| readers.len() <= READERS_PREPARED) {
        for size in manifest.tables() {
            let pad = new_pad(reader, size, 0, size.usual_slots())?;
            // The database is stored, and a reader who finds no noise has it dealt then.
            _ = deal(manifest, size, &pad, &calls.pad_channel(pad.clone()), &hooks.watch(0, 1));
        }
    }
    // A reader's next pad is dealt before its last is used up.
    let noise_bytes = 2
        * readers.len() as u64
        * manifest.tables().map(|size| size.pad_bytes(size.usual_slots())).sum::<u64>();
    Ok(Published {
        manifest: publication.manifest,
        absent,
        noise_bytes,
        fell_back: false,
        lifts_limits: lifts_limits(&found, options),
    })
}

pub(crate) fn set_readers(
    connection: &Connection,
    name: &str,
    options: &ReaderOptions,
    hooks: &Hooks,
) -> Result<Readers, Error> {
    require_members(connection, &options.readers)?;
    let quorum = EditionQuorum::find(connection, name, hooks)?;
    let (manifest, old) = (&quorum.manifest, quorum.access());
    if manifest.rights.owner != connection.name() {
        let reason =
            DatabaseRefusal::NotOwner { name: name.into(), owner: manifest.rights.owner.clone() }
                .to_string();
        return Err(PirError::Refused { reason }.into());
    }
    if quorum.has_lost_access() && (options.readers.is_none() || options.query_budget.is_none()) {
        return Err(PirError::AccessLost { name: name.into() }.into());
    }
    // It is sent even if nothing changes, which brings any server up to date that missed a change.
    let budget = options.query_budget.unwrap_or(old.budget).map(|budget| budget.min(MOST));
    let new = Access {
        revision: after(Some(old.revision)),
        readers: options.readers.clone().or(old.readers),
        budget,
    };
    let calls = DatabaseCalls::about(connection.peers(), manifest);
    let until = (manifest.quorum(), hooks.patiently());
    let absent = calls
        .broadcast(manifest.servers)
        .once(&calls.call(Kind::Access(new.encode().into())), until, hooks)?
        .absent();
    let absent = naming_old_servers(absent, "kind");
    require(manifest, &absent)?;
    if absent.len() >= manifest.tables().map(|size| size.threshold()).min().unwrap_or(0) {
        let causes = Vec::from_iter(absent.iter().map(Absence::to_string)).join("; ");
        return Err(PirError::ChangeMissed { name: name.into(), causes }.into());
    }
    Ok(Readers {
        readers: new.readers,
        query_budget: new.budget,
        delivery: Delivery::new(manifest.servers, &absent),
    })
}

pub(crate) fn delete(
    connection: &Connection,
    name: &str,
    hooks: &Hooks,
) -> Result<Delivery, Error> {
    let (calls, servers) =
        (DatabaseCalls::about_name(connection.peers(), name), connection.cluster.servers().len());
    let deleted = calls.broadcast(servers).once(
        &calls.call(Kind::Delete(Nothing {})),
        (1, hooks.patiently()),
        hooks,
    )?;
    let absent = deleted.absent();
    if deleted.up().any(|(_, removed)| !removed.is_empty()) {
        return Ok(Delivery::new(servers, &absent));
    }
    refusal(&absent, 0)?;
    Err(not_found(name, servers, absent))
}
