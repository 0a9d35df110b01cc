//! Headers and label columns: found, told from data, and written so that they read back.

use crossalign_formats::{Destination, Format, Labels, WriteError, read, write_labelled};
use proptest::prelude::*;

use crate::{array, check_all, check_ambiguous, numbers, read_bytes, seeded};

fn strings<const N: usize>(labels: [&str; N]) -> Vec<String> {
    labels.map(String::from).into()
}

#[test]
fn labels_are_found_as_programs_write_them() {
    let cases = [
        ("a,b\n5,6\n7,8", "", "a|b"),
        (" a , \" b \" ,\n5,6,\n7,8,", "", "a|b"),
        ("Na,K\n5,6\n7,8", "", "Na|K"),
        ("1st,2nd\n5,6\n7,8", "", "1st|2nd"),
        ("2024-01,2024-02\n5,6\n7,8", "", "2024-01|2024-02"),
        ("x,5,6\ny,7,8", "x|y", ""),
        ("Ann Lee,5,6\nBo,7,8", "Ann Lee|Bo", ""),
        ("who,a,b\nx,5,6\ny,7,8", "x|y", "a|b"),
        ("day,a,b\n2024-01-01,5,6\n2024-01-02,7,8", "2024-01-01|2024-01-02", "a|b"),
        ("name,2020,2021\nx,5,6\ny,7,8", "x|y", "2020|2021"),
        ("#,a,b\n1,5,6\n2,7,8", "1|2", "a|b"),
        ("id,\"a,\"\"1\"\"\",\"b\r\nc\"\n\"x;y\",5,6\n\"#2\",7,8", "x;y|#2", "a,\"1\"|b\nc"),
        (",NA,b\nNA,5,6\nFR,7,8", "NA|FR", "NA|b"),
        // pandas
        (",0,1\n0,5,6\n1,7,8", "0|1", "0|1"),
        ("\ta\tb\n3\t5\t6\n1\t7\t8", "3|1", "a|b"),
        (",id,a,b\n0,17,5,6\n1,12,7,8", "17|12", "a|b"),
        (",who,a,b\n0,x,5,6\n1,y,7,8", "x|y", "a|b"),
        ("   a  b\nx  5  6\ny  7  8", "x|y", "a|b"),
        ("id,a,b\n17.0,5,6\n12.0,7,8", "17|12", "a|b"),
        (" 0 1\n0 5 6\n1 7 8", "0|1", "0|1"),
        // R
        ("\"\",\"V1\",\"V2\"\n\"1\",5,6\n\"2\",7,8", "1|2", "V1|V2"),
        ("\"V1\" \"V2\"\n\"1\" 5 6\n\"2\" 7 8", "1|2", "V1|V2"),
        ("\"a \\\"1\\\"\" \"b\"\n\"x\" 5 6\n\"y\" 7 8", "x|y", "a \"1\"|b"),
        ("a\tb\nx\t5\t6\ny\t7\t8", "x|y", "a|b"),
        ("\"1\" 5 6\n\"2\" 7 8", "1|2", ""),
        ("\"10\",\"20\"\n5,6\n7,8", "", "10|20"),
        // numpy.savetxt
        ("# a,b\n5,6\n7,8", "", "a|b"),
        ("# run 1\n# id a b\n17 5 6\n12 7 8", "17|12", "a|b"),
        ("# the weights\n5,6\n7,8", "", ""),
    ];
    for (text, rows, columns) in cases {
        assert_eq!(numbers(text, ""), "5,6 7,8", "{text:?}");
        let input = read_bytes(text).unwrap();
        let found = [input.row_labels, input.column_labels]
            .map(|labels| labels.unwrap_or_default().join("|"));
        assert_eq!(found, [rows, columns], "{text:?}");
    }
}

#[test]
fn a_columns_name_tells_ids_from_data() {
    let read = |name| numbers(format!("{name},a\n17,5\n12,6"), "");
    for name in
        ["id", "ID", "patient_id", "Patient ID", "PatientID", "userid", "index", "", "Unnamed: 0"]
    {
        assert_eq!(read(name), "5 6", "{name}");
    }
    for name in ["age", "paid", "LIPID", "refractive_index", "x"] {
        assert_eq!(read(name), "17,5 12,6", "{name}");
    }
}

