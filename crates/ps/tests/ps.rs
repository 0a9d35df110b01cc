//! Polynomial sharing against the paper's Table I.

use crossalign_audit::conformance::{Costs, Dice, Subject};
use crossalign_codec::{Chain, CodeError, Codec};
use crossalign_field::Field;
use crossalign_protocol::{Builder, Protocol};
use crossalign_ps::{Parameters, PolynomialSharing};

#[derive(Debug)]
struct TableOne(Parameters);

impl Subject for TableOne {
    fn draw(dice: &mut Dice) -> Self {
        let partition = [dice.roll(1..=3), dice.roll(1..=2), dice.roll(1..=2)];
        Self(Parameters { partition, colluding: dice.roll(0..=3) })
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F, impl Codec<F>>, CodeError> {
        Ok(Protocol::builder(PolynomialSharing::new(self.0, servers)?, Chain))
    }

    fn threshold(&self) -> usize {
        2 * self.0.partition.iter().product::<usize>() + 2 * self.0.colluding - 1
    }

    fn tolerates_stragglers(&self) -> bool {
        false
    }

    fn costs(&self, s: usize) -> Costs {
        let Parameters { partition: [m, p, n], colluding: x } = self.0;
        let (between_servers, download) = ((s * (s - 1), m * n), (m * n + x, m * n));
        Costs { upload: vec![(s, p * m), (s, p * n)], between_servers, download }
    }
}

crossalign_audit::conformance!(TableOne);
