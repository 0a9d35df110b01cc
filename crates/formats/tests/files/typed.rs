//! Workbooks and Parquet files.

use std::fs;
use std::path::PathBuf;

use crossalign_formats::{Format, TableData, read_all, read_records, read_rows, read_with};

use crate::containers::fixture;
use crate::{check_with, labelled, options, read_flagged};

fn table(name: &str, flags: &str) -> String {
    labelled(read_with(&fixture(name), &options(flags)))
}

pub fn sample(name: &str) -> PathBuf {
    fixture(&format!("tables/{name}"))
}

#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    check_with(cases, |name, flags| read_with(&sample(name), &options(flags)));
}

#[test]
fn both_have_headers_ids_and_gaps() {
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
    for name in ["people.xlsx", "indexed.parquet", "types.parquet", "tables/ids.parquet"] {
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

#[test]
fn a_formula_that_was_never_calculated_has_no_value() {
    for name in ["formulas-not-calculated.xlsx", "formulas-as-zero.xlsx"] {
        check(&[
            (name, "", "!row 2, column 3: the formula has no saved value"),
            (name, "--missing zero", "!open the workbook"),
            (name, "--drop total", "a,b 1,2 3,4"),
        ]);
        assert!(read_records(&sample(name), &options(""), None).is_err());
        assert!(read_rows(&sample(name), &options("")).is_err());
    }
    check(&[("formulas-with-values.xlsx", "", "a,b,total 1,2,3 3,4,7")]);
}

#[test]
fn text_is_not_taken_for_numbers_unless_its_column_is_named() {
    check(&[
        ("years-as-text.xlsx", "", "2021,2023 1,2 3,4"),
        ("postcodes-as-text.xlsx", "", r#"!the column "zip" is stored as text"#),
        ("postcodes-as-text.xlsx", "", "!--drop zip"),
        ("postcodes-as-text.xlsx", "--drop name", "!--columns"),
        ("postcodes-as-text.xlsx", "--drop zip", ",kg p,61 q,82"),
        ("postcodes-as-text.xlsx", "--columns zip,kg", ",zip,kg p,10115,61 q,80331,82"),
        ("postcodes-as-text.xlsx", "--drop name --columns kg", ",kg 10115,61 80331,82"),
        ("namibia.xlsx", "--missing zero", ",x NA,1 France,0"),
    ]);
}

#[test]
fn a_sheet_is_read_as_it_is_shown() {
    check(&[
        ("totals-row.xlsx", "", ",a,b p,1,2 q,3,4"),
        ("totals-as-formulas.xlsx", "", ",a p,1 q,3"),
        ("padded-ids.xlsx", "", ",kg 00042,61 00317,82"),
        ("padded-ids.xlsx", "--no-index", "id,kg 42,61 317,82"),
        ("merged-header.xlsx", "", ",dose am,dose pm p,1,2 q,3,4"),
        ("merged-header.xlsx", "--index-column id", ",dose am,dose pm p,1,2 q,3,4"),
        ("merged-title.xlsx", "", ",a,b p,1,2 q,3,4"),
        ("levels.xlsx", "--index-column site,visit", ",dose 2023,dose 2024 n_1,1,2 n_2,3,4"),
        ("side-note.xlsx", "--missing zero", "!no name"),
        ("side-note.xlsx", "--drop 3,4", "a,b 1,2 3,4 5,6"),
        (
            "long-ids.xlsx",
            "",
            r#"!row 3, column 1: "4400123456789010" is an id that a spreadsheet"#,
        ),
    ]);
    let description = read_with(&sample("totals-row.xlsx"), &options("")).unwrap().description;
    assert!(description.contains("2x2 int64 (totals row skipped"), "{description}");
}

#[test]
fn durations_periods_and_categories_are_no_amounts() {
    let others = "--drop decimal,zoned,day,float,country";
    check(&[
        ("durations.parquet", "", r#"!the column "stay" holds a duration"#),
        ("durations.parquet", "--columns stay", "!holds a duration"),
        ("durations.parquet", "--drop stay", "kg 61 82"),
        ("arrow-durations.parquet", "", "!--drop stay"),
        ("times.xlsx", "", "!holds a duration"),
        ("times.xlsx", "--drop stay", ",x 04:05:00,1"),
        ("ids.parquet", others, r#"!the column "month" holds a period"#),
        ("ids.parquet", &format!("{others},month,stay"), r#"!the column "ward" is a category"#),
        ("ids.parquet", "--columns ward,kg --no-index", "ward,kg 3,61 7,82"),
    ]);
}

#[test]
fn pandas_index_is_known_without_its_notes_and_brotli_is_read() {
    check(&[("index-without-notes.parquet", "", ",kg 5,61 3,82")]);
}

#[test]
fn an_index_that_counts_is_a_label_only_beside_a_shuffled_one() {
    let labels = |other| {
        let paths = ["rows-in-order.parquet", other].map(sample);
        read_all(&paths, &options("")).unwrap().remove(0).row_labels
    };
    assert_eq!(labels("rows-shuffled.parquet").unwrap(), ["0", "1", "2"]);
    assert_eq!([labels("rows-in-order.parquet"), labels("../range.parquet")], [None, None]);
}

#[test]
fn a_folder_of_parts_is_one_table() {
    check(&[
        ("partitions", "--drop site", ",kg 7,61 9,70 8,82"),
        ("partitions", "--index-column site,id", ",kg a b_7,61 a b_9,70 c_8,82"),
    ]);
    let records = |key| match read_records(&sample("partitions"), &options(""), key) {
        Ok(TableData::Records(list)) => list.records,
        other => panic!("{other:?}"),
    };
    assert_eq!(records(Some("id")), [&b"7,61,a b"[..], b"9,70,a b", b"8,82,c"]);
    assert!(records(None).iter().all(|file| file.starts_with(b"PAR1")));

    let folder = tempfile::tempdir().unwrap();
    let read = || labelled(read_with(folder.path(), &options("")));
    let add = |name, to| fs::copy(sample(name), folder.path().join(to)).unwrap();
    add("true-false.csv", "_SUCCESS");
    add("true-false.csv", ".part.2.parquet.crc");
    assert!(read().contains("no parts"));
    add("first-rows.parquet", "part.2.parquet");
    add("last-row.parquet", "part.10.parquet");
    assert_eq!(read(), "kg 61 82 70");
    add("first-rows.parquet", "part.10.parquet");
    assert_eq!(read(), "kg 61 82 61 82");
    add("rows-in-order.parquet", "part.11.parquet");
    assert!(read().contains("different columns"));
    add("true-false.csv", "part.11.parquet");
    assert!(read().contains(r#""part.11.parquet" is no Parquet file"#));
    for (name, words) in [("_temporary", "still being written"), ("_delta_log", "its log")] {
        fs::create_dir(folder.path().join(name)).unwrap();
        assert!(read().contains(words));
    }
}

#[test]
fn picked_rows_keep_their_types() {
    let rows = read_rows(&sample("postcodes-as-text.xlsx"), &options("")).unwrap();
    let mut text = Vec::new();
    rows.write(&mut text, &[1], Format::Csv).unwrap();
    assert_eq!(text, b"name,zip,kg\nq,80331,82\n");
    assert!(rows.description.contains("will pass for numbers"));
    assert!(labelled(rows.numbers(&[1], None)).contains("row 3, column 2"));
    let rows = read_rows(&sample("postcodes-as-text.xlsx"), &options("--columns zip")).unwrap();
    assert_eq!(labelled(rows.numbers(&[1], None)), ",zip q,80331");
}
