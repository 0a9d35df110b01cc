//! A small job with many panels and strips, and padding in every direction.

use std::sync::Arc;
use std::sync::mpsc::channel;
use std::thread;
use std::time::Duration;

use crossalign_codec::Map;
use crossalign_field::{Ark, Matrix, Position, Prg, Seed, Shape};
use crossalign_gcsa::{Gcsa, Parameters};
use crossalign_protocol::drivers::{self, Collected, LocalServers, Watcher};
use crossalign_protocol::roles::SourceRole;
use crossalign_protocol::{Absence, Builder, Dealing, Protocol, ProtocolError};
use crossalign_transport::{Body, Fault, Faulty, Outcome, Party, Request, Transport};

pub type F = crossalign_testkit::fields::F51;
pub type Batch = Vec<Matrix<F>>;

pub const R: usize = 5;
pub const DEALINGS: [Dealing; 4] =
    [Dealing::Servers(2), Dealing::Servers(1), Dealing::Sources, Dealing::Nobody];
pub const BATCH: usize = 2;
pub const SHAPES: [Shape; 2] = [Shape::new(5, 3), Shape::new(3, 7)];

/// Far longer than any job here takes, so that a hang fails its test.
const DEADLINE: Duration = Duration::from_secs(60);

pub fn builder(servers: usize) -> Builder<F> {
    let parameters = Parameters { groups: 1, group_size: 1, partition: [1, 2, 1], colluding: 1 };
    assert_eq!(parameters.threshold(), R);
    Builder::new(Gcsa::new(parameters, servers).unwrap(), Map::chain(2)).panels(4, 2)
}

pub fn seeded(seed: u8, block: usize, len: usize) -> Vec<F> {
    let mut values = vec![F::from(0); len];
    Seed::restore([seed; 32]).fill(
        &Ark::<F>::default(),
        Position { purpose: 0, block, offset: 0 },
        &mut values,
    );
    values
}

/// The faults of servers that are sound, but for those listed.
pub fn faults(listed: impl IntoIterator<Item = (usize, Fault)>) -> Vec<Fault> {
    let mut faults = Vec::new();
    for (server, fault) in listed {
        faults.resize(faults.len().max(server + 1), Fault::default());
        faults[server] = fault;
    }
    faults
}

pub fn dies_after(requests: usize) -> Fault {
    Fault { dies_after: Some(requests), ..Fault::default() }
}

pub fn named(absent: &[Absence]) -> Vec<usize> {
    absent.iter().map(|absence| absence.server).collect()
}

pub fn call(transport: &dyn Transport, server: usize, request: Request) -> Outcome {
    let (sender, receiver) = channel();
    transport.send(server, request, Box::new(move |outcome| sender.send(outcome).unwrap()));
    receiver.recv_timeout(DEADLINE).unwrap()
}

#[derive(Clone)]
pub struct Job {
    pub protocol: Arc<Protocol<Ark<F>>>,
    pub inputs: [Batch; 2],
}

impl Job {
    pub fn new(servers: usize, dealers: Dealing) -> Self {
        Self::of(builder(servers).dealers(dealers))
    }

    pub fn of(builder: Builder<F>) -> Self {
        Self {
            protocol: builder.build(&[Ark::default()], BATCH, &SHAPES).unwrap(),
            inputs: Self::inputs(0),
        }
    }

    pub fn inputs(seed: u8) -> [Batch; 2] {
        [0, 1].map(|source| {
            let shape = SHAPES[source];
            let entries = |item| seeded(seed, 2 * item + source, shape.area());
            (0..BATCH).map(|item| Matrix::from_vec(shape.rows, shape.cols, entries(item))).collect()
        })
    }

    pub fn blank() -> Batch {
        vec![Matrix::zeros(SHAPES[0].rows, SHAPES[1].cols); BATCH]
    }

    pub fn product(&self) -> Batch {
        self.inputs[0].iter().zip(&self.inputs[1]).map(|(a, b)| a * b).collect()
    }

    pub fn start(&self, faults: Vec<Fault>) -> Arc<LocalServers> {
        Arc::new(LocalServers::start(&self.protocol, |network| Faulty::new(network, faults)))
    }

    pub fn run(&self, faults: Vec<Fault>) -> Result<Collected, ProtocolError> {
        self.run_on(&self.start(faults), ())
    }

    /// Panics on a hang, and on any product but the plain one.
    pub fn run_on(
        &self,
        servers: &Arc<LocalServers>,
        watcher: impl Watcher + Send + 'static,
    ) -> Result<Collected, ProtocolError> {
        let (job, servers, (sender, receiver)) = (self.clone(), Arc::clone(servers), channel());
        thread::spawn(move || {
            let ([a, b], mut sink) = (&job.inputs, Self::blank());
            let result =
                drivers::compute(&job.protocol, servers.transport(), &[a, b], &mut sink, &watcher);
            sender.send(result.map(|computed| (computed.collected, sink))).unwrap();
        });
        let (collected, product) = receiver.recv_timeout(DEADLINE).expect("the job must end")?;
        assert_eq!(product, self.product());
        Ok(collected)
    }

    /// Sends one source's shares to some servers, under a fixed generator.
    pub fn share(&self, transport: &dyn Transport, source: usize, seed: u8, servers: &[usize]) {
        let generator = Seed::restore([seed; 32]);
        let sharer = SourceRole::new(&self.protocol, source, &self.inputs[source], &generator);
        for panel in 0..self.protocol.schedule().share_panels(source).count() {
            for (&server, request) in servers.iter().zip(sharer.shares(panel, servers).unwrap()) {
                call(transport, server, request).unwrap();
            }
        }
    }

    pub fn order(&self, body: Body) -> Request {
        self.protocol.request(Party::Master, body)
    }
}

pub fn as_words(values: Vec<F>) -> Vec<u64> {
    Protocol::<Ark<F>>::payload(values).words()
}
