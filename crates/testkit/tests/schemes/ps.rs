//! Polynomial sharing against the paper's Table I.

use crossalign_codec::{CodeError, Map};
use crossalign_field::Field;
use crossalign_protocol::Builder;
use crossalign_ps::{Parameters, PolynomialSharing};
use crossalign_testkit::{StatedCosts, Subject, TestRng};

#[derive(Debug)]
struct TableOne(Parameters);

impl Subject for TableOne {
    fn draw(rng: &mut TestRng) -> Self {
        let partition = [rng.roll(1..=3), rng.roll(1..=2), rng.roll(1..=2)];
        Self(Parameters { partition, colluding: rng.roll(0..=3) })
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        Ok(Builder::new(PolynomialSharing::new(self.0, servers)?, Map::chain(2)))
    }

    fn threshold(&self) -> usize {
        2 * self.0.partition.iter().product::<usize>() + 2 * self.0.colluding - 1
    }

    fn tolerates_stragglers(&self) -> bool {
        false
    }

    fn costs(&self, s: usize) -> StatedCosts {
        let Parameters { partition: [m, p, n], colluding: x } = self.0;
        let (between_servers, download) = ((s * (s - 1), m * n), (m * n + x, m * n));
        StatedCosts { upload: vec![(s, p * m), (s, p * n)], between_servers, download }
    }
}

crossalign_testkit::conformance!(TableOne);
