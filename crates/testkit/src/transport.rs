//! The suite that every transport runs: put a [`Probe`] on each of [`SERVERS`] servers, and call
//! [`check`]. The probes are driven by requests alone, so they may be in other processes.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::mpsc::channel;
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::Duration;

use crossalign_transport::{
    Body, Deal, Failure, HeldDeal, Holdings, Id, Outcome, Party, Payload, Reply, Request,
    SeedBytes, Service, Transport, Upload,
};

/// How many servers the suite needs.
pub const SERVERS: usize = 3;

/// Far longer than any step takes, so that a hang fails the suite.
const DEADLINE: Duration = Duration::from_secs(120);
/// A question about this panel is held until a cancellation comes.
const HELD: usize = 1 << 30;

/// A server that gives back what it was sent.
pub struct Probe {
    index: usize,
    peers: Arc<dyn Transport>,
    panels: Mutex<HashMap<usize, (Id, Payload)>>,
    /// Whether a question is being held.
    holding: (Mutex<bool>, Condvar),
}

impl Probe {
    /// Server `index`, which reaches the others through `peers`.
    pub fn new(index: usize, peers: Arc<dyn Transport>) -> Self {
        Self { index, peers, panels: Mutex::default(), holding: Default::default() }
    }

    /// Waits until a question is held or is not, and then turns that round.
    fn turn(&self, from: bool) -> Outcome {
        let (state, changed) = &self.holding;
        let (mut holding, wait) =
            changed.wait_timeout_while(state.lock().unwrap(), DEADLINE, |it| *it != from).unwrap();
        *holding = !from;
        changed.notify_all();
        if wait.timed_out() { Err(Failure::refused("nothing overtook")) } else { Ok(Reply::Done) }
    }
}

impl Service for Probe {
    fn serve(&self, request: Request) -> Outcome {
        let summary = summary(&request);
        match request.body {
            Body::Status => Ok(Reply::Holdings(holdings(self.index))),
            Body::Share { panel, payload, .. } | Body::Noise { panel, payload, .. } => {
                match self.panels.lock().unwrap().insert(panel, (summary, payload)) {
                    Some(_) => Err(Failure::refused("this panel came twice")),
                    None => Ok(Reply::Stored { complete: panel % 2 == 1 }),
                }
            }
            Body::Seed { seed, .. } => Ok(Reply::Answer {
                basis: summary,
                payload: Payload { bytes: seed.0.to_vec().into(), element_size: 2 },
            }),
            Body::Answer { panel: HELD, .. } => self.turn(false).and_then(|_| self.turn(false)),
            Body::Step { .. } | Body::Open { .. } | Body::Opened { .. } => Ok(Reply::Answer {
                basis: summary,
                payload: request.body.payload().cloned().unwrap_or(Payload::of_words(&[], 1)),
            }),
            Body::Cancel => self.turn(true),
            Body::Answer { panel, .. } => match self.panels.lock().unwrap().remove(&panel) {
                Some((stored, payload)) => Ok(Reply::Answer { basis: stored ^ summary, payload }),
                None => Err(Failure::refused(format!("no panel {panel} ∎"))),
            },
            Body::Deal(deal) => {
                let mut others = (0..SERVERS).filter(|&server| server != self.index);
                others.try_for_each(|to| {
                    call(&*self.peers, to, noise(&deal, self.index)).map(drop)
                })?;
                Ok(Reply::Done)
            }
        }
    }
}

/// Stands for every field of a request but the payload's words.
fn summary(request: &Request) -> Id {
    let mut hasher = DefaultHasher::new();
    format!("{request:?}").hash(&mut hasher);
    Id(u128::from(hasher.finish()).to_le_bytes())
}

fn holdings(server: usize) -> Holdings {
    let id = |byte| Id([byte; 16]);
    let awaited = vec![Party::Source(1), Party::Server(server)];
    Holdings {
        shares: vec![Upload::Missing, Upload::Partial(id(1)), Upload::Complete(id(2))],
        deals: vec![HeldDeal { id: id(3), awaited, runs: id(4), opened: server }],
    }
}

fn request(from: Party, body: Body) -> Request {
    Request { job: Id::default(), lane: 3, from, body }
}

