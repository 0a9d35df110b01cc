//! N-CSA-NA with each of its maps.

use crossalign_codec::{CodeError, Map, Points, Term};
use crossalign_field::{Field, Matrix, Shape};
use crossalign_ncsa::{NCsa, Parameters};
use crossalign_protocol::Builder;
use crossalign_testkit::{Case, KnownAnswers, StatedCosts, Subject, TestRng, reproduce};

#[derive(Debug, Clone, Copy)]
enum Kind {
    Chain,
    Entrywise,
    /// A·B·A − 2·(A∘A) + 3·C, where the operands are A, B, C and U in place of the constant 1.
    Polynomial,
}

#[derive(Debug)]
struct Batch(Parameters, Kind);

fn polynomial() -> Map {
    let term = |coefficient, entrywise, factors: &[usize]| Term {
        coefficient,
        entrywise,
        factors: factors.into(),
    };
    Map::of(vec![term(1, false, &[0, 1, 0]), term(-2, true, &[0, 0]), term(3, false, &[2])])
}

impl Subject for Batch {
    fn draw(rng: &mut TestRng) -> Self {
        let (map, sources) =
            ([Kind::Chain, Kind::Entrywise, Kind::Polynomial][rng.roll(0..=2)], rng.roll(2..=5));
        let (degree, operands) =
            if let Kind::Polynomial = map { (3, 4) } else { (sources, sources) };
        let (groups, group_size, colluding) = (rng.roll(1..=3), rng.roll(1..=3), rng.roll(0..=2));
        Self(Parameters { degree, operands, groups, group_size, colluding }, map)
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        let codec = NCsa::new(self.0, servers)?;
        Ok(match self.1 {
            Kind::Chain => Builder::new(codec, Map::chain(self.0.operands)),
            Kind::Entrywise => Builder::new(codec, Map::entrywise(self.0.operands)),
            Kind::Polynomial => Builder::new(codec, polynomial()),
        })
    }

    fn threshold(&self) -> usize {
        let Parameters { degree: n, groups: l, group_size: k, colluding: x, .. } = self.0;
        k * (n + l - 1) + n * x + 1 - n
    }

    fn costs(&self, s: usize) -> StatedCosts {
        let Parameters { operands, groups: l, group_size: k, .. } = self.0;
        let download = (self.threshold(), l * k);
        StatedCosts { upload: vec![(s, k); operands], between_servers: (s - 1, l * k), download }
    }

    fn shapes(&self, size: &mut dyn FnMut() -> usize) -> Vec<Shape> {
        let sizes: Vec<usize> = (0..=self.0.operands).map(|_| size()).collect();
        let first = Shape::new(sizes[0], sizes[1]);
        match self.1 {
            Kind::Chain => sizes.windows(2).map(|pair| Shape::new(pair[0], pair[1])).collect(),
            Kind::Entrywise => vec![first; self.0.operands],
            Kind::Polynomial => {
                vec![first, Shape::new(sizes[1], sizes[0]), first, Shape::new(1, 1)]
            }
        }
    }

    fn plain<F: Field>(&self, inputs: &[&Matrix<F>]) -> Matrix<F> {
        let a = inputs[0];
        let each = |entry: &dyn Fn((usize, usize)) -> F| {
            Matrix::from_fn(a.rows(), a.cols(), |i, j| entry((i, j)))
        };
        match self.1 {
            Kind::Chain => inputs[1..].iter().fold(a.clone(), |product, next| &product * next),
            Kind::Entrywise => each(&|at| inputs.iter().map(|input| input[at]).product()),
            Kind::Polynomial => {
                let (aba, c, u) = (&(a * inputs[1]) * a, inputs[2], inputs[3][(0, 0)]);
                each(&|at| aba[at] - F::from(2) * a[at] * a[at] * u + F::from(3) * c[at] * u * u)
            }
        }
    }
}

crossalign_testkit::conformance!(Batch);

impl KnownAnswers for Batch {
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F> {
        let [degree, groups, group_size, colluding] =
            ["sources", "ell", "kc", "x"].map(|name| case.parameter(name));
        let parameters = Parameters { degree, operands: degree, groups, group_size, colluding };
        Builder::new(NCsa::with_points(parameters, points).unwrap(), Map::chain(degree))
    }
}

#[test]
fn known_answers_are_reproduced() {
    reproduce::<Batch>(include_str!("n_csa_na.json"));
}

#[test]
fn operands_that_do_not_fit_a_polynomial_are_refused() {
    let fits = |shapes: &[Shape]| polynomial().output_shape(shapes).is_ok();
    let (wide, tall, one) = (Shape::new(2, 3), Shape::new(3, 2), Shape::new(1, 1));
    assert!(fits(&[wide, tall, wide, one]));
    assert!(
        !fits(&[wide, tall, tall, one]) && !fits(&[wide, tall, wide]) && !fits(&[wide, tall, one])
    );
}
