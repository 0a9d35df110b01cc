//! Matrix Market, in and out.

use std::fs;

use crossalign_formats::{Format, WriteError, read, write};
use proptest::prelude::*;

use crate::containers::fixture;
use crate::{array, numbers, read_bytes, seeded, written};

/// Reads the banner's last words and the lines, with `/` between them.
fn market(text: &str) -> String {
    numbers(format!("%%MatrixMarket matrix {}\n", text.replace('/', "\n")), "")
}

#[test]
fn triangles_from_scipy_are_mirrored() {
    let text = |name| numbers(fs::read(fixture(name)).unwrap(), "");
    assert_eq!(text("symmetric.mtx"), "9,12,15 12,17,22 15,22,29");
    assert_eq!(text("skew.mtx"), "0,-1,-2 1,0,-3 2,3,0");
}

#[test]
fn every_kind_is_read() {
    for (text, expected) in [
        ("coordinate integer general/1 2 3/1 2 5/1 1 1/1 2 -2", "1,3"),
        ("coordinate pattern symmetric/2 2 2/2 1/2 2", "0,1 1,1"),
        ("coordinate integer symmetric/2 2 1/1 2 7", "0,7 7,0"),
        ("coordinate real skew-symmetric/2 2 1/2 1 1.5D+1", "0.0,-15.0 15.0,0.0"),
        ("coordinate real general/1 1 1/1.0e+00 1 2d0", "2.0"),
        ("coordinate integer general/1 2 0", "0,0"),
        ("array integer general/1 2/9007199254740993/3.0", "9007199254740993,3"),
        ("array integer general/1 1/-99999999999999999999", "-99999999999999999999"),
        ("coordinate integer general/1 1 2/1 1 9223372036854775807/1 1 1", "9223372036854775808"),
        (
            "array integer skew-symmetric/2 2/-9223372036854775808",
            "0,9223372036854775808 -9223372036854775808,0",
        ),
    ] {
        assert_eq!(market(text), expected, "{text}");
    }
}

#[test]
fn loose_spellings_are_read() {
    let text = "\u{feff}\r\n %matrixmarket MATRIX Array Integer General\r\n%\r\n\r\n 2\t1\r\n\t4 % c\r\n\r\n\u{2212}5";
    assert_eq!(numbers(text, ""), "4 -5");
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(numbers(utf16, ""), "4 -5");
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, words) in [
        ("array complex general/1 1/1 2", "line 1: the matrix holds complex"),
        ("array real/1 1/1", "line 1: the Matrix Market banner"),
        ("array real symmetric/2 2/1/2/2/3", "line 2: the size line promises 3 entries and 4"),
        ("coordinate real general/2 2 2/1 1 1", "promises 2 entries and 1"),
        ("coordinate real general/2 2 1/0 1 1", "line 3: row \"0\""),
        ("coordinate real general/2 2 1/1 3 1", "line 3: column \"3\""),
        ("coordinate real general/2 2 1/1 1 1 2", "line 3: the line should hold"),
        ("coordinate real symmetric/2 2 2/2 1 1/1 2 1", "line 4: this symmetric file"),
        ("coordinate real symmetric/2 3 0", "cannot be symmetric"),
        ("coordinate real skew-symmetric/2 2 1/1 1 1", "diagonal"),
        ("coordinate real general/1 1 2/1 1 1e308/1 1 1e308", "outside the range"),
        ("array integer general/1 1/1.5", "not an integer"),
        ("array real general/1 1/1,234", "not a plain number"),
        ("array real general/1 1/nan", "NaN"),
    ] {
        assert!(market(text).contains(words), "{text}: {}", market(text));
    }
}

#[test]
fn coordinates_without_a_banner_are_no_table() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.MTX");
    fs::write(&path, "2 2 1\n1 1 5\n").unwrap();
    assert!(read(&path).unwrap_err().to_string().contains("banner"));
}

#[test]
fn one_matrix_is_written_by_column() {
    let text = written(&array(&[2, 2], 1..5_u8), Format::MatrixMarket);
    assert_eq!(text, b"%%MatrixMarket matrix array integer general\n2 2\n1\n3\n2\n4\n");
    let stack = write(&mut Vec::new(), &array(&[1, 1, 1], [1_u8]), Format::MatrixMarket);
    assert!(matches!(stack, Err(WriteError::TooManyAxes { axes: 3 })));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn floats_read_back_exactly(values in prop::array::uniform6(any::<f64>())) {
        let matrix = array(&[2, 3], values);
        let back = read_bytes(written(&matrix, Format::MatrixMarket)).unwrap().array;
        prop_assert_eq!(written(&back, Format::Npy), written(&matrix, Format::Npy));
    }
}
