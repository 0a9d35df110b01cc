//! Has the servers deal their noise before there is any data.

use crossalign_field::Field;
use crossalign_transport::{Failure, Party, Transport};

use super::deals::{Deals, holders};
use super::roster::{Errand, Roster};
use super::{Stage, Watcher};
use crate::{Absence, Dealers, Protocol, ProtocolError};

/// Gets every server that is up one and the same deal, at the request of `party`, and gives the
/// servers that are left without. It does nothing unless servers deal noise.
pub fn prepare<F: Field>(
    protocol: &Protocol<F>,
    transport: &dyn Transport,
    party: Party,
    watcher: &dyn Watcher,
) -> Result<Vec<Absence>, ProtocolError> {
    if protocol.reshares || !matches!(protocol.dealers, Dealers::Servers(_)) {
        return Ok(Vec::new());
    }
    let (mut roster, mut deals) = (Roster::new(protocol, transport, party, None), Deals::default());
    let needed = protocol.quorum();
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
        watcher.progress(Stage::Waiting, holders(roster.up()).len(), protocol.servers());
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        roster.require(needed)?;
        if !roster.any_stale()
            && !deals.steer(&roster, roster.up().count(), true)?
            && deals.is_idle()
        {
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
