use std::fs;
use std::path::{Path, PathBuf};

use crossalign::pir::{Form, Library, StoreOptions, Table};
use crossalign::{Array, ErrorKind, LaneWidth, Warning};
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
    // With its eight bytes of header, a record is 420 wide symbols or 1680 narrow ones, which every L here divides.
    for (lanes, len, total) in [(LaneWidth::Wide, 2512, 420), (LaneWidth::Narrow, 2879, 1680)] {
        let table = Table::from_records([vec![7; len], vec![9; len]]).unwrap();
        for (servers, colluding, private) in [(3, 1, 1), (7, 1, 2), (8, 0, 1), (9, 2, 2)] {
            let options = options(|it| {
                (it.servers, it.colluding, it.private, it.lanes) =
                    (Some(servers), colluding, private, Some(lanes))
            });
            let elements = stored(&table, &options).0.get("db", &[1]).unwrap().report.elements;
            let symbols = (servers - colluding - private) as u64;
            assert_eq!(total * servers as u64, elements.download * symbols);
            assert_eq!(elements.upload, [2 * symbols * servers as u64]);
        }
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

fn people(count: usize) -> Table<'static> {
    let table = Table::from_records((0..count).map(|it| format!("person {it}"))).unwrap();
    table.with_keys((0..count).map(|it| format!("{it}@example.org"))).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn keys_are_found_in_either_form_and_a_missing_one_moves_the_same(
        count in 1usize..400,
        pick: prop::sample::Index,
        (form, lanes, no_seeds) in (prop::sample::select(Form::ALL), prop::sample::select(LaneWidth::ALL), any::<bool>()),
        (colluding, private, parts, byzantine) in (0usize..3, 1usize..3, 1usize..4, 0usize..2),
    ) {
        let options = options(|it| {
            (it.form, it.lanes, it.no_seeds) = (Some(form), Some(lanes), no_seeds);
            (it.colluding, it.private, it.parts, it.byzantine) = (colluding, private, Some(parts), byzantine);
        });
        let ((library, _folder), index) = (stored(&people(count), &options), pick.index(count));
        let [found, missing] = [format!("{index}@example.org"), "nobody".into()].map(|key| library.find("db", &[key]).unwrap());
        assert_eq!((&found.records, &missing.missing), (&vec![format!("person {index}").into_bytes()], &vec!["nobody".to_owned()]));
        assert_eq!(found.report.threshold, parts + colluding + private * if form == Form::Grid { 2 } else { 1 });
        assert_eq!(library.get("db", &[index]).unwrap().records, found.records);
        if byzantine == 0 {
            assert_eq!(found.report.bytes, missing.report.bytes);
            let (bytes, stated) = (&found.report.bytes, found.database.lookup_bytes());
            // Noise that travels as seeds is dealt for many queries at once on a cluster, and here for each.
            let seeds = if no_seeds { 0 } else { 2 * 32 * (colluding + 1) * found.database.servers() };
            assert!((stated..=stated + seeds as u64).contains(&(bytes.upload[0] + bytes.download + bytes.between_servers)), "{stated} {bytes:?}");
        }
    }
}

#[test]
fn the_planner_picks_the_form_by_the_table() {
    let planned = |table: &Table, change: fn(&mut StoreOptions)| {
        let database = Library::folder(tempdir().unwrap().path())
            .store("db", table, &options(change))
            .unwrap()
            .database;
        (database.servers(), database.grid(), database.parts(), database.lookup_bytes())
    };
    let (large, long) = (people(40_000), Table::from_records(vec![vec![1; 50_000]; 9]).unwrap());
    assert!(matches!(planned(&large, |_| ()), (4, Some([200, 200]), 1, ..12_000)));
    assert!(matches!(planned(&large, |it| it.servers = Some(3)), (3, None, 1, 300_000..)));
    assert!(matches!(
        planned(&large, |it| it.grid = Some([40, 1000])),
        (4, Some([40, 1000]), 1, _)
    ));
    assert!(matches!(planned(&people(50), |_| ()), (3, None, 1, _)));
    assert!(matches!(planned(&long, |it| it.servers = Some(6)), (6, None, 4, _)));
    let refusal = |change: fn(&mut StoreOptions)| {
        Library::folder("unused").store("db", &long, &options(change)).unwrap_err().to_string()
    };
    assert!(refusal(|it| it.grid = Some([2, 4])).contains("does not fit 9 records"));
    assert!(
        refusal(|it| (it.form, it.servers) = (Some(Form::Grid), Some(3))).contains("--servers 4")
    );
}

