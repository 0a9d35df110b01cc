//! What counts as a sign of life, and how long a server may show none.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crossalign_transport::PATIENCE;
use tokio::time::sleep;

use crate::traffic::Traffic;
use crossalign_transport::lock;

/// Two beats of a server's pulse.
const LEAST: Duration = Duration::from_secs(1);

/// Time is counted in ticks, so that time in which this process did not run is not held against a peer.
const TICK: Duration = Duration::from_millis(100);

/// A full queue drops packets. TCP sends a first one again after three round trips, and its answer
/// takes a fourth.
const ROUND_TRIPS: u32 = 4;
/// So that one server that acknowledges late cannot hide the silence of others for long.
const LONGEST_ROUND_TRIP: Duration = Duration::from_secs(10);
/// How long a measured round trip is taken to hold.
const RECENT: Duration = Duration::from_secs(2);

/// Ends once this process has run for `time`.
pub(crate) async fn running_for(time: Duration) {
    for _ in 0..time.as_millis() / TICK.as_millis() {
        sleep(TICK).await;
    }
}

/// One member's patience with all servers.
pub(crate) struct Patience {
    limit: Mutex<Duration>,
    /// The longest recent round trip, and when it was seen. The connections share a line, so one
    /// that has heard nothing yet learns from the others how long the queue on it is.
    round_trip: Mutex<(Duration, Instant)>,
}

impl Patience {
    pub(crate) fn new() -> Self {
        Self { limit: PATIENCE.into(), round_trip: (Duration::ZERO, Instant::now()).into() }
    }

    pub(crate) fn get(&self) -> Duration {
        *lock(&self.limit)
    }

    pub(crate) fn set(&self, limit: Duration) {
        *lock(&self.limit) = limit.max(LEAST);
    }

    /// Ends once `traffic` has shown no life for too long, with the patience that ran out.
    pub(crate) async fn silence(&self, traffic: impl Fn() -> Traffic) -> Duration {
        let mut quiet = Quiet::default();
        loop {
            sleep(TICK).await;
            if let Some(limit) = quiet.tick(traffic(), self) {
                return limit;
            }
        }
    }

    fn recent_round_trip(&self, measured: Option<Duration>) -> Duration {
        let mut longest = lock(&self.round_trip);
        if longest.1.elapsed() > RECENT {
            longest.0 = Duration::ZERO;
        }
        if let Some(measured) = measured.filter(|measured| *measured >= longest.0) {
            *longest = (measured.min(LONGEST_ROUND_TRIP), Instant::now());
        }
        longest.0
    }
}

/// The time since one connection's last sign of life.
#[derive(Default)]
struct Quiet {
    time: Duration,
    /// The longest round trip in that time.
    round_trip: Duration,
    last: Traffic,
    /// The bytes sent when the server was last heard. Its next words may wait for our
    /// acknowledgement, which queues behind these, so their arrival is life. That of later bytes
    /// is not: the kernel of a frozen server takes them too.
    sent_when_heard: u64,
}

impl Quiet {
    fn tick(&mut self, now: Traffic, patience: &Patience) -> Option<Duration> {
        let last = std::mem::replace(&mut self.last, now);
        let heard = (now.read, now.arrived) != (last.read, last.arrived);
        let drained = now.acknowledged > last.acknowledged;
        let round_trip = patience.recent_round_trip(drained.then_some(now.round_trip));
        if heard {
            self.sent_when_heard = now.sent;
        }
        if heard || (drained && last.acknowledged < self.sent_when_heard) {
            (self.time, self.round_trip) = (Duration::ZERO, round_trip);
            return None;
        }
        self.time += TICK;
        self.round_trip = self.round_trip.max(round_trip);
        let limit = patience.get();
        (self.time >= limit.saturating_add(ROUND_TRIPS * self.round_trip)).then_some(limit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tick, from 0, at which a connection with this traffic is given up on.
    fn given_up(patience: &Patience, traffic: impl Fn(u64) -> Traffic) -> Option<u64> {
        let mut quiet = Quiet::default();
        (0..1000).find(|&tick| quiet.tick(traffic(tick), patience).is_some())
    }

    fn heard_once(sent: u64, acknowledged: u64) -> Traffic {
        Traffic { read: 1, sent, acknowledged, ..Traffic::default() }
    }

    #[test]
    fn only_bytes_under_way_when_the_server_last_spoke_count_as_they_drain() {
        let patience = Patience::new();
        assert_eq!(given_up(&patience, |tick| heard_once(tick, tick)), Some(25));
        assert_eq!(given_up(&patience, |tick| heard_once(100 + tick, tick)), Some(125));
        assert_eq!(given_up(&patience, |_| heard_once(100, 0)), Some(25));
    }

    #[test]
    fn packets_count_before_they_can_be_read() {
        let unread = |tick| Traffic { arrived: tick as u32 / 20, ..Traffic::default() };
        assert_eq!(given_up(&Patience::new(), unread), None);
    }

    #[test]
    fn the_queue_that_other_connections_see_is_allowed_for() {
        let patience = Patience::new();
        let beside = |round_trip| {
            given_up(&patience, |_| {
                Quiet::default().tick(Traffic { round_trip, ..heard_once(1, 1) }, &patience);
                heard_once(0, 0)
            })
        };
        assert_eq!(beside(Duration::from_secs(1)), Some(65));
        assert_eq!(beside(Duration::MAX), Some(425));
        patience.set(Duration::MAX);
        assert_eq!(beside(Duration::MAX), None);
    }
}
