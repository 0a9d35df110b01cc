//! Strassen-NA, other bilinear algorithms, and the paper's sign error.

use crossalign_codec::{CodeError, Map, Points};
use crossalign_field::{Ark, Field, Matrix, Shape};
use crossalign_noise::NoiseAligner;
use crossalign_protocol::Builder;
use crossalign_protocol::drivers::{LocalServers, compute};
use crossalign_strassen::{Algorithm, AlgorithmError, PaperNoise, Parameters, Strassen};
use crossalign_testkit::{Case, KnownAnswers, StatedCosts, Subject, TestRng, reproduce};

type F = crossalign_testkit::fields::F51;

const ONE_LEVEL: Parameters = Parameters { levels: 1, groups: 1, group_size: 1, colluding: 1 };

#[derive(Debug)]
struct Batch {
    algorithm: Algorithm,
    parameters: Parameters,
    paper_noise: bool,
}

/// A 1×2 row of blocks times 2×2, in the schoolbook's four products.
fn schoolbook(output: [[i32; 4]; 2]) -> Result<Algorithm, AlgorithmError> {
    let left = (0..4).map(|k| (0..2).map(|j| i32::from(j == k / 2)).collect()).collect();
    let right = (0..4).map(|k| (0..4).map(|block| i32::from(block == k)).collect()).collect();
    Algorithm::new([1, 2, 2], left, right, output.map(Vec::from).into())
}

impl Subject for Batch {
    fn draw(rng: &mut TestRng) -> Self {
        let algorithms = [Algorithm::strassen(), schoolbook([[1, 0, 1, 0], [0, 1, 0, 1]]).unwrap()];
        loop {
            let [levels, groups, group_size] = [(); 3].map(|()| rng.roll(1..=2));
            let parameters = Parameters { levels, groups, group_size, colluding: rng.roll(0..=3) };
            let algorithm = algorithms[rng.roll(0..=1)].clone();
            if parameters.threshold(&algorithm) <= 55 {
                return Self { algorithm, parameters, paper_noise: rng.roll(0..=1) == 1 };
            }
        }
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        let (codec, map) =
            (Strassen::new(&self.algorithm, self.parameters, servers)?, Map::chain(2));
        Ok(if self.paper_noise {
            Builder::aligned(codec, PaperNoise, map)
        } else {
            Builder::new(codec, map)
        })
    }

    fn threshold(&self) -> usize {
        let Parameters { levels, groups, group_size, colluding } = self.parameters;
        self.algorithm.rank(levels) * (groups + 1) * group_size + 2 * colluding - 1
    }

    fn resists_master_with_servers(&self) -> bool {
        !self.paper_noise
    }

    fn costs(&self, s: usize) -> StatedCosts {
        let Parameters { levels, groups: l, group_size: k, .. } = self.parameters;
        let [m, p, n] = self.algorithm.partition(levels);
        let (upload, blocks) = (vec![(s, k * m * p), (s, k * p * n)], l * k * m * n);
        StatedCosts {
            upload,
            between_servers: (s - 1, blocks),
            download: (self.threshold(), blocks),
        }
    }
}

crossalign_testkit::conformance!(Batch);

impl KnownAnswers for Batch {
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F> {
        let [levels, groups, group_size, colluding] =
            ["levels", "ell", "kc", "x"].map(|name| case.parameter(name));
        let parameters = Parameters { levels, groups, group_size, colluding };
        let codec = Strassen::with_points(&Algorithm::strassen(), parameters, points).unwrap();
        Builder::aligned(codec, PaperNoise, Map::chain(2))
    }
}

#[test]
fn known_answers_are_reproduced() {
    reproduce::<Batch>(include_str!("strassen_na.json"));
}

#[test]
fn a_wrong_algorithm_is_refused() {
    let wrong = AlgorithmError::Wrong { left: 1, right: 3, output: 1, found: -1, wanted: 1 };
    assert_eq!(schoolbook([[1, 0, 1, 0], [0, 1, 0, -1]]), Err(wrong));
    let short = Algorithm::new([1, 2, 1], vec![vec![1]], vec![vec![1, 0]], vec![vec![1]]);
    assert_eq!(short, Err(AlgorithmError::Size { table: "left", rows: 1, cols: 2 }));
}

/// The result minus the true product, for n×n matrices.
fn error(builder: Builder<F>, n: usize) -> Matrix<F> {
    let (shape, mut rng) = (Shape::new(n, n), TestRng::new(0));
    let [a, b] = [(); 2].map(|()| vec![rng.matrix(&Ark::<F>::default(), shape)]);
    let protocol = builder.build(&[Ark::default()], 1, &[shape; 2]).unwrap();
    let mut result = vec![Matrix::zeros(n, n)];
    let servers = LocalServers::start(&protocol, |network| network);
    compute(&protocol, servers.transport(), &[&a, &b], &mut result, &()).unwrap();
    let plain = &a[0] * &b[0];
    Matrix::from_fn(n, n, |i, j| result[0][(i, j)] - plain[(i, j)])
}

#[test]
fn two_and_three_levels_give_the_product() {
    for (levels, servers) in [(2, 99), (3, 687)] {
        let codec =
            Strassen::new(&Algorithm::strassen(), Parameters { levels, ..ONE_LEVEL }, servers);
        assert!(error(Builder::new(codec.unwrap(), Map::chain(2)), 9).is_zero());
    }
}

/// The noise Z₁, Z₂, Z₃ on T₁ to T₇ as the paper prints it, but for the sign of Z₁ in T₂.
struct Printed(i32);

impl NoiseAligner<F, Strassen<F>> for Printed {
    fn alignment(&self, codec: &Strassen<F>) -> Matrix<F> {
        let signs =
            [[-1, -1, 1], [self.0, 1, -1], [-1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1]];
        &codec.product_terms() * &Matrix::from_fn(7, 3, |t, z| F::from(signs[t][z]))
    }
}

#[test]
fn the_printed_sign_gives_a_wrong_product_and_the_other_a_right_one() {
    let with = |sign| {
        let codec = Strassen::new(&Algorithm::strassen(), ONE_LEVEL, 15).unwrap();
        Builder::aligned(codec, Printed(sign), Map::chain(2))
    };
    let vanishes = |sign| {
        let protocol = with(sign).build(&[Ark::default()], 1, &[Shape::new(2, 2); 2]).unwrap();
        crossalign_audit::audit(&protocol).unwrap().noise_vanishes
    };
    let printed = error(with(-1), 2);
    let (twice_z1, zero) = (printed[(0, 0)], F::from(0));
    assert_ne!(twice_z1, zero);
    assert_eq!(printed.entries(), [twice_z1, -twice_z1, zero, zero]);
    assert!(error(with(1), 2).is_zero());
    assert!(vanishes(1) && !vanishes(-1));
}
