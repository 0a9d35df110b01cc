//! The retrieval code against the conformance suite and known answers, and the packing of records.

use crossalign_codec::{CodeError, Points};
use crossalign_field::{Field, LaneWidth, MachineWord, Matrix, Shape};
use crossalign_pir::{Filter, Parameters, Pir, Records};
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

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_record_comes_back_from_its_own_row_only(
        list in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..40), 1..6),
        width in prop::sample::select(LaneWidth::ALL),
        spoilt: prop::sample::Index,
    ) {
        let mut records = Records::default();
        list.iter().for_each(|record| records.push(record));
        let symbols = Records::symbols_for(width, records.longest());
        let bits = if width == LaneWidth::Wide { 48.0 } else { 13.75 };
        assert!(bits * (symbols - 1) as f64 <= 8.0 * (records.longest() + 8) as f64);
        for (index, record) in list.iter().enumerate() {
            let mut row = Vec::from_iter((0..symbols).map(|place| records.symbol(width, index, place)));
            assert!(row.iter().all(|&symbol| symbol < width.primes()[0]));
            assert_eq!(Records::unpack(width, index, &row).as_ref(), Some(record));
            assert_eq!(Records::unpack(width, index + 1, &row), None);
            row[spoilt.index(symbols)] ^= 1 << 3;
            assert_eq!(Records::unpack(width, index, &row), None);
        }
    }
}

fn sum<W: MachineWord>(filter: &Filter, cells: &[W], key: &str) -> Vec<u64> {
    let symbol = |place: usize| {
        filter
            .probe(key)
            .cells
            .iter()
            .map(|cell| cells[cell * filter.symbols() + place].into())
            .sum::<u64>()
    };
    (0..filter.symbols()).map(|place| symbol(place) % W::WIDTH.primes()[0]).collect()
}

fn check_filter<W: MachineWord>(count: usize) {
    let (keys, mut filter) =
        (Vec::from_iter((0..count).map(|it| format!("key {it}"))), Filter::sized(count, W::WIDTH));
    let cells = filter.build::<W>(&keys).unwrap();
    for (index, key) in keys.iter().enumerate().step_by(1 + count / 200) {
        let (mut found, other) = (sum(&filter, &cells, key), format!("{key} "));
        let missing = sum(&filter, &cells, &other);
        assert!(filter.is_sum(&found) && filter.is_sum(&missing));
        assert_eq!(
            (
                filter.index(&filter.probe(key), &found),
                filter.index(&filter.probe(&other), &missing)
            ),
            (Some(index), None)
        );
        let mut shifted = found.clone();
        shifted[0] = (shifted[0] + 1) % W::WIDTH.primes()[0];
        assert_eq!(
            filter.index(&filter.probe(key), &shifted),
            None,
            "no other record can be slipped in"
        );
        found[index % filter.symbols()] ^= 1;
        assert!(!filter.is_sum(&found));
    }
}

#[test]
fn a_filter_gives_each_key_its_index_and_no_other_key_any() {
    for count in (1..40).chain([1000, 16_381, 16_382, 40_000]) {
        check_filter::<u16>(count);
        check_filter::<u64>(count);
    }
}

#[test]
fn what_a_missing_key_gets_is_uniform() {
    let keys = ["ann", "ben", "cy"].map(String::from);
    // The chi-squared distance from uniform over 16 bins, of the symbol that holds the index.
    let distance = |spoil: fn(&mut u16)| {
        let mut bins = [0_f64; 16];
        for _ in 0..800 {
            let mut filter = Filter::sized(keys.len(), LaneWidth::Narrow);
            let mut cells = filter.build::<u16>(&keys).unwrap();
            let used = Vec::from_iter(keys.iter().flat_map(|key| filter.probe(key).cells));
            cells
                .chunks_mut(filter.symbols())
                .enumerate()
                .filter(|(cell, _)| !used.contains(cell))
                .for_each(|(_, cell)| spoil(&mut cell[0]));
            bins[sum(&filter, &cells, "dee")[0] as usize / 1024] += 1.0;
        }
        bins.iter().map(|count| (count - 50.0).powi(2) / 50.0).sum::<f64>()
    };
    assert!(distance(|_| ()) < 80.0);
    assert!(
        distance(|symbol| *symbol = 0) > 80.0,
        "the twin whose unused cells are zero is caught"
    );
}
