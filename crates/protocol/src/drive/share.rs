//! A source on its own, which leaves once the servers have its shares.

use std::time::Duration;

use crossalign_field::Field;
use crossalign_transport::Transport;

use super::spread::Make;
use super::{Spread, Stage, Watcher, require_enough};
use crate::{Absence, ProtocolError, Source};

/// How long a source waits for spare servers that acknowledge nothing.
const PATIENCE: Duration = Duration::from_secs(5);

/// Sends the source's shares, and its noise where sources deal, to every server but the `holders`
/// and the `absent`. Servers that fail are added to `absent`.
pub fn share<F: Field>(
    source: &Source<F>,
    transport: &dyn Transport,
    holders: &[usize],
    absent: &mut Vec<Absence>,
    watcher: &dyn Watcher,
) -> Result<(), ProtocolError> {
    let protocol = source.protocol;
    let (schedule, needed) = (&protocol.schedule, protocol.servers_needed());
    let mut upload = |panels: usize, make: Make| {
        require_enough(protocol, needed, absent.clone())?;
        let lacks = |s: &usize| !holders.contains(s) && absent.iter().all(|gone| gone.server != *s);
        let lacking = (0..protocol.servers()).filter(lacks);
        let mut spread = Spread::new(transport, lacking, 0..panels, panels, make);
        spread.run_while(|spread| {
            watcher.progress(Stage::Sharing(source.index()), spread.progress().0, panels);
            let enough = holders.len() + spread.served() >= needed;
            !(watcher.interrupted() || (enough && spread.stalled_for() > PATIENCE))
        });
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        spread.give_up();
        absent.extend(spread.absent());
        require_enough(protocol, needed, absent.clone())
    };
    if let Some(dealer) = source.dealer() {
        let panels = schedule.answer_panels().count();
        upload(panels, Box::new(move |panel, servers| dealer.parts(panel, servers)))?;
    }
    let panels = schedule.share_panels(source.index()).count();
    upload(panels, Box::new(|panel, servers| source.shares(panel, servers)))
}
