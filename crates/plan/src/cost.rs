//! What a job costs, by formula. A run's report has the metered figures.

use crossalign_codec::{Circuit, Leaf};
use crossalign_field::Shape;
use crossalign_protocol::{Dealing, seed_order};
use crossalign_scheme::{Costs, SchemeParameters};
use crossalign_transport::Party;
use serde::Serialize;

use crate::Workload;

/// Taking in or sending out an element costs a server about this many multiply-adds.
const ELEMENT_COST: f64 = 16.0;

/// The cost of one lane. A narrow lane holds 14 bits of the result: float32 takes four, and float64
/// eight. Seeds are left out, since a job has the same few whatever its lanes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// From all sources to all servers.
    pub upload_bytes: u128,
    /// From one server to another.
    pub between_servers_bytes: u128,
    /// The answers that the master needs.
    pub download_bytes: u128,
    /// The multiply-adds of one server.
    pub work_per_server: u128,
}

/// The bytes that a job's shares and noise take, if the first servers deal.
pub(crate) struct Traffic {
    /// From each operand's source.
    pub(crate) upload: Vec<f64>,
    pub(crate) between_servers: f64,
    /// On each server.
    pub(crate) stored: Vec<f64>,
}

/// A step that is opened.
struct StepLoad {
    answer: f64,
    /// The value that it is opened to.
    opened: f64,
}

/// What one server does in one lane, in elements. Sizes may be far past any integer type. The parts
/// of a program take unequally many lanes, and are spread here over those of its widest step.
pub(crate) struct Load {
    multiply_adds: f64,
    /// Of each operand.
    shares: Vec<f64>,
    pub(crate) answer: f64,
    steps: Vec<StepLoad>,
    servers: usize,
    answers_fetched: f64,
    dealing: Dealing,
    /// How many servers get a seed for shares or a pad, and how many for noise.
    seeded: [usize; 2],
}

impl Load {
    pub(crate) fn new(
        parameters: &SchemeParameters,
        costs: Costs,
        (dealing, seeded): (Dealing, [usize; 2]),
        workload: &Workload,
        rounds: usize,
    ) -> Self {
        let (servers, answers_fetched) =
            (parameters.servers, costs.answers as f64 + 2.0 * parameters.byzantine as f64);
        let empty = Self {
            multiply_adds: 0.0,
            shares: Vec::new(),
            answer: 0.0,
            steps: Vec::new(),
            servers,
            answers_fetched,
            dealing,
            seeded,
        };
        if let Some(circuit) = &workload.circuit {
            return empty.with_circuit(circuit);
        }
        let [m, p, n] = parameters.partition;
        let block = |whole: Shape, [down, across]: [usize; 2]| {
            [whole.rows.div_ceil(down), whole.cols.div_ceil(across)].map(|len| len.max(1) as f64)
        };
        let area = |operand: usize| {
            let [rows, cols] =
                block(workload.operands[operand], if operand == 0 { [m, p] } else { [p, n] });
            rows * cols
        };
        let [rows, cols] = block(workload.output, [m, n]);
        let multiply_adds = workload.map.terms.iter().map(|term| match term.entrywise {
            true => rows * cols * term.factors.len() as f64,
            false => rows * term.factors[1..].iter().copied().map(area).sum::<f64>(),
        });
        let products = rounds as f64 * costs.products as f64;
        Self {
            multiply_adds: products * multiply_adds.sum::<f64>(),
            shares: (0..workload.operands.len()).map(|operand| products * area(operand)).collect(),
            answer: rounds as f64 * rows * cols,
            ..empty
        }
    }

