//! Workbooks and Parquet files.

use std::fs;

use crossalign_formats::{TableData, read_records, read_with};

use crate::containers::fixture;
use crate::{labelled, options, read_flagged};

fn table(name: &str, flags: &str) -> String {
    labelled(read_with(&fixture(name), &options(flags)))
}

#[test]
fn both_follow_the_rules_of_text() {
    for (name, place) in [("people.xlsx", "row 5, column 3"), ("people.parquet", "row 2, column 2")]
    {
        assert!(table(name, "").contains("--drop city"), "{}", table(name, ""));
        assert!(
            table(name, "--drop city").contains(&format!("{place}: the cell is empty")),
            "{}",
            table(name, "--drop city")
        );
        assert_eq!(
            table(name, "--drop city --missing mean"),
            ",age,member 7,30.0,1.0 8,40.0,0.0 9,50.0,1.0"
        );
        let Ok(TableData::Records(list)) =
            read_records(&fixture(name), &options("--columns id,member"), Some("id"))
        else {
            panic!("{name}")
        };
        assert_eq!(
            (list.records, list.keys.unwrap()),
            (
                vec![b"7,1".to_vec(), b"8,0".into(), b"9,1".into()],
                vec!["7".into(), "8".into(), "9".into()]
            )
        );
    }
}

#[test]
fn a_sheet_is_picked_by_name_and_its_dates_are_labels() {
    assert!(table("sheets.xlsx", "").contains(r#"several sheets ("days", "as text")"#));
    assert!(table("sheets.xlsx:nights", "").contains("no sheet"));
    assert_eq!(table("sheets.xlsx:days", ""), ",x 2024-01-02,0.1 2024-01-03 04:05:00,2.0");
    assert!(table("sheets.xlsx:as text", "").contains("stored as text"));
}

#[test]
fn parquet_types_keep_their_meaning() {
    assert_eq!(
        table("indexed.parquet", "--missing zero"),
        ",age,member a,30.0,1.0 b,0.0,0.0 c,50.0,1.0"
    );
    assert_eq!(
        table("types.parquet", "--columns price,small"),
        ",price,small 1970-01-01,1.25,0.5 1970-01-02 00:00:01,-0.5,2.0"
    );
    assert_eq!(
        table("types.parquet", "--drop when,price,small,tags"),
        "big 18446744073709551615 1"
    );
    assert!(table("types.parquet", "").contains("--drop tags"));
}

#[test]
fn damage_gives_an_error_or_a_table_and_never_a_panic() {
    for name in ["people.xlsx", "indexed.parquet", "types.parquet"] {
        let bytes = fs::read(fixture(name)).unwrap();
        assert!(read_flagged(&bytes[..bytes.len() - 9], "--missing zero").is_err());
        let whole = labelled(read_flagged(&bytes, "--columns 3 --missing zero"));
        for at in (4..bytes.len()).step_by(7) {
            let mut damaged = bytes.clone();
            damaged[at] ^= 0x55;
            let read = read_flagged(&damaged, "--columns 3 --missing zero");
            // Only a workbook has a checksum over all its parts.
            assert!(
                read.is_err() || !name.ends_with("xlsx") || labelled(read) == whole,
                "byte {at}"
            );
        }
    }
}

#[test]
fn an_index_that_pandas_stores_as_a_range_labels_the_rows() {
    assert_eq!(table("range.parquet", ""), ",x 13,1 11,2 9,3");
}
