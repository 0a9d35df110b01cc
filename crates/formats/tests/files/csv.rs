//! CSV: the spellings that are read, the mistakes that are located, and exact round trips.

use crossalign_formats::{Format, ReadError};
use num_bigint::BigInt;
use proptest::prelude::*;

use crate::{array, numbers, read_bytes, seeded, written};

#[test]
fn ordinary_spellings_give_the_same_matrix() {
    for text in [
        "1,-2\n3,4",
        "1,-2\r\n3,4\r\n",
        "1,-2\r3,4\r",
        "\u{feff}1,-2\n3,4\n\n \r\n",
        " +1 ,\t-2\n03, 4 \n",
        "\"1\", \" -2\" \n3,\"4\"\n",
    ] {
        let input = read_bytes(text).unwrap();
        assert_eq!(input.array, array(&[2, 2], [1_i64, -2, 3, 4]), "{text:?}");
        assert_eq!(input.description, "CSV, 2x2 int64");
    }
}

#[test]
fn the_type_widens_only_as_far_as_needed() {
    let read = |text| read_bytes(text).unwrap().array;
    assert_eq!(read("-9223372036854775808"), array(&[1, 1], [i64::MIN]));
    assert_eq!(read("1\n+9223372036854775808"), array(&[2, 1], [1, 1_u64 << 63].map(BigInt::from)));
    assert_eq!(
        read("1,100000000000000000000,.5,2.,1E-3,0e-999"),
        array(&[1, 6], [1.0, 1e20, 0.5, 2.0, 1e-3, 0.0])
    );
}

