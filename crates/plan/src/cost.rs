//! What a job costs, by formula. A run's report has the metered figures.

use crossalign_field::Shape;
use crossalign_protocol::Dealing;
use crossalign_scheme::{Costs, SchemeParameters};
use serde::Serialize;

use crate::Workload;

/// Taking in or sending out an element costs a server about this many multiply-adds.
const ELEMENT_COST: f64 = 16.0;

/// The cost of one lane. A narrow lane holds 14 bits of the result: float32 takes four, and float64 eight.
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

/// What one server does in one lane, in elements. Sizes may be far past any integer type.
pub(crate) struct Load {
    multiply_adds: f64,
    pub(crate) shares: f64,
    pub(crate) answer: f64,
    servers: f64,
    answers_fetched: f64,
    dealing_sources: f64,
    dealing_servers: f64,
}

impl Load {
    pub(crate) fn new(
        parameters: &SchemeParameters,
        costs: Costs,
        dealing: Dealing,
        workload: &Workload,
        rounds: usize,
    ) -> Self {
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
        let multiply_adds = workload.map.0.iter().map(|term| match term.entrywise {
            true => rows * cols * term.factors.len() as f64,
            false => rows * term.factors[1..].iter().copied().map(area).sum::<f64>(),
        });
        let (dealing_sources, dealing_servers) = match dealing {
            Dealing::Servers(count) => (0.0, count as f64),
            Dealing::Sources => (workload.operands.len() as f64, 0.0),
            Dealing::Nobody => (0.0, 0.0),
        };
        let products = rounds as f64 * costs.products as f64;
        Self {
            multiply_adds: products * multiply_adds.sum::<f64>(),
            shares: products * (0..workload.operands.len()).map(area).sum::<f64>(),
            answer: rounds as f64 * rows * cols,
            servers: parameters.servers as f64,
            answers_fetched: costs.answers as f64 + 2.0 * parameters.byzantine as f64,
            dealing_sources,
            dealing_servers,
        }
    }

    /// The elements in all parts of one deal.
    pub(crate) fn noise(&self) -> f64 {
        (self.dealing_sources + self.dealing_servers) * self.answer
    }

    pub(crate) fn cost(&self, element_size: usize) -> Cost {
        let bytes = |elements: f64| (element_size as f64 * elements) as u128;
        Cost {
            upload_bytes: bytes(self.servers * (self.shares + self.dealing_sources * self.answer)),
            between_servers_bytes: bytes(self.dealing_servers * (self.servers - 1.0) * self.answer),
            download_bytes: bytes(self.answers_fetched * self.answer),
            work_per_server: self.multiply_adds as u128,
        }
    }

    /// A server's work, with its traffic counted as multiply-adds.
    pub(crate) fn effort(&self, has_second_round: bool) -> u128 {
        let sent = if has_second_round { self.servers - 1.0 } else { 1.0 };
        let elements = self.shares + self.noise() + sent * self.answer;
        (self.multiply_adds + ELEMENT_COST * elements) as u128
    }
}
