//! A source on its own, which leaves once the servers have its shares.

use std::time::Duration;

use crossalign_field::Field;
use crossalign_transport::Transport;

use super::spread::Make;
use super::{Spread, Stage, Watcher, require_enough};
use crate::schedule::WINDOW;
use crate::{Absence, Panels, ProtocolError, Source};

/// A spare server that is alive has the time that its panels take at so many bytes a second.
const SLOWEST_LINK: f64 = 25e3;

/// Sends the source's shares, and its noise where sources deal, to every server but the `holders`
/// and the `absent`. Servers that fail are added to `absent`.
///
/// # Errors
/// If too few servers are left, or the input changes. No changed data is sent.
pub fn share<F: Field>(
    source: &Source<F>,
    transport: &dyn Transport,
    holders: &[usize],
    absent: &mut Vec<Absence>,
    watcher: &dyn Watcher,
) -> Result<(), ProtocolError> {
    let protocol = source.protocol;
    let (schedule, needed) = (&protocol.schedule, protocol.servers_needed());
    source.verify()?;
    let mut upload = |stream: Panels, planes: usize, make: Make| {
        let in_flight = (8 * F::WORDS * planes * stream.len.min(WINDOW * stream.step)) as f64;
        let patience = (watcher.patience().saturating_mul(2))
            .saturating_add(Duration::from_secs_f64(in_flight / SLOWEST_LINK));
        let panels = stream.count();
        require_enough(protocol, needed, absent.clone())?;
        let lacks = |s: &usize| !holders.contains(s) && absent.iter().all(|gone| gone.server != *s);
        let lacking = (0..protocol.servers()).filter(lacks);
        let mut spread = Spread::new(transport, lacking, 0..panels, panels, make);
        spread.run_while(|spread| {
            watcher.progress(Stage::Sharing(source.index()), spread.progress().0, panels);
            let enough = holders.len() + spread.served() >= needed;
            !(watcher.interrupted() || (enough && spread.stalled_for() > patience))
        });
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        source.verify()?;
        spread.give_up();
        absent.extend(spread.absent());
        require_enough(protocol, needed, absent.clone())
    };
    if let Some(dealer) = source.dealer() {
        let make: Make = Box::new(move |panel, servers| Ok(dealer.parts(panel, servers)));
        upload(schedule.answer_panels(), 1, make)?;
    }
    let make: Make = Box::new(|panel, servers| source.shares(panel, servers));
    upload(schedule.share_panels(source.index()), schedule.groups(), make)
}
