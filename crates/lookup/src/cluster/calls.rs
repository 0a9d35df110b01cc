//! What both sides must derive alike: the calls about a database, and the names of pads and slots.

use std::sync::Arc;

use crossalign_field::random_bytes;
use crossalign_grpc::wire::{
    DatabaseCall, Edition, Pad, PadCall, Queries, call, database_call::Kind, reply,
};
use crossalign_grpc::{Channel, Digest, Hasher, Peers};
use crossalign_protocol::ProtocolError;
use crossalign_protocol::drivers::{self, Reach, Watcher};
use crossalign_transport::{Id, Party, Transport};

use crate::manifest::{LATEST, Manifest};
use crate::table_size::TableSize;
use crossalign_cluster::Broadcast;

/// The job that deals a pad. It covers all that the pad is for, so that no noise serves two.
pub(super) fn pad_job(manifest: &Manifest, pad: &Pad) -> Id {
    let mut hasher = Hasher::new("crossalign pad 1");
    hasher.add(manifest.id).add(&pad.id).add(&pad.reader).add(pad.table.to_le_bytes());
    hasher.add(pad.first_slot.to_le_bytes()).add(pad.slots.to_le_bytes()).finish().id()
}

/// What the answers to these queries are tagged with: the edition, the slots and their noise.
pub(super) fn echo(manifest: &Manifest, queries: &Queries) -> Id {
    let mut hasher = Hasher::new("crossalign queries 1");
    hasher.add(manifest.id).add(queries.table.to_le_bytes()).add(queries.count.to_le_bytes());
    if let Some(slots) = &queries.slots {
        hasher.add(slots.pad.as_ref().map(|pad| pad_job(manifest, pad).0).unwrap_or_default());
        hasher.add(&slots.deal).add(&slots.runs).add(slots.first.to_le_bytes());
    }
    hasher.finish().id()
}

/// An edition's servers, by their numbers in it.
pub(super) fn servers_of(peers: &Peers, manifest: &Manifest) -> Arc<Peers> {
    peers.among(&Vec::from_iter(manifest.server_keys().iter().map(|&key| Digest::from(key))))
}

/// Makes the calls about one database.
#[derive(Clone)]
pub(super) struct DatabaseCalls {
    peers: Arc<Peers>,
    cluster: Digest,
    name: String,
    edition: Vec<u8>,
}

impl DatabaseCalls {
    pub(super) fn about_name(peers: &Arc<Peers>, name: &str) -> Self {
        Self {
            peers: Arc::clone(peers),
            cluster: peers.credentials().cluster.digest(),
            name: name.into(),
            edition: Vec::new(),
        }
    }

    pub(super) fn about(peers: &Arc<Peers>, manifest: &Manifest) -> Self {
        Self {
            edition: manifest.id.into(),
            ..Self::about_name(&servers_of(peers, manifest), &manifest.name)
        }
    }

    pub(super) fn call(&self, kind: Kind) -> call::Kind {
        let cluster = self.cluster.0.to_vec().into();
        let (name, edition) = (self.name.clone(), self.edition.clone().into());
        call::Kind::Database(DatabaseCall {
            name,
            edition,
            cluster,
            version: LATEST,
            kind: Some(kind),
        })
    }

    /// A way to ask the first so many `servers` which editions they have.
    pub(super) fn broadcast(&self, servers: usize) -> Broadcast<Vec<Edition>> {
        Broadcast::new(&self.peers, servers, |reply| match reply {
            reply::Kind::Editions(list) => Some(list.editions),
            _ => None,
        })
    }

    /// The transport whose requests `wrap` puts in their place.
    pub(super) fn channel(
        &self,
        wrap: impl Fn(crossalign_grpc::wire::LaneCall) -> Kind + Send + Sync + 'static,
    ) -> Channel {
        let calls = self.clone();
        Channel::new(&self.peers, move |call| calls.call(wrap(call)))
    }

    pub(super) fn pad_channel(&self, pad: Pad) -> Channel {
        self.channel(move |call| Kind::Pad(PadCall { pad: Some(pad.clone()), call: Some(call) }))
    }
}

/// The id of a pad that is meant for one pass begins with this, so that a reader's other machines
/// leave it alone.
const RESERVED: &[u8] = b"\0one";

pub(super) fn is_reserved(pad: &Pad) -> bool {
    pad.id.starts_with(RESERVED)
}

pub(super) fn reserved(pad: Pad) -> Pad {
    Pad { id: [RESERVED, &pad.id[RESERVED.len()..]].concat().into(), ..pad }
}

/// A pad that has not been dealt yet.
pub(super) fn new_pad(
    reader: &str,
    size: TableSize,
    first_slot: u64,
    slots: usize,
) -> Result<Pad, ProtocolError> {
    let id = random_bytes::<16>()?.to_vec().into();
    Ok(Pad { id, reader: reader.into(), table: size.table as u32, first_slot, slots: slots as u64 })
}

/// Has the servers deal a pad, over a transport that leads to it.
pub(super) fn deal(
    manifest: &Manifest,
    size: TableSize,
    pad: &Pad,
    transport: &dyn Transport,
    watcher: &dyn Watcher,
) -> Result<(), ProtocolError> {
    in_width!(manifest.width(), |W| {
        let protocol =
            size.protocol::<W>(pad.slots as usize, pad_job(manifest, pad), size.dealers())?;
        drivers::prepare(&protocol, transport, Party::Master, Reach::Enough, watcher).map(drop)
    })
}
