//! The packing of records, and the filter that finds them by key.

use crossalign_field::{LaneWidth, MachineWord};
use crossalign_pir::{Filter, Records};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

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
