//! EP-NA, with either operand spread out.

use crossalign_codec::{CodeError, Map};
use crossalign_ep::{Ep, Parameters};
use crossalign_field::Field;
use crossalign_protocol::Builder;
use crossalign_testkit::{StatedCosts, Subject, TestRng};

#[derive(Debug)]
struct Product(Parameters);

impl Subject for Product {
    fn draw(rng: &mut TestRng) -> Self {
        let partition = [(); 3].map(|()| rng.roll(1..=3));
        Self(Parameters { partition, colluding: rng.roll(0..=3) })
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        Ok(Builder::new(Ep::new(self.0, servers)?, Map::chain(2)))
    }

    fn threshold(&self) -> usize {
        let Parameters { partition: [m, p, n], colluding: x } = self.0;
        ((m + 1) * (n * p + x)).min((n + 1) * (m * p + x)) - 1
    }

    fn costs(&self, s: usize) -> StatedCosts {
        let [m, p, n] = self.0.partition;
        let download = (self.threshold(), m * n);
        StatedCosts {
            upload: vec![(s, m * p), (s, p * n)],
            between_servers: (s - 1, m * n),
            download,
        }
    }
}

crossalign_testkit::conformance!(Product);

#[test]
fn nine_blocks_take_fifteen_servers() {
    assert_eq!(Parameters { partition: [3, 1, 3], colluding: 1 }.threshold(), 15);
}