#[test]
fn a_batch_gives_what_was_found_and_the_released_call_fails() {
    let (library, _folder) = stored(&people(9), &StoreOptions::default());
    let wanted = ["3@example.org", "zed", "0@example.org"];
    let found = library.find("db", &wanted).unwrap();
    assert_eq!(
        (found.records, found.missing),
        (vec![b"person 3".to_vec(), b"person 0".into()], vec!["zed".to_owned()])
    );
    assert!(library.lookup("db", &wanted).unwrap_err().to_string().contains("\"zed\""));
    assert_eq!(library.by_index().lookup("db", &["8"]).unwrap().records, [b"person 8"]);
}

#[test]
fn no_key_is_in_the_clear_even_where_records_are() {
    let table = Table::from_records(["ann@example.org"; 2])
        .unwrap()
        .with_keys(["first@example.org", "other@example.org"])
        .unwrap();
    let (_, folder) =
        stored(&table, &options(|it| (it.colluding, it.lanes) = (0, Some(LaneWidth::Wide))));
    let shows = |text: &[u8]| {
        fs::read(&share_files(folder.path())[0]).unwrap().windows(4).any(|part| part == text)
    };
    assert!(!shows(b"firs") && !shows(b"othe"));
    assert!(shows(b"ann@"), "what is stored as it is would be caught");
}

#[test]
fn a_repeated_key_gives_all_its_rows_and_sums_keep_theirs() {
    let (matrix, keys) =
        (Array::from_rows(&[[1, 2], [3, 4], [5, 6]]).unwrap(), ["ann", "ben", "ann"]);
    let (library, _folder) = stored(
        &Table::from_array(&matrix).unwrap().with_repeated_keys(keys).unwrap(),
        &StoreOptions::default(),
    );
    assert_eq!(
        library.lookup("db", &["ann"]).unwrap().rows.unwrap(),
        Array::from_rows(&[[1, 2], [5, 6]]).unwrap()
    );
    let sum = |labels: [&str; 3]| {
        library.sum_labelled("db", &Array::from_rows(&[[1, 0, 2]]).unwrap(), &labels)
    };
    assert_eq!(
        sum(keys).map(|it| (it.array.to_vec::<i64>(), it.warnings)).unwrap(),
        (Some(vec![11, 14]), vec![])
    );
    assert!(sum(["ann", "ann", "ben"]).is_err() && sum(["zed", "ben", "ann"]).is_err());
    assert_eq!(sum(["x", "y", "z"]).unwrap().warnings, [Warning::LabelsUnchecked]);
}

#[test]
fn a_wrong_answer_about_a_key_is_never_a_missing_key() {
    for byzantine in [0, 1] {
        let (library, folder) = stored(
            &people(5),
            &options(|it| (it.byzantine, it.form) = (byzantine, Some(Form::Grid))),
        );
        let path = &share_files(folder.path())[1];
        let mut bytes = fs::read(path).unwrap();
        // The keys come last. Zeros are valid words, and wrong ones.
        let end = bytes.len() - 8;
        bytes[end - 64..end].fill(0);
        let sum = u64::from(crc32fast::hash(&bytes[..end]));
        bytes[end..].copy_from_slice(&sum.to_le_bytes());
        fs::write(path, bytes).unwrap();
        match library.find("db", &["2@example.org"]) {
            Ok(found) => assert_eq!(
                (byzantine, &*found.records[0], found.report.corrupt),
                (1, &b"person 2"[..], vec![2])
            ),
            Err(error) => assert_eq!((byzantine, error.kind()), (0, ErrorKind::Corrupt)),
        }
    }
}

#[test]
fn the_rows_that_one_sum_shows_are_counted_rightly() {
    let entries = Vec::from_iter((0..40_i64).map(|it| it * it % 7 % 3));
    let (folder, table) = (
        tempdir().unwrap(),
        Table::from_array(&Array::from_vec(&[40], entries.clone()).unwrap()).unwrap(),
    );
    let library = Library::folder(folder.path());
    let shown = |change: fn(&mut StoreOptions)| {
        library.store("db", &table, &options(change)).unwrap().rows_in_one_sum
    };
    assert_eq!(
        [shown(|it| it.no_sums = true), shown(|it| it.weight_bound = 2.into()), shown(|_| ())],
        [0, 1, 13]
    );
    let weights = Array::from_vec(
        &[40],
        (0..40).map(|row| if row < 13 { 3_i64.pow(row) } else { 0 }).collect(),
    )
    .unwrap();
    let sum = library.sum("db", &weights).unwrap().array.to_vec::<i64>().unwrap()[0];
    assert!((0..13).all(|row| sum / 3_i64.pow(row) % 3 == entries[row as usize]));
}
