//! Delivery, metering and simulated faults, all within this process.

mod delivery;
mod faults;
mod meter;
mod topology;

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use crossalign_transport::{
    Body, Callback, Deal, Id, Outcome, Party, Payload, Reply, Request, Transport,
};

const ID: Id = Id([0; 16]);

/// Servers that accept everything, and all give this answer.
struct Answering(Payload);

impl Transport for Answering {
    fn send(&self, _: usize, request: Request, done: Callback) {
        done(Ok(match request.body {
            Body::Answer { .. } => Reply::Answer { basis: ID, payload: self.0.clone() },
            _ => Reply::Done,
        }));
    }
}

/// Keeps each request open until the test ends it.
#[derive(Clone, Default)]
struct Held(Arc<Mutex<Vec<Callback>>>);

impl Held {
    fn finish_newest(&self) {
        let done = self.0.lock().unwrap().pop().unwrap();
        done(Ok(Reply::Done));
    }
}

impl Transport for Held {
    fn send(&self, _: usize, _: Request, done: Callback) {
        self.0.lock().unwrap().push(done);
    }
}

fn payload(elements: usize) -> Payload {
    Payload::of_words(&vec![9; 2 * elements], 2)
}

fn deal() -> Deal {
    Deal { id: ID, dealers: [Party::Server(0)].into() }
}

fn share(payload: Payload) -> Body {
    Body::Share { run: ID, panel: 0, payload }
}

fn noise(payload: Payload) -> Body {
    Body::Noise { deal: deal(), run: ID, panel: 0, payload }
}

fn answer(panel: usize) -> Body {
    Body::Answer { deal: ID, panel, settled: 0 }
}

fn start(net: &impl Transport, from: Party, to: usize, body: Body) -> impl FnOnce() -> Outcome {
    let (sender, receiver) = mpsc::channel();
    let done = move |outcome| drop(sender.send(outcome));
    net.send(to, Request { job: ID, lane: 0, from, body }, Box::new(done));
    move || receiver.recv_timeout(Duration::from_secs(10)).expect("every request ends")
}

fn call(net: &impl Transport, from: Party, to: usize, body: Body) -> Outcome {
    start(net, from, to, body)()
}
