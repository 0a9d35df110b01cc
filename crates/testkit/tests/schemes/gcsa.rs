//! GCSA-NA against Theorem 1 and the known answers.

use crossalign_codec::{CodeError, Map, Points};
use crossalign_field::Field;
use crossalign_gcsa::{Gcsa, PaperNoise, Parameters};
use crossalign_protocol::Builder;
use crossalign_testkit::fields::F5;
use crossalign_testkit::{Case, KnownAnswers, StatedCosts, Subject, TestRng, reproduce};

#[derive(Debug)]
struct Theorem1 {
    parameters: Parameters,
    paper_noise: bool,
}

impl Subject for Theorem1 {
    fn draw(rng: &mut TestRng) -> Self {
        loop {
            let (groups, group_size) = (rng.roll(1..=3), rng.roll(1..=3));
            let (partition, colluding) = ([(); 3].map(|()| rng.roll(1..=3)), rng.roll(0..=3));
            let parameters = Parameters { groups, group_size, partition, colluding };
            if parameters.threshold() <= 60 {
                return Self { parameters, paper_noise: rng.roll(0..=1) == 1 };
            }
        }
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        let (codec, map) = (Gcsa::new(self.parameters, servers)?, Map::chain(2));
        Ok(if self.paper_noise {
            Builder::aligned(codec, PaperNoise, map)
        } else {
            Builder::new(codec, map)
        })
    }

    fn threshold(&self) -> usize {
        let Parameters { groups: l, group_size: k, partition: [m, p, n], colluding } =
            self.parameters;
        match colluding {
            0 => p * m * n * ((l + 1) * k - 1) + p - 1,
            x => p * m * n * (l + 1) * k + 2 * x - 1,
        }
    }

    fn resists_master_with_servers(&self) -> bool {
        !self.paper_noise
    }

    fn costs(&self, s: usize) -> StatedCosts {
        let Parameters { groups: l, group_size: k, partition: [m, p, n], .. } = self.parameters;
        StatedCosts {
            upload: vec![(s, k * p * m), (s, k * p * n)],
            between_servers: (s - 1, l * k * m * n),
            download: (self.threshold(), l * k * m * n),
        }
    }
}

crossalign_testkit::conformance!(Theorem1);

impl KnownAnswers for Theorem1 {
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F> {
        let [groups, group_size, m, p, n, colluding] =
            ["ell", "kc", "m", "p", "n", "x"].map(|name| case.parameter(name));
        let parameters = Parameters { groups, group_size, partition: [m, p, n], colluding };
        Builder::aligned(Gcsa::with_points(parameters, points).unwrap(), PaperNoise, Map::chain(2))
    }
}

#[test]
fn known_answers_are_reproduced() {
    reproduce::<Theorem1>(include_str!("gcsa_na.json"));
}

#[test]
fn a_field_with_too_few_points_is_refused() {
    let parameters = Parameters { groups: 1, group_size: 1, partition: [1; 3], colluding: 1 };
    assert!(Gcsa::<F5>::new(parameters, 4).is_ok());
    assert!(matches!(Gcsa::<F5>::new(parameters, 5), Err(CodeError::FieldTooSmall { .. })));
}
