//! The publisher's side: stage a new edition, commit it, and only then retire the old one.

use std::time::UNIX_EPOCH;

use crossalign_grpc::wire::{Edition, Nothing, UploadCall, database_call::Kind};
use crossalign_protocol::{Absence, ProtocolError};

use super::calls::{DatabaseCalls, deal, new_pad, usual_slots};
use super::quorum::{not_found, refusal};
use crate::manifest::{KEYS, Manifest};
use crate::{PirError, StoreOptions, Table};
use crossalign_cluster::Broadcast;
use crossalign_cluster::{ClusterError, Connection};
use crossalign_error::Error;
use crossalign_run::Delivery;
use crossalign_run::Hooks;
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
    let clock = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
    Ok(sequences.max().map_or(clock, |last| clock.max(last + 1)))
}

pub(crate) fn store(
    connection: &Connection,
    name: &str,
    table: &Table,
    options: &StoreOptions,
    hooks: &Hooks,
) -> Result<(Manifest, Vec<Absence>), Error> {
    let members = &connection.credentials().cluster;
    let servers = members.servers().len();
    if let Some(asked) = options.servers.filter(|&asked| asked > servers) {
        return Err(ClusterError::Outnumbered { asked, servers }.into());
    }
    if let Some(name) = options.readers.iter().flatten().find(|name| members.member(name).is_none())
    {
        return Err(ClusterError::NoSuchMember { name: name.clone() }.into());
    }
    let mut publication = options.publication(name, table, Some(servers))?;
    connection.cluster.check_connected(publication.manifest.servers, "add links")?;
    let (calls, until) = (
        DatabaseCalls::about(connection.peers(), &publication.manifest),
        (publication.manifest.quorum(), hooks.patiently()),
    );
    let tell = |servers, kind| calls.broadcast(servers).once(&calls.call(kind), until, hooks);
    let found = tell(servers, Kind::Describe(Nothing {}))?;
    publication.manifest.rights.sequence = next_sequence(&found, &publication.manifest)?;
    publication.manifest.rights.owner = connection.name().into();

    let manifest = &publication.manifest;
    let staged = tell(manifest.servers, Kind::Stage(manifest.encode().into()))?;
    let mut absent = staged.absent();
    if let Err(error) = require(manifest, &absent) {
        return Err(refusal(&absent, 0).err().map_or(error.into(), Error::from));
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
    for failed in tell(manifest.servers, Kind::Commit(Nothing {}))?.absent() {
        if absent.iter().all(|known| known.server != failed.server) {
            absent.push(failed);
        }
    }
    require(manifest, &absent)?;
    // A server that refuses still holds shares of the table that this one replaces.
    let kept = tell(servers, Kind::Retire(manifest.rights.sequence))?.absent();
    absent.extend(kept.into_iter().filter(|it| matches!(it.failure, Failure::Refused { .. })));

    let parties = members.members()[servers..].iter().map(|party| party.name.clone());
    let readers = options.readers.clone().unwrap_or_else(|| parties.collect());
    for reader in readers.iter().filter(|_| readers.len() <= READERS_PREPARED) {
        for size in manifest.tables().filter(|size| size.table != KEYS) {
            let pad = new_pad(reader, size, 0, usual_slots(size))?;
            // The database is stored, and a reader who finds no noise has it dealt then.
            _ = deal(manifest, size, &pad, &calls.pad_channel(pad.clone()), &hooks.watch(0, 1));
        }
    }
    Ok((publication.manifest, absent))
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