#[test]
fn mistakes_are_located_and_explained() {
    let cases: &[(&[u8], usize, usize, &str)] = &[
        (b"1,2\n3,\n", 2, 2, "empty"),
        (b"1,2,\n3,4,5\n", 1, 3, "empty"),
        (b",2,3\n4,5,6\n", 1, 1, "empty"),
        (b"a,b,c\n1,2,\n3,4,\n", 2, 3, "is empty"),
        (b"1\t\t3\n4\t\t6\n", 1, 2, "empty"),
        (b"1\n\"\"\n", 2, 1, "empty"),
        (b"1\r\n\r\n2", 2, 1, "blank"),
        (b"1,2\r3", 2, 2, "1 cell(s) and the first has 2"),
        (b"1.5,2\n3,4,5", 2, 3, "3 cell(s) and the first has 2"),
        (b"1\n2,3,4\n5,6,7", 2, 2, "3 cell(s) and the first has 1"),
        (b"1 2\n3 4 5\n6 7 8", 2, 3, "3 cell(s) and the first has 2"),
        (b"a,1\nb,2,3\nc,4,5", 2, 3, "3 cell(s) and the first has 2"),
        (b"n,a,b\nx,1,2\ny,3", 3, 3, "2 cell(s)"),
        (b"n,a,b\nx,,\ny,3,4", 2, 2, "empty"),
        (b"n,a,b\nx,NA,NA\ny,3,4", 2, 2, "missing"),
        (b"x,NA,NA\ny,3,4", 1, 2, "missing"),
        (b"a,b\nx,y\n1,2", 2, 1, "not a number"),
        (b"a,b\n1,x", 2, 2, "not a number"),
        (b"a,b\n1,2\nx,3\n4,5", 3, 1, "--index"),
        (b"a,b\n$1,2\n$3,4", 2, 1, "units"),
        (b"a,b\nTrue,2\nMaybe,4", 3, 1, "not a number"),
        (b"a,b\n1,2\nSource: us", 3, 2, "1 cell(s)"),
        (b"id,a\n1,2\n,3", 3, 1, "label is empty"),
        (b"id,a\nx,2\n#7,3", 3, 1, "comment or a labelled row"),
        (b"id,a\n#7,3\nx,2", 2, 1, "comment or a labelled row"),
        (b"1,2x,3\n4,5,6", 1, 2, "--header"),
        (b"l,2,3\n4,5,6", 1, 1, "--header"),
        (b"1 x 3\n4 5 6", 1, 2, "--header"),
        (b"1O\n2\n3", 1, 1, "not a number"),
        (b"NA,2\n3,4", 1, 1, "missing"),
        (b"NA,NA\n3,4", 1, 1, "missing"),
        (b"NA\n3\n4", 1, 1, "missing"),
        (b"1,2\n#N/A,4\n5,6", 2, 1, "missing"),
        (b"1,2\n#DIV/0!,4\n5,6", 2, 1, "missing"),
        (b"1,NA", 1, 2, "missing"),
        (b"1.5,nan", 1, 2, "NaN"),
        (b"1,-Infinity", 1, 2, "infinity"),
        (b"1e999", 1, 1, "range"),
        (b"1e-999", 1, 1, "range"),
        (b"1,5;2\n3;4.5", 2, 2, "one decimal mark"),
        (b"1,2\n3,4\n5,6;7", 3, 2, "semicolons"),
        (b"1.5,\"12,34,5\"", 1, 2, "thousands"),
        (b"99999999999999999999\n1_000", 2, 1, "thousands"),
        (b"a,user_id\n1,5", 1, 2, "make it the first column, or pass --no-index"),
        (b"\"NA\",\"NA\"\n3,4", 1, 1, "missing"),
        (b"\xc3\xa9,\xc3\xa8\xff\n3,4", 1, 2, "not valid UTF-8"),
        (b"1,2\n3,\"4", 2, 2, "quotation"),
        (b"sep=;\n# note\n\nid;\"a\nb\"\n\"x\r\ny\";1\nz;?", 8, 2, "missing"),
        (b",1,2\n,3,x", 2, 3, "not a number"),
        (b"\xef\xbb\xbf1,2\n3,\xe9", 2, 2, "not valid UTF-8"),
    ];
    let wrong = cases.iter().filter_map(|&(text, line, column, cause)| {
        let message = numbers(text, "");
        let place = format!("matrix, line {line}, column {column}: ");
        let is_right = message.contains(&place) && message.contains(cause);
        (!is_right).then(|| format!("{}: {message}", text.escape_ascii()))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn integers_are_exact_up_to_a_limit_on_digits() {
    let longest = "9".repeat(100_000);
    assert_eq!(numbers(&longest, ""), longest);
    assert!(numbers(longest + "9", "").contains("more than 100000 digits"));
}

#[test]
fn rows_far_down_are_held_to_the_same_rules() {
    let start = "1;2\n".repeat(100_000);
    assert!(numbers(start.clone() + "3;4,5\n", "").ends_with("1.0,2.0 3.0,4.5"));
    assert!(numbers(start + "x;4\n", "").contains("line 100001, column 1"));
}

#[test]
fn a_file_without_numbers_is_refused() {
    for text in ["", "\u{feff}", " \r\n\n", "# nothing\n,,\n"] {
        assert!(matches!(read_bytes(text), Err(ReadError::Empty { .. })));
    }
}

#[test]
fn every_number_of_axes_has_a_layout() {
    let text = |array| String::from_utf8(written(&array, Format::Csv)).unwrap();
    assert_eq!(text(array(&[], [3.0])), "3.0\n");
    assert_eq!(text(array(&[2], [true, false])), "1\n0\n");
    assert_eq!(text(array(&[2, 2], 1..5).transpose()), "1,3\n2,4\n");
    assert_eq!(text(array(&[2, 2, 2], 1..9)), "1,2\n3,4\n\n5,6\n7,8\n");
    assert_eq!(text(array(&[3, 0], 0..0)), "");
    assert_eq!(text(array(&[1, 2], [0.1_f32, -0.0])), "0.10000000149011612,-0.0\n");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn floats_read_back_exactly(bits: [u64; 6]) {
        let values = bits.map(f64::from_bits).map(|x| if x.is_finite() { x } else { f64::MAX });
        let matrix = array(&[2, 3], values);
        prop_assert_eq!(read_bytes(written(&matrix, Format::Csv)).unwrap().array, matrix);
    }

    #[test]
    fn big_integers_read_back_exactly(roots: [i128; 4]) {
        let matrix = array(&[2, 2], roots.map(|root| BigInt::from(root).pow(11)));
        prop_assert_eq!(read_bytes(written(&matrix, Format::Csv)).unwrap().array, matrix);
    }

    #[test]
    fn one_spoiled_cell_is_always_an_error(
        values in prop::array::uniform9(2..999_u32),
        spoiled in 0..9_usize,
        fault in prop::sample::select(&["", "NA", "nan", "x", "1x", "oops", "#N/A", "1.2.3"][..]),
        delimiter in prop::sample::select(&[",", ";", "\t", " ", "|"][..]),
        header: bool,
    ) {
        let mut cells = values.map(|value| value.to_string());
        cells[spoiled] = fault.into();
        let top = header.then(|| ["a", "b", "c"].join(delimiter));
        let rows: Vec<_> = top.into_iter().chain(cells.chunks(3).map(|row| row.join(delimiter))).collect();
        prop_assert!(read_bytes(rows.join("\n")).is_err(), "{rows:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, ..seeded() })]

    #[test]
    fn labels_always_match_the_shape(
        text in "(0|1|25|a|id|NA|é|[,;\t \n\n\"#.\\\\]|,|\n|\r){0,16}",
        flags in prop::sample::select(&["", "--header", "--index", "--header --no-index", "--no-header"][..]),
    ) {
        if let Ok(input) = crate::read_flagged(&text, flags) {
            prop_assert!(!input.array.is_empty());
            for (labels, &length) in [input.row_labels, input.column_labels].iter().zip(input.array.shape()) {
                prop_assert!(labels.as_ref().is_none_or(|labels| labels.len() == length));
            }
        }
    }
}
