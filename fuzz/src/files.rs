//! The readers of matrix files. Whatever they accept must survive being written and read again.

use std::fs;

use crossalign::DType;
use crossalign_formats::{Format, ReadOptions, read_bytes, read_records, read_rows, write};

use crate::sample::scratch;

/// A short file may rightly declare a large matrix, which would only slow the search.
const MOST_ENTRIES: usize = 1 << 16;

fn read_and_write_back(bytes: &[u8], options: &ReadOptions) {
    let Ok(input) = read_bytes(bytes, options) else { return };
    let array = &input.array;
    for (labels, axis) in [(&input.row_labels, 0), (&input.column_labels, 1)] {
        assert!(labels.as_ref().is_none_or(|labels| labels.len() == array.shape()[axis]));
    }
    if array.len() > MOST_ENTRIES || array.dtype() == DType::BigInt {
        return;
    }
    let saved = |array| {
        let mut bytes = Vec::new();
        write(&mut bytes, array, Format::Npy).expect("any fixed-width array can be saved");
        bytes
    };
    let first = saved(array);
    let again = read_bytes(&first, &ReadOptions::default()).expect("what was saved can be read");
    assert_eq!((again.array.shape(), saved(&again.array)), (array.shape(), first));
}

/// Delimited text, as a matrix and as records. The last byte chooses the flags.
pub fn text(data: &[u8]) {
    let Some((&flags, bytes)) = data.split_last() else { return };
    let (mut options, choice) =
        (ReadOptions::default(), |shift: u8| usize::from(flags >> shift & 3));
    // A line feed, with which most files end, leaves everything open.
    if flags != b'\n' {
        options.header = [None, None, Some(true), Some(false)][choice(0)];
        options.index = [None, None, Some(true), Some(false)][choice(2)];
        options.delimiter = ["", ",", ";", "space"][choice(4)].parse().ok();
        options.decimal = ["", "", ".", ","][choice(6)].parse().ok();
        options.missing = ["", "zero", "mean"][bytes.len() % 3].parse().ok();
        match bytes.len() / 3 % 6 {
            0 => options.columns = vec!["3".into(), "1".into()],
            1 => options.drop = vec!["1".into()],
            2 => options.index_columns = vec!["2".into(), "1".into()],
            _ => {}
        }
    }
    read_and_write_back(bytes, &options);
    if flags % 8 == 0 {
        let folder = scratch();
        let path = folder.path().join("table.csv");
        fs::write(&path, bytes).expect("the scratch folder has room");
        _ = read_records(&path, &options, [None, Some("id"), Some("1"), Some("2")][choice(3)]);
        if let Ok(rows) = read_rows(&path, &options) {
            _ = rows.numbers(&Vec::from_iter(0..rows.ids.len()), options.missing);
        }
    }
}

/// What follows the magic of `.npy`.
pub fn npy(data: &[u8]) {
    read_and_write_back(&[b"\x93NUMPY", data].concat(), &ReadOptions::default());
}

/// `.npz`, `.safetensors` and gzip.
pub fn archives(data: &[u8]) {
    read_and_write_back(data, &ReadOptions::default());
}

/// What follows the first word of a Matrix Market banner.
pub fn matrix_market(data: &[u8]) {
    // Sizes of four digits or more are the business of the tests on limits.
    let sizes = data
        .split(|&byte| byte == b'\n' || byte == b'\r')
        .skip(1)
        .find(|line| !line.starts_with(b"%"));
    let is_large = |line: &[u8]| {
        line.split(|byte| !byte.is_ascii_digit()).any(|number| (4..12).contains(&number.len()))
    };
    if !sizes.is_some_and(is_large) {
        read_and_write_back(&[b"%%MatrixMarket ", data].concat(), &ReadOptions::default());
    }
}

fn with_gaps_filled(bytes: &[u8]) {
    let mut options = ReadOptions::default();
    options.missing = "mean".parse().ok();
    read_and_write_back(bytes, &options);
}

/// A workbook, or else the XML of its one sheet, which checksums would keep the search away from.
pub fn xlsx(data: &[u8]) {
    const BOOK: &[u8] = br#"<workbook xmlns:r="r"><sheets><sheet name="s" sheetId="1" r:id="a"/></sheets></workbook>"#;
    const ROOT: &[u8] = br#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#;
    const LINKS: &[u8] = br#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/s.xml"/></Relationships>"#;
    if data.starts_with(b"PK") {
        return with_gaps_filled(data);
    }
    let mut book = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, part) in [
        ("_rels/.rels", ROOT),
        ("xl/workbook.xml", BOOK),
        ("xl/_rels/workbook.xml.rels", LINKS),
        ("xl/worksheets/s.xml", data),
    ] {
        book.start_file(name, stored).expect("memory has room");
        std::io::Write::write_all(&mut book, part).expect("memory has room");
    }
    with_gaps_filled(book.finish().expect("memory has room").get_ref());
}

/// A Parquet file.
pub fn parquet(data: &[u8]) {
    with_gaps_filled(data);
}
