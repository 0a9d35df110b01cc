//! The retrieval code against the conformance suite and known answers.

use crossalign_codec::{CodeError, Points};
use crossalign_field::{Field, Matrix, Shape};
use crossalign_pir::{Parameters, Pir};
use crossalign_protocol::Builder;
use crossalign_testkit::{Case, KnownAnswers, StatedCosts, Subject, TestRng, reproduce};
use serde_json::{Value, json};

#[derive(Debug)]
struct Retrieval(Parameters);

impl Subject for Retrieval {
    fn draw(rng: &mut TestRng) -> Self {
        Self(Parameters {
            symbols: rng.roll(1..=4),
            colluding: rng.roll(0..=3),
            private: rng.roll(1..=3),
            on_grid: rng.roll(0..=1) == 1,
        })
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        let dealers = crossalign_protocol::Dealing::Servers(self.0.colluding + 1);
        Ok(Builder::new(Pir::new(self.0, servers)?, self.0.scan()).dealers(dealers))
    }

    fn threshold(&self) -> usize {
        self.0.symbols + self.0.colluding + self.0.private * if self.0.on_grid { 2 } else { 1 }
    }

    /// The download gives the rate L/R, which is 1 − (X+T)/S when S = R.
    fn costs(&self, servers: usize) -> StatedCosts {
        let symbols = self.0.symbols;
        StatedCosts {
            upload: vec![(servers, 1); 1 + self.0.selectors()],
            between_servers: (servers - 1, symbols),
            download: (self.threshold(), symbols),
        }
    }

    fn shapes(&self, size: &mut dyn FnMut() -> usize) -> Vec<Shape> {
        let (records, symbols, queries) = (size(), size(), size());
        if !self.0.on_grid {
            return vec![Shape::new(records, symbols), Shape::new(queries, records)];
        }
        let [rows, symbols, cols, pairs] =
            [records, symbols, size(), size() % 3].map(|it| it.max(1));
        vec![
            Shape::new(rows, symbols * cols),
            Shape::new(queries, pairs * rows),
            Shape::new(queries, pairs * cols),
        ]
    }

    fn plain<F: Field>(&self, inputs: &[&Matrix<F>]) -> Matrix<F> {
        let (records, queries) = (inputs[0], inputs[1]);
        if let Some(columns) = inputs.get(2) {
            let (rows, pairs) = (records.rows(), queries.cols() / records.rows());
            let cols = columns.cols() / pairs;
            let cells = || (0..pairs * rows).flat_map(|u| (0..cols).map(move |c| (u, c)));
            let entry = |i, j| {
                cells()
                    .map(|(u, c)| {
                        queries[(i, u)]
                            * records[(u % rows, j * cols + c)]
                            * columns[(i, u / rows * cols + c)]
                    })
                    .sum()
            };
            return Matrix::from_fn(queries.rows(), records.cols() / cols, entry);
        }
        let entry = |i, j| (0..records.rows()).map(|k| queries[(i, k)] * records[(k, j)]).sum();
        Matrix::from_fn(queries.rows(), records.cols(), entry)
    }
}

crossalign_testkit::conformance!(Retrieval);

impl KnownAnswers for Retrieval {
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F> {
        let [symbols, colluding, private] = ["symbols", "x", "t"].map(|name| case.parameter(name));
        let parameters = Parameters { symbols, colluding, private, on_grid: false };
        Builder::new(Pir::with_points(parameters, points).unwrap(), parameters.scan())
    }
}

/// Applies `change` to everything that lies so many lists deep.
fn at_depth(value: &mut Value, depth: usize, change: fn(&Value) -> Value) {
    match depth {
        0 => *value = change(value),
        _ => value
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|item| at_depth(item, depth - 1, change)),
    }
}

#[test]
fn known_answers_are_reproduced() {
    // The file has vectors and scalars where the suite takes matrices.
    let column =
        |vector: &Value| vector.as_array().unwrap().iter().map(|entry| json!([entry])).collect();
    let mut cases: Vec<Value> = serde_json::from_str(include_str!("pir.json")).unwrap();
    for case in &mut cases {
        let symbols = case["params"]["symbols"].as_u64().unwrap() as usize;
        case["inputs"][1] = vec![case["inputs"][1].clone(); symbols].into();
        for (key, depth) in [("inputs", 1), ("masks", 2), ("shares", 2)] {
            at_depth(&mut case[key][0], depth, column);
            at_depth(&mut case[key][1], depth, |vector| json!([vector]));
        }
        ["noise", "answers", "output"]
            .into_iter()
            .for_each(|key| at_depth(&mut case[key], 1, |it| json!([[it]])));
    }
    reproduce::<Retrieval>(&Value::from(cases).to_string());
}
