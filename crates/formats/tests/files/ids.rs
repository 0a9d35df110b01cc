//! An id has one spelling: as a label, in a match and as a key, whatever file it came from.

use std::fs;
use std::path::Path;

use crossalign_formats::{Format, TableData, read_records, read_rows, read_with};

use crate::options;
use crate::typed::sample;

/// The ids in a column of a table that also has `kg`, on which all three readers must agree.
#[track_caller]
fn ids(path: &Path, column: &str) -> Result<String, String> {
    let flags = options(&format!("--index-column {column} --columns kg"));
    let labels = read_with(path, &flags).map(|input| input.row_labels.unwrap());
    let matched = read_rows(path, &flags).map(|rows| rows.ids);
    let keys = read_records(path, &options(""), Some(column)).map(|data| match data {
        TableData::Records(list) => list.keys.unwrap(),
        TableData::Array(_) => panic!("a table is no array"),
    });
    let [labels, matched] = [labels, matched].map(|it| it.map_err(|error| error.to_string()));
    assert_eq!((&labels, &labels), (&matched, &keys.map_err(|error| error.to_string())));
    labels.map(|labels| labels.join("|"))
}

#[test]
fn parquet_and_its_csv_have_the_same_ids() {
    for (column, expected) in [
        ("decimal", "17|180"),
        ("zoned", "2024-01-01 00:00:00+01:00|2024-07-01 10:00:00.500+02:00"),
        ("month", "2024-01|2024-02"),
        ("stay", "1 days|0 days 01:30:00"),
        ("day", "2024-01-31|1969-12-31"),
        ("float", "17|18"),
        ("ward", "3|7"),
    ] {
        for name in ["ids.parquet", "ids.csv"] {
            assert_eq!(ids(&sample(name), column).unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn typed_ids_keep_every_digit() {
    let uuids = "00000010-0000-0000-0000-000000000007|00000020-0000-0000-0000-000000000007";
    for (name, column, expected) in [
        ("uuid-ids.parquet", "id", uuids),
        ("int96.parquet", "at", "2024-01-01 10:00:00.000001|2024-01-01 10:00:00.000002"),
        ("padded-ids.xlsx", "id", "00042|00317"),
        ("ids.parquet", "country", "NA|France"),
    ] {
        assert_eq!(ids(&sample(name), column).unwrap(), expected);
    }
    for name in ["rounded-ids.csv", "long-ids.xlsx"] {
        assert!(ids(&sample(name), "id").unwrap_err().contains("has rounded"));
    }
}

#[test]
fn ids_in_text_are_spelled_alike_by_every_reader() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (first, second, expected) in [
        ("17.0", "18.0", "17|18"),
        ("\"17.0\"", "\"18.0\"", "17.0|18.0"),
        ("1.0", "1.1", "1.0|1.1"),
        ("Zoe\u{308}", "ann\u{a0}", "Zo\u{eb}|ann"),
        ("\"NA\"", "\"France\"", "NA|France"),
        ("NA", "FR", "NA|FR"),
        ("2024-01-01 00:00:00", "2024-01-01 01:00:00", "2024-01-01 00:00:00|2024-01-01 01:00:00"),
    ] {
        fs::write(&file, format!("id,kg\n{first},61\n{second},82\n")).unwrap();
        assert_eq!(ids(file.path(), "id").unwrap(), expected);
    }
    let error = read_rows(&sample("ids.csv"), &options("--index-column country")).unwrap_err();
    assert!(error.to_string().contains("quotation marks if it is an id"), "{error}");
}

#[test]
fn plinks_files_name_a_sample_alike() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let families = "#FID\tIID\tSID\th\nf_1\tper0\t0\t1\n0\tper1\ts\t-9\nf\tper_2\t0\t3\n";
    for (name, phenotypes, expected) in [
        ("no-families", "#IID\th\nper0\t1\nper1\t-9\nper2\t3\n", ["per0", "per1", "per2"]),
        ("families", families, ["f_1_per0", "per1", "f_per_2"]),
    ] {
        let read = |kind| read_with(&sample(&format!("{name}.{kind}")), &options("")).unwrap();
        assert_eq!(read("raw").row_labels.unwrap(), expected);
        assert_eq!(read("traw").column_labels.unwrap(), expected);
        fs::write(&file, phenotypes).unwrap();
        let (rows, mut text) = (read_rows(file.path(), &options("")).unwrap(), Vec::new());
        assert_eq!(rows.ids, expected);
        rows.write(&mut text, &[1], Format::Csv).unwrap();
        assert!(text.ends_with(b"\nper1,NA\n"));
    }
}
