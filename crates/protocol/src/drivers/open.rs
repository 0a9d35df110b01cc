//! The opener's side of a step: take the first answers, and send the opened value to all.

use std::collections::BTreeSet;
use std::sync::mpsc::channel;
use std::time::Instant;

use crossalign_field::Lane;
use crossalign_transport::{Body, Failure, Reply, Transport};

use super::scatter::Scatter;
use super::watcher::{LAG, TICK};
use crate::roles::{Master, OpenedValue, OpeningTask};
use crate::schedule::WINDOW;
use crate::{Absence, Protocol, ProtocolError, Refusal};

/// A server that misses the value catches up when the step is opened again, to the same value.
pub(super) fn open<L: Lane>(
    protocol: &Protocol<L>,
    transport: &dyn Transport,
    task: &OpeningTask,
    cancelled: &dyn Fn() -> bool,
) -> Result<(), Refusal> {
    let mut value = OpenedValue::new(protocol, task);
    gather(protocol, transport, task, &mut value, cancelled)?;
    let servers = task.servers.iter().copied();
    let mut scatter = Scatter::new(transport, servers, value.stream(protocol, task));
    let (needed, mut enough_since) = (protocol.servers_on_basis(), None);
    scatter.run_while(|scatter| {
        let is_enough = scatter.served() >= needed;
        let moves_on = is_enough && enough_since.get_or_insert_with(Instant::now).elapsed() > LAG;
        !(moves_on || cancelled())
    });
    match scatter.served() >= needed {
        true => Ok(()),
        false if cancelled() => Err(Refusal::Cancelled),
        false => Err(Refusal::Unreached { absent: scatter.absent().collect() }),
    }
}

fn gather<L: Lane>(
    protocol: &Protocol<L>,
    transport: &dyn Transport,
    task: &OpeningTask,
    value: &mut OpenedValue<L>,
    cancelled: &dyn Fn() -> bool,
) -> Result<(), Refusal> {
    let step = &protocol.steps()[task.step].answers;
    let (panels, mut master) = (step.schedule.answer_panels().count(), Master::new(step, value));
    let (mut servers, mut absent) = (task.servers.clone(), Vec::new());
    // The opener computes its own answer in `send`, so the others are asked first.
    servers.sort_by_key(|&server| server == task.opener);
    let (mut asked, (sender, replies), mut waiting_since) = (BTreeSet::new(), channel(), None);
    while master.settled() < panels {
        if cancelled() {
            return Err(Refusal::Cancelled);
        } else if servers.len() < step.threshold {
            return Err(Refusal::Unreached { absent });
        }
        let window = master.settled()..panels.min(master.settled() + WINDOW);
        for (panel, &server) in
            window.clone().flat_map(|panel| servers.iter().map(move |it| (panel, it)))
        {
            if master.wants(panel, server) && asked.insert((panel, server)) {
                let (sender, settled) = (sender.clone(), master.settled());
                let body = Body::Answer { deal: task.deal.id, panel, settled };
                // Nobody listens once the step is decoded, and then the reply does not matter.
                let done = Box::new(move |outcome| _ = sender.send((server, panel, outcome)));
                transport.send(server, task.request(protocol, body), done);
            }
        }
        for (server, panel, outcome) in
            replies.recv_timeout(TICK).into_iter().chain(replies.try_iter())
        {
            let accepted = outcome.and_then(|reply| match reply {
                Reply::Answer { basis, payload } if basis == task.basis => {
                    master.accept(server, panel, payload).map_err(Failure::refused)
                }
                _ => Err(Failure::refused(Refusal::OtherBasis)),
            });
            if let (Err(failure), true) = (accepted, servers.contains(&server)) {
                servers.retain(|&other| other != server);
                absent.push(Absence { server, failure });
            }
        }
        for panel in window {
            let answers = master.answered(panel).len();
            let is_last = !servers.iter().any(|&server| master.wants(panel, server));
            // A spare answer only serves as a check, so all panels together wait a moment for one.
            let mut awaits_spare =
                || waiting_since.get_or_insert_with(Instant::now).elapsed() < LAG;
            if answers < step.threshold || (answers == step.threshold && !is_last && awaits_spare())
            {
                continue;
            }
            match master.decode(panel) {
                Err(ProtocolError::Irreconcilable { .. } | ProtocolError::Impossible { .. })
                    if !is_last => {}
                decoded => decoded?,
            }
        }
    }
    Ok(())
}
