//! Has the servers deal their noise before there is any data.

use std::time::Instant;

use crossalign_field::Lane;
use crossalign_transport::{Failure, Party, Transport};

use super::deals::{Deals, holders};
use super::peers::{PeerTable, RequestKind};
use super::watcher::LAG;
use super::{Stage, Watcher};
use crate::{Absence, Dealing, Protocol, ProtocolError};

/// Whom [`prepare`] waits for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Every server that is up.
    Everyone,
    /// Enough servers to answer. The others get a moment, and their noise may arrive later.
    Enough,
}

/// Gets the servers one and the same deal, at the request of `party`, and gives those that are
/// left without. It does nothing unless servers deal noise.
///
/// # Errors
/// If too few servers get the deal, or the watcher says to stop.
pub fn prepare<L: Lane>(
    protocol: &Protocol<L>,
    transport: &dyn Transport,
    party: Party,
    reach: Reach,
    watcher: &dyn Watcher,
) -> Result<Vec<Absence>, ProtocolError> {
    if protocol.reshares || !matches!(protocol.dealers, Dealing::Servers(_)) {
        return Ok(Vec::new());
    }
    let (mut peers, mut deals) =
        (PeerTable::new(protocol, transport, party, None), Deals::default());
    let (needed, mut enough_since) = (protocol.servers_on_basis(), None);
    loop {
        peers.probe(|_| !deals.is_idle());
        let mut patient = true;
        while let Some((server, kind, outcome)) = peers.next_event(std::mem::take(&mut patient)) {
            match kind {
                RequestKind::Probe { epoch } => peers.note_probe(server, epoch, outcome),
                RequestKind::Deal { deal } => deals.note(&mut peers, server, deal, outcome),
                RequestKind::Open | RequestKind::Answer { .. } => {}
            }
        }
        let covered = holders(peers.up()).len();
        watcher.progress(Stage::Waiting, covered, protocol.servers());
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        peers.require(needed)?;
        let dealing = match reach {
            Reach::Everyone => {
                peers.any_stale() || deals.steer(&peers, peers.up().count(), true)?
            }
            Reach::Enough => deals.steer(&peers, needed, true)? || peers.any_stale(),
        };
        let enough = reach == Reach::Enough && covered >= needed;
        let moving_on = enough && enough_since.get_or_insert_with(Instant::now).elapsed() > LAG;
        if moving_on || (!dealing && deals.is_idle()) {
            break;
        }
    }
    let holders = holders(peers.up());
    if holders.len() < needed {
        return Err(ProtocolError::NoNoise { needed, causes: deals.causes() });
    }
    let unreached = peers.up().filter(|(server, _)| !holders.contains(server));
    let failure = Failure::unreachable("the dealers could not reach it");
    let mut lacking = peers.absent();
    lacking.extend(unreached.map(|(server, _)| Absence { server, failure: failure.clone() }));
    lacking.sort_by_key(|absence| absence.server);
    Ok(lacking)
}