fn payload(seed: usize, words: usize) -> Payload {
    let word = |at: usize| ((at + seed) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    Payload::of_words(&Vec::from_iter((0..words).map(word)), 2)
}

fn share(panel: usize, words: usize) -> Request {
    let body = Body::Share { run: Id([5; 16]), panel, payload: payload(panel, words) };
    request(Party::Source(1), body)
}

fn noise(deal: &Deal, dealer: usize) -> Request {
    let (deal, run) = (deal.clone(), Id([6; 16]));
    request(
        Party::Server(dealer),
        Body::Noise { deal, run, panel: dealer, payload: payload(dealer, 64) },
    )
}

fn question(panel: usize) -> Request {
    request(Party::Master, Body::Answer { deal: Id([7; 16]), panel, settled: panel / 2 })
}

fn call(transport: &dyn Transport, to: usize, request: Request) -> Outcome {
    let (sender, outcome) = channel();
    transport.send(to, request, Box::new(move |outcome| _ = sender.send(outcome)));
    outcome.recv_timeout(DEADLINE).expect("every request ends")
}

/// Asks for a panel, which must be the one that `sent` carried, addressed as it was.
fn fetch(transport: &dyn Transport, server: usize, panel: usize, sent: &Request) {
    let Ok(Reply::Answer { basis, payload }) = call(transport, server, question(panel)) else {
        panic!("a panel was lost");
    };
    assert_eq!(basis, summary(sent) ^ summary(&question(panel)), "a request was changed");
    assert!(Some(&payload) == sent.body.payload(), "a payload was changed");
}

fn seeds_arrive_whole(transport: &dyn Transport) {
    let seed = SeedBytes(std::array::from_fn(|at| 7 * at as u8));
    for deal in [None, Some(Deal { id: Id([8; 16]), dealers: [Party::Source(1)].into() })] {
        let body = Body::Seed { deal, run: Id([9; 16]), seed: seed.clone(), elements: 1 << 40 };
        let sent = request(Party::Source(1), body);
        let Ok(Reply::Answer { basis, payload }) = call(transport, 0, sent.clone()) else {
            panic!("a seed was lost")
        };
        assert!(basis == summary(&sent) && payload.bytes[..] == seed.0, "a request was changed");
    }
}

fn steps_arrive_whole(transport: &dyn Transport) {
    let (deal, basis) = (Id([10; 16]), Id([11; 16]));
    let bodies = [
        Body::Open { deal, basis, servers: vec![0, 2] },
        Body::Opened { deal, basis, panel: 5, payload: payload(5, 6) },
        Body::Answer { deal, panel: 4, settled: 2 },
    ];
    for sent in bodies.map(|body| request(Party::Master, body.in_step(17))) {
        let Ok(Reply::Answer { basis, payload }) = call(transport, 0, sent.clone()) else {
            panic!("a step was lost")
        };
        assert!(
            basis == summary(&sent) && sent.body.payload().is_none_or(|it| *it == payload),
            "a request was changed"
        );
    }
}

fn there_and_back(transport: &dyn Transport, server: usize, panel: usize, words: usize) {
    let stored = call(transport, server, share(panel, words));
    assert_eq!(stored, Ok(Reply::Stored { complete: panel % 2 == 1 }));
    fetch(transport, server, panel, &share(panel, words));
}

/// Runs the suite, with payloads of up to `largest` words.
///
/// # Panics
/// At the first fault.
pub fn check(transport: &dyn Transport, largest: usize) {
    seeds_arrive_whole(transport);
    steps_arrive_whole(transport);
    let status = |server| call(transport, server, request(Party::Master, Body::Status));
    for server in 0..SERVERS {
        assert_eq!(
            status(server),
            Ok(Reply::Holdings(holdings(server))),
            "the wrong server replied"
        );
    }
    assert!(
        matches!(status(SERVERS), Err(Failure::Unreachable { .. })),
        "an absent server replied"
    );
    assert_eq!(call(transport, 0, question(9)), Err(Failure::refused("no panel 9 ∎")));
    for (panel, words) in [0, 2, 1 << 15, largest].into_iter().enumerate() {
        there_and_back(transport, 1, panel, words);
    }
    replies_find_their_callers(transport);
    servers_call_each_other_while_they_serve(transport);
    a_busy_server_holds_up_nothing(transport);
}

fn replies_find_their_callers(transport: &dyn Transport) {
    thread::scope(|scope| {
        for caller in 0..8 {
            let panels = 100 * caller..100 * caller + 30;
            scope.spawn(move || {
                panels.for_each(|it| there_and_back(transport, it % SERVERS, it, 2 * it))
            });
        }
    });
}

fn servers_call_each_other_while_they_serve(transport: &dyn Transport) {
    let deal = Deal { id: Id([8; 16]), dealers: (0..SERVERS).map(Party::Server).collect() };
    thread::scope(|scope| {
        for dealer in 0..SERVERS {
            let order = request(Party::Master, Body::Deal(deal.clone()));
            scope.spawn(move || assert_eq!(call(transport, dealer, order), Ok(Reply::Done)));
        }
    });
    for server in 0..SERVERS {
        for dealer in (0..SERVERS).filter(|&dealer| dealer != server) {
            fetch(transport, server, dealer, &noise(&deal, dealer));
        }
    }
}

fn a_busy_server_holds_up_nothing(transport: &dyn Transport) {
    thread::scope(|scope| {
        let held = scope.spawn(|| call(transport, 0, question(HELD)));
        (0..SERVERS).for_each(|server| there_and_back(transport, server, 50, 16));
        assert!(!held.is_finished(), "a request ended before its server replied");
        assert_eq!(call(transport, 0, request(Party::Master, Body::Cancel)), Ok(Reply::Done));
        assert_eq!(held.join().unwrap(), Ok(Reply::Done));
    });
}