#[test]
fn what_may_be_labels_or_data_names_the_flags_that_settle_it() {
    check_ambiguous(&[
        ("0,1,2\n5,6,7", [("--header", "5,6,7"), ("--no-header", "0,1,2 5,6,7")]),
        ("0,1\n0.5,0.5", [("--header", "0.5,0.5"), ("--no-header", "0.0,1.0 0.5,0.5")]),
        ("2020,2021\n5,-6", [("--header", "5,-6"), ("--no-header", "2020,2021 5,-6")]),
        ("area,2020,2021\nx,5,6", [("--header", "5,6"), ("--no-header", "2020,2021 5,6")]),
        ("patient,a\n17,5\n12,6", [("--index", "5 6"), ("--no-index", "17,5 12,6")]),
        ("index,a\n1.5,5", [("--index", "5"), ("--no-index", "1.5,5.0")]),
        ("007,5,6\n012,7,8", [("--index", "5,6 7,8"), ("--no-index", "7,5,6 12,7,8")]),
        ("My matrix\n1 2 3\n4 5 6", [("--index", "2,3 5,6"), ("--no-header", "1,2,3 4,5,6")]),
    ]);
}

#[test]
fn flags_and_content_settle_the_first_row_and_column() {
    check_all([
        ("0,1,2\n5.0,6.5,7.0", "", "5.0,6.5,7.0"),
        ("0\n5.0\n6.5", "", "5.0 6.5"),
        ("0,1\n1,0", "", "0,1 1,0"),
        ("0\n5\n6", "", "0 5 6"),
        ("a\tb\n1\t5\t6\n2\t7\t8\n3\t9\t9", "", "5,6 7,8 9,9"),
        ("id,a\n1,2", "--no-index", "1,2"),
        ("1,2,3\n4,5,6", "--header --index", "5,6"),
        ("7,8\n1,2,3", "--header --index", "2,3"),
        ("a,7\n1,2", "--header", "1,2"),
        ("# a,b\n1,2\n3,4", "--header", "1,2 3,4"),
    ]);
    assert!(numbers("a,b\n1,2", "--no-header").contains("line 1, column 1"));
    assert!(numbers("1\n2", "--index").contains("no numbers"));
    assert!(numbers("1,2", "--header").contains("no rows"));
}

#[test]
fn transposing_swaps_the_labels() {
    let input = read_bytes(",a,b\nx,1,2").unwrap().transpose();
    assert_eq!(input.array, array(&[2, 1], [1_i64, 2]));
    assert_eq!(input.row_labels.unwrap(), ["a", "b"]);
    assert_eq!(input.column_labels.unwrap(), ["x"]);
}

#[test]
fn labels_are_written_as_pandas_and_r_expect() {
    let (rows, columns) = (strings(["x", "7"]), strings(["a", "b,\"c\""]));
    let text = |shape: &[usize], format, rows, columns| {
        let mut bytes = Vec::new();
        let values = array(shape, 1..=shape.iter().product::<usize>() as i64);
        write_labelled(&mut bytes, &values, format, Labels::new(rows, columns))
            .map(|()| String::from_utf8(bytes).unwrap())
    };
    let (rows, columns) = (Some(&rows[..]), Some(&columns[..]));
    assert_eq!(
        text(&[2, 2], Format::Csv, rows, columns).unwrap(),
        ",a,\"b,\"\"c\"\"\"\nx,1,2\n\"7\",3,4\n"
    );
    assert_eq!(text(&[1, 2], Format::Tsv, None, columns).unwrap(), "a\t\"b,\"\"c\"\"\"\n1\t2\n");
    assert_eq!(text(&[2], Format::Csv, rows, None).unwrap(), ",0\nx,1\n\"7\",2\n");
    assert!(matches!(
        text(&[3, 2], Format::Csv, rows, None),
        Err(WriteError::LabelCount { labels: 2, length: 3, .. })
    ));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..seeded() })]

    #[test]
    fn labels_read_back(
        labels in prop::collection::vec("[a-c]{1,3}|[0-9]{1,4}|1\\.5|[xé#\"][ ,;\t\n\"x]{0,3}[y\"]", 6),
        (height, width) in (1..=3_usize, 1..=3_usize),
        (has_rows, has_columns) in prop::sample::select(&[(true, true), (true, false), (false, true)][..]),
        name in prop::sample::select(&["c.csv", "c.tsv"][..]),
    ) {
        let matrix = array(&[height, width], (5_i64..).take(height * width));
        let rows = has_rows.then_some(&labels[..height]);
        let columns = has_columns.then_some(&labels[3..3 + width]);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        let format = Format::for_path(&path).unwrap();
        let staged = Destination::create(&path).unwrap().stage_labelled(&matrix, format, Labels::new(rows, columns));
        staged.unwrap().commit().unwrap();

        let input = read(&path).unwrap();
        prop_assert_eq!(input.array, matrix);
        prop_assert_eq!(input.row_labels.as_deref(), rows);
        if has_columns {
            prop_assert_eq!(input.column_labels.as_deref(), columns);
        }
    }
}
