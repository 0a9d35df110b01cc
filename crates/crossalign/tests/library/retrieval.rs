use std::fs;
use std::path::{Path, PathBuf};

use crossalign::pir::{Library, StoreOptions, Table};
use crossalign::{Array, ErrorKind, Warning};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::{TempDir, tempdir};

fn options(change: impl FnOnce(&mut StoreOptions)) -> StoreOptions {
    let mut options = StoreOptions::default();
    change(&mut options);
    options
}

fn stored(table: &Table, options: &StoreOptions) -> (Library, TempDir) {
    let folder = tempdir().unwrap();
    let library = Library::folder(folder.path());
    library.store("db", table, options).unwrap();
    (library, folder)
}

fn share_files(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder.join("db")).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    paths
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_records_come_back_byte_for_byte(
        records in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..70), 1..9),
        picks in prop::collection::vec(any::<prop::sample::Index>(), 0..5),
        (colluding, private, room) in (0usize..3, 1usize..3, 0usize..5),
    ) {
        let options = options(|it| (it.colluding, it.private, it.servers) = (colluding, private, Some(colluding + private + 1 + room)));
        let (library, _folder) = stored(&Table::from_records(&records).unwrap(), &options);
        let indices: Vec<usize> = picks.iter().map(|pick| pick.index(records.len())).collect();
        let expected: Vec<_> = indices.iter().map(|&index| records[index].clone()).collect();
        assert_eq!(library.get("db", &indices).unwrap().records, expected);
    }

    /// Entries and weights are integers times powers of two, so that the true sum is known.
    #[test]
    fn a_sum_of_floats_is_within_its_bound(
        rows in prop::collection::vec((-(1i64 << 52)..1 << 52, -(1i64 << 52)..1 << 52, 0..8i32), 1..7),
        (entry_scale, weight_scale) in (-900..800i32, -90..-40i32),
    ) {
        let entries = rows.iter().map(|&(entry, _, shift)| entry as f64 * 2f64.powi(entry_scale + shift));
        let weights = rows.iter().map(|&(_, weight, _)| weight as f64 * 2f64.powi(weight_scale));
        let [entries, weights] = [entries.collect(), weights.collect()].map(|it: Vec<f64>| Array::from_vec(&[rows.len()], it).unwrap());
        let (library, _folder) = stored(&Table::from_array(&entries).unwrap(), &StoreOptions::default());
        let sum = library.sum("db", &weights).unwrap();
        let unit = 2f64.powi(entry_scale + weight_scale);
        let exact: i128 = rows.iter().map(|&(entry, weight, shift)| (i128::from(entry) * i128::from(weight)) << shift).sum();
        let error = ((sum.array.to_vec::<f64>().unwrap()[0] / unit) as i128 - exact).abs() as f64;
        assert!(error <= sum.report.error_bound / unit);
        assert!(sum.report.error_bound / unit < 2f64.powi(72), "the bound keeps 40 bits of the largest term");
    }
}

#[test]
fn the_metered_rate_is_the_capacity() {
    // With its eight bytes of header, a record is 420 symbols, which every L here divides.
    let table = Table::from_records([[7; 2512], [9; 2512]]).unwrap();
    for (servers, colluding, private) in [(3, 1, 1), (7, 1, 2), (8, 0, 1), (9, 2, 2)] {
        let options = options(|it| {
            (it.servers, it.colluding, it.private) = (Some(servers), colluding, private)
        });
        let elements = stored(&table, &options).0.get("db", &[1]).unwrap().report.elements;
        let symbols = (servers - colluding - private) as u64;
        assert_eq!(420 * servers as u64, elements.download * symbols);
        assert_eq!(elements.upload, [2 * symbols * servers as u64]);
    }
}

#[test]
fn traffic_and_files_do_not_show_a_length() {
    let folder = tempdir().unwrap();
    let library = Library::folder(folder.path());
    let store = |records: &[&[u8]]| {
        library
            .store("db", &Table::from_records(records).unwrap(), &StoreOptions::default())
            .unwrap()
    };
    let even = store(&[&[1; 900][..]; 9]);
    let mut records = [&[][..]; 9];
    records[8] = &[1; 900];
    let uneven = store(&records);
    assert_eq!((even.warnings, uneven.warnings), (vec![], vec![Warning::Padded]));
    assert_eq!(even.database.bytes_per_server(), uneven.database.bytes_per_server());
    let traffic = |index| library.get("db", &[index]).unwrap().report.elements;
    assert_eq!(traffic(0), traffic(8));
}

