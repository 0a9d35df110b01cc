//! What a plan costs, by formula. A run's report has the metered figures.

use crossalign_field::Shape;
use crossalign_protocol::Dealers;
use serde::Serialize;

use crate::Plan;

const BYTES_IN_ELEMENT: f64 = 8.0;

/// Taking in or sending out an element costs a server about this many multiply-adds.
const ELEMENT_COST: f64 = 16.0;

/// The cost of one lane. Integers of up to 50 bits and float32 take one lane, and float64 two.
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

/// What one server does in one lane. Sizes may be far past any integer type.
struct Load {
    multiply_adds: f64,
    shares: f64,
    answer: f64,
}

impl Plan {
    /// The traffic and the work.
    pub fn cost(&self) -> Cost {
        let (load, servers) = (self.load(), self.servers as f64);
        let (sources, dealers) = match self.dealing() {
            Dealers::Servers(count) => (0, count),
            Dealers::Sources => (self.work.operands.len(), 0),
            Dealers::Nobody => (0, 0),
        };
        let answers = match self.scheme.aligns_noise() {
            true => self.threshold() + 2 * self.byzantine,
            false => self.partition[0] * self.partition[2] + self.colluding,
        };
        let bytes = |elements: f64| (BYTES_IN_ELEMENT * elements) as u128;
        Cost {
            upload_bytes: bytes(servers * (load.shares + sources as f64 * load.answer)),
            between_servers_bytes: bytes(dealers as f64 * (servers - 1.0) * load.answer),
            download_bytes: bytes(answers as f64 * load.answer),
            work_per_server: load.multiply_adds as u128,
        }
    }

    /// The bytes of shares and noise that a server keeps for one lane.
    #[cfg(feature = "grpc")]
    pub(crate) fn stored_bytes(&self) -> u64 {
        let load = self.load();
        (BYTES_IN_ELEMENT * (load.shares + self.noise_parts() as f64 * load.answer)) as u64
    }

    /// The bytes that all servers hold for one lane when they share a process.
    pub(crate) fn memory_in_process(&self) -> u64 {
        let load = self.load();
        (BYTES_IN_ELEMENT * self.servers as f64 * (load.shares + load.answer)) as u64
    }

    fn noise_parts(&self) -> usize {
        match self.dealing() {
            Dealers::Servers(count) => count,
            Dealers::Sources => self.work.operands.len(),
            Dealers::Nobody => 0,
        }
    }

    /// Lower is better: a server's work, then the threshold, so that servers of no use stay spare.
    pub(crate) fn rank(&self) -> (u128, usize) {
        let load = self.load();
        // The answer, and as much again for each part of the noise that comes or goes.
        let exchanges =
            if self.scheme.aligns_noise() { 1 + self.noise_parts() } else { 2 * self.servers - 1 };
        let elements = load.shares + exchanges as f64 * load.answer;
        ((load.multiply_adds + ELEMENT_COST * elements) as u128, self.threshold())
    }

    fn load(&self) -> Load {
        let [m, p, n] = self.partition;
        let block = |whole: Shape, [down, across]: [usize; 2]| {
            [whole.rows.div_ceil(down), whole.cols.div_ceil(across)].map(|len| len.max(1) as f64)
        };
        let area = |operand: usize| {
            let [rows, cols] =
                block(self.work.operands[operand], if operand == 0 { [m, p] } else { [p, n] });
            rows * cols
        };
        let [rows, cols] = block(self.work.output, [m, n]);
        let multiply_adds = self.work.terms.iter().map(|term| match term.entrywise {
            true => rows * cols * term.factors.len() as f64,
            false => rows * term.factors[1..].iter().copied().map(area).sum::<f64>(),
        });
        let (rounds, shares) = (self.rounds() as f64, self.rounds() as f64 * self.groups as f64);
        Load {
            multiply_adds: shares * multiply_adds.sum::<f64>(),
            shares: shares * (0..self.work.operands.len()).map(area).sum::<f64>(),
            answer: rounds * rows * cols,
        }
    }
}
