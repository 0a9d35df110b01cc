//! CSV: the spellings that are read, the mistakes that are located, and exact round trips.

use crossalign_formats::{Format, ReadError};
use num_bigint::BigInt;
use proptest::prelude::*;

use crate::{array, read_bytes, seeded, written};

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
        (b"1\n\"\"\n", 2, 1, "empty"),
        (b"1\r\n\r\n2", 2, 1, "blank"),
        (b"\n1", 1, 1, "blank"),
        (b"1,2\r3", 2, 2, "1 cell(s) and the first has 2"),
        (b"1.5,2\n3,4,5", 2, 3, "3 cell(s) and the first has 2"),
        (b"1,NA", 1, 2, "missing"),
        (b"1.5,nan", 1, 2, "NaN"),
        (b"1,-Infinity", 1, 2, "infinity"),
        (b"1e999", 1, 1, "range"),
        (b"1e-999", 1, 1, "range"),
        (b"1,5;2,5", 1, 2, "semicolons"),
        (b"\"1\";\"2\"", 1, 1, "semicolons"),
        (b"1\t2", 1, 1, "tabs"),
        (b"1,\"1,234\"", 1, 2, "thousands"),
        (b"99999999999999999999,1_000", 1, 2, "thousands"),
        (b"1,\"2\n3\"", 1, 2, "quotation"),
        (b"1,2\n3,\xe9", 2, 2, "UTF-8"),
    ];
    for &(text, expected_line, expected_column, cause) in cases {
        let error = read_bytes(text).unwrap_err();
        let message = error.to_string();
        let ReadError::Cell { line, column, .. } = error else { panic!("{message}") };
        assert_eq!((line, column), (expected_line, expected_column), "{message}");
        assert!(message.contains(cause) && message.contains("matrix, line"), "{message}");
    }
}

#[test]
fn a_file_without_numbers_is_refused() {
    for text in ["", "\u{feff}", " \r\n\n"] {
        assert!(matches!(read_bytes(text), Err(ReadError::Empty { .. })));
    }
}

#[test]
fn a_first_row_that_may_be_a_header_is_pointed_out() {
    let input = read_bytes("0,1,2\n5,6,7\n").unwrap();
    assert_eq!(input.array.shape(), [2, 3]);
    assert!(input.description.contains("not a header"));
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
    fn no_cell_is_dropped_from_text_that_is_accepted(text in "[0-9]{1,2}([,\n\r\" .eé-]{1,2}[0-9]{1,2}){0,3}") {
        if let Ok(input) = read_bytes(&text) {
            let cells = text.replace("\r\n", "\n").split([',', '\n', '\r']).count();
            prop_assert_eq!(input.array.len(), cells);
        }
    }
}
