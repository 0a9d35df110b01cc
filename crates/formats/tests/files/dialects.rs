//! Delimiters, encodings and notations: each gives the clean numbers, or names the flag that does.

use crossalign_formats::{Decimal, Delimiter, Encoding};

use crate::{check_all, check_ambiguous, numbers, read_bytes, read_flagged};

#[test]
fn every_layout_gives_the_same_numbers() {
    let texts = [
        "1.5;-2\n3;4000",
        "1,5;-2\n3;4.000",
        "1,5\t-2\n3\t4 000",
        "1,5 -2\n3 4000",
        "1.5|-2\n3|4'000",
        "   1.5000000e+00  -2.0000000e+00\n   3.0000000e+00\t 4.0000000e+03  \n",
        "1.5,\t-2\n3,\t4000",
        "\"1,5\",-2\n3,4000",
        "\"1.5\",\"-2\"\n\"3\",\"4,000\"",
        "1.5,\u{2212}2\n3,4\u{202f}000\u{a0}",
        "15E\u{2212}1,-2\n3,4D+03",
        "1.5,-2,\n3,4000,\n",
        "1.5;-2;;\n;;;\n3;4000;;\n;;;\n",
        ",,\n,1.5,-2\n,3,4000",
        "\n1.5,-2\n\n3,4000\r\r\n\u{1a}",
        "# made today; by us, 2\n1.5,-2 # first\n  # more\n3,4000\n#",
        "1.5 -2 # first\n3 4000",
        "sep=;\r\n1,5;-2\r\n3;4000",
        "\u{feff}\"sep=,\"\n1.5,-2\n3,4000",
        "Weights\n1.5,-2\n3,4000",
        "Weights of 2024\n1.5 -2\n3 4000",
        "Weights,\n,\na,b\n1.5,-2\n3,4000",
        "Weights, by region\n\na,b\n1.5,-2\n3,4000",
        "Weights, by region, in kg\n2024-01-31\na;b\n1,5;-2\n3;4000",
        "\"Big\" weights\na\tb\n1.5\t-2\n3\t4000",
    ];
    check_all(texts.map(|text| (text, "", "1.5,-2.0 3.0,4000.0")));
}

#[test]
fn thousands_separators_keep_integers_exact() {
    check_all([
        ("\"1,234,567\",\"1,000\"", "", "1234567,1000"),
        ("1.234.567;1.000", "", "1234567,1000"),
        ("12,34,567\t5", "", "1234567,5"),
        ("\u{2212}100 000 000 000 000 000 001;1", "", "-100000000000000000001,1"),
    ]);
}

#[test]
fn a_single_column_may_have_decimal_commas() {
    check_all([
        ("1,5\n2,25", "--decimal comma", "1.5 2.25"),
        ("weight\n1,5\n2\n1 003,25", "--decimal comma", "1.5 2.0 1003.25"),
        ("\"1,5\"\n2", "", "1.5 2.0"),
        ("1,5;\n2,5;", "", "1.5 2.5"),
        ("1,2,3\n4,5,6", "--decimal comma", "1,2,3 4,5,6"),
        ("a,b\n1,5\n2,25", "", "1,5 2,25"),
        ("1,234\n2,050", "--delimiter tab --decimal point", "1234 2050"),
    ]);
    for text in ["weight\n1,5\n2,5", "1,5\n2\n3,5", "2\n1,5\n3", "-0,5\n1,5", "0,5\n0,25\n0,75"] {
        let message = read_bytes(text).unwrap_err().to_string();
        assert!(message.contains("--decimal comma"), "{message}");
    }
}

#[test]
fn ambiguous_numbers_name_the_flags_that_settle_them() {
    check_ambiguous(&[
        ("1,\"1,234\"", [("--decimal point", "1,1234"), ("--decimal comma", "1.0,1.234")]),
        ("1\t1,234", [("--decimal point", "1,1234"), ("--decimal comma", "1.0,1.234")]),
        ("1;1.234", [("--decimal point", "1.0,1.234"), ("--decimal comma", "1,1234")]),
        ("1,05\n2,50", [("--decimal comma", "1.05 2.5"), ("--delimiter comma", "1,5 2,50")]),
    ]);
}

#[test]
fn every_encoding_gives_the_same_labels() {
    let text = "größe,b\n1,2\n";
    let marked = format!("\u{feff}{text}");
    let files: [Vec<u8>; 7] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        b"gr\xf6\xdfe,b\n1,2\n".into(),
        "gro\u{308}ße,b\n1,2\n".into(),
    ];
    for bytes in files {
        assert_eq!(read_bytes(&bytes).unwrap().column_labels.unwrap(), ["größe", "b"]);
        assert_eq!(numbers(&bytes, ""), "1,2");
    }
    let russian = b"\xe2\xe5\xf1\n1\n";
    assert_eq!(read_flagged(russian, "--encoding cp1251").unwrap().column_labels.unwrap(), ["вес"]);
    assert!(read_bytes(russian).unwrap().description.contains("--encoding"));
    assert!(
        numbers(russian, "--encoding utf-8").contains("line 1, column 1: the text is not valid")
    );
}

#[test]
fn the_description_says_how_the_file_was_read() {
    let description = |text: &str| read_bytes(text).unwrap().description;
    assert_eq!(
        description("Costs\nid;a\n# note\n7;1,5\n\n8;2"),
        "semicolon-separated text, 2x1 float64 (decimal comma, header, label column, \
         title \"Costs\" skipped, 1 comment skipped, 1 empty row skipped)"
    );
    for (text, guess) in [
        ("1,5\n2,25", "--decimal comma"),
        ("1.234\t5", "--decimal comma"),
        ("0,1,2\n3,4,5", "not a header"),
        ("0,1\n3.0,4.5", "--no-header"),
        ("t,y\n1,5\n2,6\n3,7", "--index"),
        ("1,-2,\n3,4,", "trailing delimiters"),
        ("id,a,user_id\n7,1,5", "\"user_id\" was taken as data"),
        ("n,a\nx,5\nTotal,5", "\"Total\" was taken as data"),
        ("0.5,9007199254740993", "rounded"),
    ] {
        assert!(description(text).contains(guess), "{}", description(text));
    }
}

#[test]
fn option_values_are_parsed_from_names_and_characters() {
    assert_eq!("\\t".parse(), Ok(Delimiter::Tab));
    assert_eq!("Semicolon".parse(), Ok(Delimiter::Semicolon));
    assert_eq!(",".parse(), Ok(Decimal::Comma));
    assert_eq!("Latin-1".parse::<Encoding>().unwrap(), "cp1252".parse().unwrap());
    assert!("x".parse::<Delimiter>().unwrap_err().to_string().contains("semicolon"));
    assert!("x".parse::<Decimal>().unwrap_err().to_string().contains("point or comma"));
    assert!("x".parse::<Encoding>().unwrap_err().to_string().contains("utf-8"));
}
