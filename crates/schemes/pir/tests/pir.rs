//! The retrieval code against the conformance suite and known answers, and the packing of records.

use crossalign_codec::{CodeError, Points};
use crossalign_field::{Field, Matrix, Shape};
use crossalign_pir::{Parameters, Pir, Records, scan};
use crossalign_protocol::Builder;
use crossalign_testkit::{Case, KnownAnswers, StatedCosts, Subject, TestRng, reproduce};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

#[derive(Debug)]
struct Retrieval(Parameters);

impl Subject for Retrieval {
    fn draw(rng: &mut TestRng) -> Self {
        Self(Parameters {
            symbols: rng.roll(1..=4),
            colluding: rng.roll(0..=3),
            private: rng.roll(1..=3),
        })
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        let dealers = crossalign_protocol::Dealing::Servers(self.0.colluding + 1);
        Ok(Builder::new(Pir::new(self.0, servers)?, scan()).dealers(dealers))
    }

    fn threshold(&self) -> usize {
        self.0.symbols + self.0.colluding + self.0.private
    }

    /// The download gives the rate L/R, which is 1 − (X+T)/S when S = R.
    fn costs(&self, servers: usize) -> StatedCosts {
        let symbols = self.0.symbols;
        StatedCosts {
            upload: vec![(servers, 1); 2],
            between_servers: (servers - 1, symbols),
            download: (self.threshold(), symbols),
        }
    }

    fn shapes(&self, size: &mut dyn FnMut() -> usize) -> Vec<Shape> {
        let (records, symbols, queries) = (size(), size(), size());
        vec![Shape::new(records, symbols), Shape::new(queries, records)]
    }

    fn plain<F: Field>(&self, inputs: &[&Matrix<F>]) -> Matrix<F> {
        let (records, queries) = (inputs[0], inputs[1]);
        let entry = |i, j| (0..records.rows()).map(|k| queries[(i, k)] * records[(k, j)]).sum();
        Matrix::from_fn(queries.rows(), records.cols(), entry)
    }
}

crossalign_testkit::conformance!(Retrieval);

impl KnownAnswers for Retrieval {
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F> {
        let [symbols, colluding, private] = ["symbols", "x", "t"].map(|name| case.parameter(name));
        Builder::new(
            Pir::with_points(Parameters { symbols, colluding, private }, points).unwrap(),
            scan(),
        )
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

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_record_comes_back_from_its_own_row_only(
        list in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..40), 1..6),
        cut in 0usize..9,
        spoilt: prop::sample::Index,
    ) {
        let mut records = Records::default();
        list.iter().for_each(|record| records.push(record));
        let symbols = Records::symbols_for(records.longest());
        assert!(6 * symbols < records.longest() + 8 + 6);
        for (index, record) in list.iter().enumerate() {
            let (mut row, cut) = (vec![u64::MAX; symbols], cut.min(symbols));
            records.read(index, 0..cut, &mut row);
            records.read(index, cut..symbols, &mut row[cut..]);
            assert_eq!(Records::unpack(index, &row).as_ref(), Some(record));
            assert_eq!(Records::unpack(index + 1, &row), None);
            row[spoilt.index(symbols)] ^= 1 << 20;
            assert_eq!(Records::unpack(index, &row), None);
        }
    }
}
