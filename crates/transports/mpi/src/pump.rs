//! The one thread of a rank that calls MPI. It never blocks there, so a slow rank holds up no other,
//! and an idle one does not spin.

use std::collections::{BTreeMap, VecDeque};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Source};

use crate::transfer::Transfer;

const SHORTEST_PAUSE: Duration = Duration::from_micros(25);
/// MPI moves data only while it is being called.
const PAUSE_IN_TRANSFER: Duration = Duration::from_micros(200);
const LONGEST_PAUSE: Duration = Duration::from_millis(2);

pub(crate) enum Order {
    Send {
        rank: usize,
        frame: Vec<u64>,
    },
    /// Send nothing more, and end when every rank has been told the same.
    Leave,
    Abort {
        status: i32,
    },
}

/// Transfers by the other rank, oldest first. No queue is empty.
#[derive(Default)]
struct Queues(BTreeMap<usize, VecDeque<Transfer>>);

impl Queues {
    fn push(&mut self, rank: usize, transfer: Transfer) {
        self.0.entry(rank).or_default().push_back(transfer);
    }

    /// Hands over the finished transfers in order, and says whether there were any.
    fn advance(&mut self, mut take: impl FnMut(usize, Vec<u64>, bool)) -> bool {
        let mut any = false;
        self.0.retain(|&rank, queue| {
            while let Some(words) = queue.front_mut().and_then(Transfer::finish) {
                take(rank, words, queue.pop_front().is_some_and(|transfer| transfer.ends_frame));
                any = true;
            }
            !queue.is_empty()
        });
        any
    }
}

pub(crate) fn run(
    world: &SimpleCommunicator,
    orders: &Receiver<Order>,
    mut deliver: impl FnMut(usize, Vec<u64>),
) {
    let (mut sends, mut receives) = (Queues::default(), Queues::default());
    let mut partial = BTreeMap::<usize, Vec<u64>>::new();
    let (mut pause, mut leaving, mut barrier, mut all_sent) = (Duration::ZERO, false, None, false);
    while !(all_sent && receives.0.is_empty()) {
        let first = orders.recv_timeout(pause);
        if matches!(first, Err(RecvTimeoutError::Disconnected)) {
            std::thread::sleep(pause);
        }
        let mut busy = first.is_ok();
        for order in first.into_iter().chain(orders.try_iter()) {
            match order {
                Order::Send { .. } if leaving => {}
                Order::Send { rank, frame } => {
                    sends.push(rank, Transfer::send(frame, world.process_at_rank(rank as i32)));
                }
                Order::Leave => leaving = true,
                Order::Abort { status } => world.abort(status),
            }
        }
        while let Some((message, status)) = world.any_process().immediate_matched_probe() {
            receives.push(status.source_rank() as usize, Transfer::receive(message, status));
            busy = true;
        }
        busy |= sends.advance(|_, _, _| {});
        busy |= receives.advance(|rank, mut words, ends_frame| {
            if let Some(mut start) = partial.remove(&rank) {
                start.append(&mut words);
                words = start;
            }
            if ends_frame { deliver(rank, words) } else { _ = partial.insert(rank, words) }
        });
        // A send ends only once it is matched, so past this barrier no message is left unclaimed.
        if leaving && sends.0.is_empty() && !all_sent {
            barrier = barrier.unwrap_or_else(|| world.immediate_barrier()).test().err();
            all_sent = barrier.is_none();
        }
        let is_idle = sends.0.is_empty() && receives.0.is_empty();
        let longest = if is_idle { LONGEST_PAUSE } else { PAUSE_IN_TRANSFER };
        pause = if busy { Duration::ZERO } else { (2 * pause).clamp(SHORTEST_PAUSE, longest) };
    }
}