    fn with_circuit(self, circuit: &Circuit) -> Self {
        let part = |lanes: usize| lanes as f64 / circuit.most_lanes() as f64;
        // An input or a result with an empty side travels as one row or column. A step is one row.
        let elements = |Shape { rows, cols }, lanes: usize| {
            rows.max(1) as f64 * cols.max(1) as f64 * part(lanes)
        };
        let of_step = |step: usize| Shape::new(1, circuit.output(step).area());
        let (steps, inputs) = (circuit.steps(), circuit.inputs().into_iter().enumerate());
        let answer = |step: usize| elements(of_step(step), steps[step].lanes);
        let opened = |step: usize| elements(of_step(step), circuit.lanes(Leaf::Result(step)));
        Self {
            multiply_adds: (0..steps.len())
                .map(|step| circuit.work(step) * part(steps[step].lanes))
                .sum(),
            shares: inputs
                .map(|(input, shape)| elements(shape, circuit.lanes(Leaf::Input(input))))
                .collect(),
            answer: elements(circuit.output(circuit.last()), steps[circuit.last()].lanes),
            steps: (0..circuit.last())
                .map(|step| StepLoad { answer: answer(step), opened: opened(step) })
                .collect(),
            ..self
        }
    }

    /// The elements of every dealer's pads, and of the values that the steps are opened to.
    pub(crate) fn between_steps(&self) -> f64 {
        let dealers = self.dealers().len() as f64;
        self.steps.iter().map(|step| dealers * (step.answer + step.opened) + step.opened).sum()
    }

    /// The elements in a server's shares of one operand.
    pub(crate) fn shares_of(&self, operand: usize) -> f64 {
        self.shares[operand]
    }

    /// The elements in all of a server's shares.
    pub(crate) fn shares(&self) -> f64 {
        self.shares.iter().sum()
    }

    fn dealers(&self) -> impl ExactSizeIterator<Item = Party> {
        let (count, party): (_, fn(usize) -> Party) = match self.dealing {
            Dealing::Servers(count) => (count, Party::Server),
            Dealing::Sources => (self.shares.len(), Party::Source),
            Dealing::Nobody => (0, Party::Server),
        };
        (0..count).map(party)
    }

    /// Where an `element` and a `seed` take so many bytes.
    pub(crate) fn traffic(&self, element: f64, seed: f64) -> Traffic {
        let (upload, stored) = (vec![0.0; self.shares.len()], vec![0.0; self.servers]);
        let mut traffic = Traffic { upload, between_servers: 0.0, stored };
        let shares = self
            .shares
            .iter()
            .enumerate()
            .map(|(source, &len)| (Party::Source(source), len, self.seeded[0]));
        let parts = self.dealers().flat_map(|dealer| {
            let pads = self
                .steps
                .iter()
                .map(move |step| (dealer, step.answer + step.opened, self.seeded[0]));
            pads.chain([(dealer, self.answer, self.seeded[1])])
        });
        for step in &self.steps {
            traffic.between_servers +=
                (self.servers - 1) as f64 * element * (step.answer + step.opened);
            traffic.stored.iter_mut().for_each(|stored| *stored += element * step.opened);
        }
        for (sender, len, seeded) in shares.chain(parts) {
            for (place, server) in seed_order(sender, seeded, self.servers).enumerate() {
                let bytes = if place < seeded { seed } else { element * len };
                traffic.stored[server] += bytes;
                match sender {
                    Party::Source(source) => traffic.upload[source] += bytes,
                    _ if sender != Party::Server(server) => traffic.between_servers += bytes,
                    _ => {}
                }
            }
        }
        traffic
    }

    pub(crate) fn cost(&self, element_size: usize) -> Cost {
        let traffic = self.traffic(element_size as f64, 0.0);
        Cost {
            upload_bytes: traffic.upload.iter().sum::<f64>() as u128,
            between_servers_bytes: traffic.between_servers as u128,
            download_bytes: (element_size as f64 * self.answers_fetched * self.answer) as u128,
            work_per_server: self.multiply_adds as u128,
        }
    }

    /// A server's work, with the elements that it takes in, draws or sends counted as multiply-adds.
    pub(crate) fn effort(&self, has_second_round: bool) -> u128 {
        let sent = if has_second_round { self.servers - 1 } else { 1 };
        let elements = self.shares() + (self.dealers().len() + sent) as f64 * self.answer;
        (self.multiply_adds + ELEMENT_COST * elements) as u128
    }
}