#[test]
fn integer_sums_are_exact_up_to_the_bound() {
    let (most, matrix) = (1 << 20, Array::from_rows(&[[i64::MAX, -3], [i64::MAX, 5]]).unwrap());
    let (library, _folder) = stored(&Table::from_array(&matrix).unwrap(), &StoreOptions::default());
    let sum = |weights: &[[i64; 2]]| library.sum("db", &Array::from_rows(weights).unwrap());
    assert_eq!(
        sum(&[[1, -1], [0, 1]]).unwrap().array,
        Array::from_rows(&[[0, -8], [i64::MAX, 5]]).unwrap()
    );
    let largest = sum(&[[most, most]]).unwrap().array;
    let Some(crossalign::Values::BigInt(large)) = largest.values() else {
        panic!("the sum is past int64")
    };
    assert_eq!(large[0].to_string(), (i128::from(i64::MAX) << 21).to_string());
    assert!(sum(&[[most + 1, 0]]).unwrap_err().to_string().contains("--weight-bound"));
    let halves = library.sum("db", &Array::from_rows(&[[0.5], [-0.25]]).unwrap()).unwrap();
    assert_eq!(halves.array.to_vec::<f64>().unwrap()[1], -2.75);
    assert_eq!(
        library.get("db", &[1, 0]).unwrap().rows.unwrap(),
        Array::from_rows(&[[i64::MAX, 5], [i64::MAX, -3]]).unwrap()
    );
}

#[test]
fn rows_that_cannot_be_summed_can_still_be_fetched() {
    let (folder, matrix) = (tempdir().unwrap(), Array::from_rows(&[[1.0, f32::INFINITY]]).unwrap());
    let library = Library::folder(folder.path());
    let stored = library
        .store("db", &Table::from_array(&matrix).unwrap(), &StoreOptions::default())
        .unwrap();
    assert_eq!(stored.warnings, [Warning::NoSums]);
    assert_eq!(library.get("db", &[0]).unwrap().rows.unwrap(), matrix);
}

#[test]
fn any_damage_to_a_share_file_is_an_error_or_is_spared() {
    let table = Table::from_records(["one", "two"]).unwrap();
    for stragglers in [0, 1] {
        let (library, folder) = stored(&table, &options(|it| it.stragglers = Some(stragglers)));
        let path = &share_files(folder.path())[1];
        let whole = fs::read(path).unwrap();
        let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat();
        let others = [
            vec![],
            whole[..whole.len() - 8].into(),
            [&whole[..], &[0; 8]].concat(),
            fs::read(&share_files(folder.path())[0]).unwrap(),
        ];
        for damaged in (0..whole.len()).step_by(3).map(flipped).chain(others) {
            fs::write(path, damaged).unwrap();
            match library.get("db", &[1]) {
                Ok(found) => assert_eq!(
                    (stragglers, &*found.records[0], found.lacking[0].server),
                    (1, &b"two"[..], 2)
                ),
                Err(error) => {
                    assert!(stragglers == 0 && error.to_string().contains("server-2"), "{error}")
                }
            }
        }
    }
}

#[test]
fn a_server_that_lies_is_corrected_or_caught() {
    let table = Table::from_records(["one", "two"]).unwrap();
    for byzantine in [0, 1] {
        let (library, folder) = stored(&table, &options(|it| it.byzantine = byzantine));
        let path = &share_files(folder.path())[1];
        let mut bytes = fs::read(path).unwrap();
        let end = bytes.len() - 8;
        bytes[end - 8] ^= 1;
        let sum = u64::from(crc32fast::hash(&bytes[..end]));
        bytes[end..].copy_from_slice(&sum.to_le_bytes());
        fs::write(path, bytes).unwrap();
        match library.get("db", &[0]) {
            Ok(found) => assert_eq!(
                (byzantine, &*found.records[0], found.report.corrupt),
                (1, &b"one"[..], vec![2])
            ),
            Err(error) => assert_eq!((byzantine, error.kind()), (0, ErrorKind::Corrupt)),
        }
    }
}

#[test]
fn a_crash_while_replacing_leaves_one_edition_whole() {
    let (library, folder) =
        stored(&Table::from_records(["old"]).unwrap(), &StoreOptions::default());
    let old: Vec<_> = share_files(folder.path())
        .into_iter()
        .map(|path| (fs::read(&path).unwrap(), path))
        .collect();
    library.store("db", &Table::from_records(["new"]).unwrap(), &StoreOptions::default()).unwrap();
    let new = share_files(folder.path());
    assert_eq!(new.len(), 3);
    fs::copy(&new[2], folder.path().join("kept")).unwrap();
    fs::write(&new[2], &old[2].0).unwrap();
    assert!(library.get("db", &[0]).unwrap_err().to_string().contains("another edition"));

    old.iter().for_each(|(bytes, path)| fs::write(path, bytes).unwrap());
    fs::remove_file(&new[2]).unwrap();
    assert_eq!(library.get("db", &[0]).unwrap().records, [b"old"]);
    fs::copy(folder.path().join("kept"), &new[2]).unwrap();
    assert_eq!(library.get("db", &[0]).unwrap().records, [b"new"]);
}
