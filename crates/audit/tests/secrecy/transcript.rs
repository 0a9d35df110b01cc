//! One job through the real roles, with chosen randomness, and everything that was sent in it.

use std::sync::{Arc, Mutex, mpsc};

use ark_ff::PrimeField;
use crossalign_field::{Ark, Matrix, Prg, Seed, Shape};
use crossalign_protocol::drivers::LocalServers;
use crossalign_protocol::roles::{Master, SourceRole};
use crossalign_protocol::{Dealing, Protocol};
use crossalign_transport::{
    Body, Callback, Deal, Id, Party, Payload, Reply, Request, SeedBytes, Transport,
};

#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub from: Party,
    pub to: Party,
    pub payload: Payload,
}

/// A seed's sender, its recipient, and the seed.
pub type Handed = (Party, Party, SeedBytes);

struct Recorder<T> {
    network: T,
    messages: Arc<Mutex<Vec<Message>>>,
    seeds: Arc<Mutex<Vec<Handed>>>,
}

impl<T: Transport> Transport for Recorder<T> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        if let Some(payload) = request.body.payload().cloned() {
            let message = Message { from: request.from, to: Party::Server(to), payload };
            self.messages.lock().unwrap().push(message);
        }
        if let Body::Seed { seed, .. } = &request.body {
            self.seeds.lock().unwrap().push((request.from, Party::Server(to), seed.clone()));
        }
        self.network.send(to, request, done);
    }
}

pub struct Transcript<F> {
    pub messages: Vec<Message>,
    pub seeds: Vec<Handed>,
    pub results: Vec<Matrix<F>>,
}

impl<F: PrimeField> Transcript<F> {
    /// Runs a job of one panel. The first servers deal, and the master hears from every server.
    pub fn record<G: Prg<Ark<F>> + 'static>(
        protocol: &Arc<Protocol<Ark<F>>>,
        inputs: &[Vec<Matrix<F>>],
        generator: impl Fn(Party) -> G + Clone + Send + Sync + 'static,
    ) -> Self {
        let messages = Arc::new(Mutex::new(Vec::new()));
        let seeds = Arc::new(Mutex::new(Vec::new()));
        let recorder = |network| Recorder {
            network,
            messages: Arc::clone(&messages),
            seeds: Arc::clone(&seeds),
        };
        let servers = LocalServers::start_with(protocol, recorder, |index, server| {
            let (generator, own) = (generator.clone(), generator(Party::Server(index)));
            let server = server.with_expander(Box::new(move |seed: Seed| own.expand(seed)));
            server.with_entropy(Box::new(move || Ok(Box::new(generator(Party::Server(index))))))
        });
        let call = |server, request| {
            let (sender, outcome) = mpsc::channel();
            servers.transport().send(server, request, Box::new(move |end| _ = sender.send(end)));
            outcome.recv().unwrap().unwrap()
        };

        let everyone: Vec<usize> = (0..protocol.servers()).collect();
        for (index, input) in inputs.iter().enumerate() {
            let generator = generator(Party::Source(index));
            let source = SourceRole::new(protocol, index, input, &generator);
            let noise = source.dealer().map(|dealer| (dealer.seeds(), dealer.parts(0, &everyone)));
            for (mut seeds, requests) in
                noise.into_iter().chain([(source.seeds(), source.shares(0, &everyone).unwrap())])
            {
                for (server, request) in requests.into_iter().enumerate() {
                    let request = seeds.remove(&server).unwrap_or(request);
                    assert_eq!(call(server, request), Reply::Stored { complete: true });
                }
            }
        }

        let dealers =
            if let Dealing::Servers(count) = protocol.dealers() { 0..count } else { 0..0 };
        let by_servers =
            Deal { id: Id::default(), dealers: dealers.clone().map(Party::Server).collect() };
        let deal = protocol.fixed_deal().unwrap_or(by_servers);
        for dealer in dealers {
            call(dealer, protocol.request(Party::Master, Body::Deal(deal.clone())));
        }

        let mut messages = messages.lock().unwrap().clone();
        let Shape { rows, cols } = protocol.schedule().output();
        let mut results = vec![Matrix::zeros(rows, cols); inputs[0].len()];
        let mut master = Master::new(protocol, &mut results);
        for server in everyone {
            let ask = Body::Answer { deal: deal.id, panel: 0, settled: 0 };
            let reply = call(server, protocol.request(Party::Master, ask));
            let Reply::Answer { payload, .. } = reply else { panic!("{reply:?} is no answer") };
            // A broken twin's spare answers need not agree with the others.
            if server < protocol.threshold() {
                master.accept(server, 0, payload.clone()).unwrap();
            }
            messages.push(Message { from: Party::Server(server), to: Party::Master, payload });
        }
        master.decode(0).unwrap();
        let seeds = seeds.lock().unwrap().clone();
        Self { messages, seeds, results }
    }

    pub fn between_servers(&self) -> impl Iterator<Item = &Message> {
        let is_server = |party| matches!(party, Party::Server(_));
        self.messages.iter().filter(move |sent| is_server(sent.from) && is_server(sent.to))
    }
}
