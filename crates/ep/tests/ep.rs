//! EP-NA, with either operand spread out.

use crossalign_audit::conformance::{Costs, Dice, Subject};
use crossalign_codec::{Chain, CodeError, Codec};
use crossalign_ep::{Ep, Parameters};
use crossalign_field::Field;
use crossalign_protocol::{Builder, Protocol};

#[derive(Debug)]
struct Product(Parameters);

impl Subject for Product {
    fn draw(dice: &mut Dice) -> Self {
        let partition = [(); 3].map(|()| dice.roll(1..=3));
        Self(Parameters { partition, colluding: dice.roll(0..=3) })
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F, impl Codec<F>>, CodeError> {
        Ok(Protocol::builder(Ep::new(self.0, servers)?, Chain))
    }

    fn threshold(&self) -> usize {
        let Parameters { partition: [m, p, n], colluding: x } = self.0;
        ((m + 1) * (n * p + x)).min((n + 1) * (m * p + x)) - 1
    }

    fn costs(&self, s: usize) -> Costs {
        let [m, p, n] = self.0.partition;
        let download = (self.threshold(), m * n);
        Costs { upload: vec![(s, m * p), (s, p * n)], between_servers: (s - 1, m * n), download }
    }
}

crossalign_audit::conformance!(Product);

#[test]
fn nine_blocks_take_fifteen_servers() {
    assert_eq!(Parameters { partition: [3, 1, 3], colluding: 1 }.threshold(), 15);
}
