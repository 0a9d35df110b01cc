//! Has the servers deal their noise before there is any data.

use std::time::Instant;

use crossalign_field::Field;
use crossalign_transport::{Failure, Party, Transport};

use super::deals::{Deals, holders};
use super::roster::{Errand, Roster};
use super::spread::LAG;
use super::{Stage, Watcher};
use crate::{Absence, Dealers, Protocol, ProtocolError};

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
pub fn prepare<F: Field>(
    protocol: &Protocol<F>,
    transport: &dyn Transport,
    party: Party,
    reach: Reach,
    watcher: &dyn Watcher,
) -> Result<Vec<Absence>, ProtocolError> {
    if protocol.reshares || !matches!(protocol.dealers, Dealers::Servers(_)) {
        return Ok(Vec::new());
    }
    let (mut roster, mut deals) = (Roster::new(protocol, transport, party, None), Deals::default());
    let (needed, mut enough_since) = (protocol.quorum(), None);
    loop {
        roster.probe(|_| !deals.is_idle());
        let mut patient = true;
        while let Some((server, errand, outcome)) = roster.next_event(std::mem::take(&mut patient))
        {
            match errand {
                Errand::Probe { epoch } => roster.note_probe(server, epoch, outcome),
                Errand::Deal { deal } => deals.note(&mut roster, server, deal, outcome),
                Errand::Answer { .. } => {}
            }
        }
        let covered = holders(roster.up()).len();
        watcher.progress(Stage::Waiting, covered, protocol.servers());
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        roster.require(needed)?;
        let dealing = match reach {
            Reach::Everyone => {
                roster.any_stale() || deals.steer(&roster, roster.up().count(), true)?
            }
            Reach::Enough => deals.steer(&roster, needed, true)? || roster.any_stale(),
        };
        let enough = reach == Reach::Enough && covered >= needed;
        let moving_on = enough && enough_since.get_or_insert_with(Instant::now).elapsed() > LAG;
        if moving_on || (!dealing && deals.is_idle()) {
            break;
        }
    }
    let holders = holders(roster.up());
    if holders.len() < needed {
        return Err(ProtocolError::NoNoise { needed, causes: deals.causes() });
    }
    let unreached = roster.up().filter(|(server, _)| !holders.contains(server));
    let failure = Failure::unreachable("the dealers could not reach it");
    let mut lacking = roster.absent();
    lacking.extend(unreached.map(|(server, _)| Absence { server, failure: failure.clone() }));
    lacking.sort_by_key(|absence| absence.server);
    Ok(lacking)
}
