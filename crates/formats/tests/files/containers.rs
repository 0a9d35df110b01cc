//! `.npz`, `.safetensors` and gzip, as matrices and as records.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use crossalign_formats::{ReadOptions, TableData, read, read_records};
use crossalign_numeric::DType;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{array, numbers};

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_array_format_gives_the_same_matrix_and_records() {
    for name in [
        "stored.npz:a",
        "stored.npz:a.npy",
        "deflated.npz",
        "zip64.npz:a",
        "several.safetensors:a",
        "array.mtx",
    ] {
        assert_eq!(read(&fixture(name)).unwrap().array, array(&[2, 3], 0..6_i64), "{name}");
        let data = read_records(&fixture(name), &ReadOptions::default(), None).unwrap();
        assert!(matches!(data, TableData::Array(it) if it.array == array(&[2, 3], 0..6_i64)));
    }
}

#[test]
fn floats_keep_their_type_and_value() {
    for (name, dtype) in [
        ("stored.npz:b", DType::F64),
        ("several.safetensors:b", DType::F32),
        ("several.safetensors:h", DType::F16),
        ("bfloat16.safetensors", DType::BF16),
        ("coordinate.mtx", DType::F64),
    ] {
        let found = read(&fixture(name)).unwrap().array;
        assert_eq!(found.dtype(), dtype);
        assert_eq!(crate::written(&found, crate::Format::Csv), b"0.0,0.25,0.5\n0.75,1.0,1.25\n");
    }
}

#[test]
fn refusals_name_their_cause() {
    for (name, words) in [
        ("zip64.npz", r#"several arrays ("b", "a")"#),
        ("zip64.npz:c", r#"no array "c"; pick one of "b", "a""#),
        ("several.safetensors", "several arrays"),
        ("stored.npz:z", "holds complex"),
        ("stored.npz:o", "holds Python object"),
        ("stored.npz:s", "holds structured"),
        ("several.safetensors:z", "holds complex"),
        ("array.mtx:a", "leave out the name"),
    ] {
        let message = read(&fixture(name)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    for text in [
        " (1.0e+00+2.0e+00j), (3.0e+00+0.0e+00j)\n (1.0e+00+2.0e+00j), (3.0e+00+0.0e+00j)\n",
        "1+2i,3-1i\n0+1i,2+2i\n",
        "1,2\n3,4+1i\n",
    ] {
        assert!(numbers(text, "").contains("is complex"), "{}", numbers(text, ""));
    }
}

#[cfg(not(feature = "xlsx"))]
#[test]
fn a_workbook_is_named() {
    let mut bytes = fs::read(fixture("deflated.npz")).unwrap();
    let name = bytes.windows(9).rposition(|it| it == b"arr_0.npy").unwrap();
    bytes.splice(name..name + 9, *b"xl/workbook.xml");
    let directory_length = bytes.len() - 10;
    bytes[name - 18] += 6;
    bytes[directory_length] += 6;
    assert!(numbers(bytes, "").contains("Excel workbook (.xlsx)"));
}

#[cfg(unix)]
#[test]
fn a_path_that_exists_wins_over_a_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(fixture("zip64.npz"), folder.path().join("x:y")).unwrap();
    let path = folder.path().join("x:y:a");
    assert_eq!(read(&path).unwrap().array.shape(), [2, 3]);
    fs::write(&path, "7\n").unwrap();
    assert_eq!(read(&path).unwrap().array, array(&[1, 1], [7_i64]));
}

#[test]
fn gzip_is_read_to_its_last_member() {
    let members = [gzip(b"1,2\n3,"), gzip(b""), gzip(b"4\n"), vec![0; 9]].concat();
    assert_eq!(numbers(&members, ""), "1,2 3,4");
    assert!(numbers([&members[..], b"5,6\n"].concat(), "").contains("damaged"));
    assert_eq!(numbers(gzip(&fs::read(fixture("array.mtx")).unwrap()), ""), "0,1,2 3,4,5");
    let mut options = ReadOptions::default();
    options.header = Some(false);
    let Ok(TableData::Records(list)) = read_records(&fixture("table.csv.gz"), &options, None)
    else {
        panic!("text gives records");
    };
    assert_eq!(list.records, [b"0,1,2", b"3,4,5"]);
    assert_eq!(list.description, "2 rows of 3 numbers, from gzip");
}

#[test]
fn damage_never_gives_another_matrix() {
    let read = |bytes: &[u8]| crossalign_formats::read_bytes(bytes, &ReadOptions::default());
    for whole in [fs::read(fixture("deflated.npz")).unwrap(), gzip(b"5,1,2\n3,4,5\n")] {
        let expected = read(&whole).unwrap().array;
        for position in 4..whole.len() {
            assert!(read(&whole[..position]).is_err());
            let mut bytes = whole.clone();
            bytes[position] ^= 0xff;
            assert!(read(&bytes).ok().is_none_or(|it| it.array == expected));
        }
    }
    let whole = fs::read(fixture("bfloat16.safetensors")).unwrap();
    assert!((9..whole.len()).all(|length| read(&whole[..length]).is_err()));
}

#[test]
fn sparse_matrices_are_held_dense() {
    let dense = |name: &str| numbers(fs::read(fixture(name)).unwrap(), "").replace(".0", "");
    for layout in ["csc", "coo", "dia", "bsr"] {
        assert_eq!(dense(&format!("sparse_{layout}.npz")), "0,1,0,2 3,0,0,4", "{layout}");
    }
    assert_eq!([dense("sparse.npz"), dense("sparse_repeats.npz")], ["0,1,2 3,4,5", "0,3 5,0"]);
    assert_eq!(read(&fixture("sparse_csc.npz")).unwrap().array.dtype(), DType::I8);
}
