//! `.npy`: files that NumPy wrote, damaged files, and writing.

use std::path::Path;

use crossalign_formats::{Format, NpyError, ReadError, write};
use half::{bf16, f16};
use num_bigint::BigInt;
use proptest::prelude::*;

use crate::{array, read_bytes, seeded, written};

fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    std::fs::read(folder.join(name).with_extension("npy")).unwrap()
}

/// A file with no padding after its header.
fn handmade(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{\"shape\":{shape},'fortran_order':False,'descr':'{descr}'}}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), data].concat()
}

fn problem(bytes: Vec<u8>) -> NpyError {
    match read_bytes(bytes) {
        Err(ReadError::Npy { problem, .. }) => problem,
        other => panic!("{other:?}"),
    }
}

#[test]
fn numpy_files_are_read() {
    let quarters = || (0..24_u8).map(|n| f32::from(n) / 4.0);
    for (name, expected) in [
        ("int16", array(&[2, 3, 4], 0..24_i16)),
        ("uint32_big_fortran", array(&[2, 3, 4], 0..24_u32)),
        ("float16_v2", array(&[2, 3, 4], quarters().map(f16::from_f32))),
        ("float32_big_v3", array(&[2, 3, 4], quarters())),
        ("bool", array(&[3], [true, false, true])),
        ("scalar", array(&[], [2.5])),
        ("empty", array(&[0, 3], 0..0_i64)),
        ("longdouble", array(&[3], [0.1, -3.0, 0.0])),
    ] {
        assert_eq!(read_bytes(fixture(name)).unwrap().array, expected, "{name}");
    }
}

#[cfg(target_endian = "little")]
#[test]
fn written_files_equal_numpys() {
    for name in ["int16", "bool", "scalar", "empty"] {
        let array = read_bytes(fixture(name)).unwrap().array;
        assert_eq!(written(&array, Format::Npy), fixture(name), "{name}");
    }
}

#[test]
fn data_that_is_not_real_is_refused_by_name() {
    for kind in ["complex", "object", "string", "datetime", "structured"] {
        assert!(problem(fixture(kind)).to_string().contains(kind), "{kind}");
    }
}

#[test]
fn unaligned_data_and_python_2_lengths_are_read() {
    for shape in ["(1L,)", "(1L, )"] {
        let input = read_bytes(handmade("<f8", shape, &1.5_f64.to_le_bytes())).unwrap();
        assert_eq!(input.array, array(&[1], [1.5]));
    }
}

#[test]
fn lengths_are_checked_before_they_are_trusted() {
    let file = fixture("int16");
    for length in 0..file.len() {
        assert!(read_bytes(&file[..length]).is_err(), "{length}");
    }
    assert_eq!(
        problem([&file[..], &[0]].concat()),
        NpyError::TrailingBytes { expected: 48, found: 49 }
    );
    assert!(matches!(
        problem(b"\x93NUMPY\x02\x00\xff\xff\xff\xff".into()),
        NpyError::HeaderTooLong { .. }
    ));
    assert!(matches!(problem(handmade(">f8", "(1000000000,)", &[])), NpyError::Truncated { .. }));
    let absurd = handmade("<f8", "(0,4000000000,4000000000)", &[]);
    assert!(matches!(problem(absurd), NpyError::ShapeTooLarge { .. }));
    assert!(matches!(problem(handmade("<f8", "(-1,)", &[])), NpyError::Header { .. }));
}

fn long_doubles(elements: impl IntoIterator<Item = u128>) -> Vec<u8> {
    let data: Vec<_> = elements.into_iter().flat_map(u128::to_le_bytes).collect();
    handmade("<f16", &format!("({},)", data.len() / 16), &data)
}

/// A normal float64 in IEEE quadruple precision.
fn quadruple(value: f64) -> u128 {
    let magnitude = (u128::from(value.abs().to_bits()) << 60) + ((16383 - 1023) << 112);
    (u128::from(value < 0.0) << 127) | magnitude
}

/// A normal float64 as x86 stores it, in memory that held the float64 `stale`.
fn extended(value: f64, stale: f64) -> u128 {
    let bits = quadruple(value);
    let significand = (1 << 63) | u128::from((bits >> 49) as u64);
    (u128::from(stale.to_bits()) >> 16 << 80) | (bits >> 112 << 64) | significand
}

#[test]
fn quadruples_are_read() {
    for values in [[1.0, 2.0, 3.0, 0.045], [1.0, 2.0, 3.0, 0.1], [0.3, -1e300, 7.0, 1e-300]] {
        let input = read_bytes(long_doubles(values.map(quadruple))).unwrap();
        assert_eq!(input.array, array(&[4], values));
    }
    let big_endian = [1.0, 1.0 / 3.0].map(|value| quadruple(value).to_be_bytes()).concat();
    let input = read_bytes(handmade(">f16", "(2,)", &big_endian)).unwrap();
    assert_eq!(input.array, array(&[2], [1.0, 1.0 / 3.0]));
}

#[test]
fn quadruples_are_rounded_once_to_the_nearest() {
    let (one, half_step, least) = (quadruple(1.0), 1 << 59, (16383 - 1074) << 112);
    let file = |bits| long_doubles([one, quadruple(0.3), bits]);
    for (bits, expected) in [
        (one + half_step, 1.0),
        (one + half_step + 1, 1.0 + f64::EPSILON),
        (one + 3 * half_step, 1.0 + 2.0 * f64::EPSILON),
        (one - 1, 1.0),
        (quadruple(f64::MAX) + half_step - 1, f64::MAX),
        (least + (1 << 111) - 1, 5e-324),
        (least + (1 << 111), 1e-323),
        (least - (1 << 112) + 1, 5e-324),
        (0, 0.0),
        (0xffff << 112, f64::NEG_INFINITY),
    ] {
        assert_eq!(read_bytes(file(bits)).unwrap().array, array(&[3], [1.0, 0.3, expected]));
    }
    for bits in [quadruple(f64::MAX) + half_step, least - (1 << 112), 1, 0x7ffe << 112] {
        assert_eq!(problem(file(bits)), NpyError::LongDoubleRange { position: 3 });
    }
}

#[test]
fn x86_long_doubles_are_read_whatever_their_padding() {
    let close: Vec<_> = (16..64).map(f64::from).collect();
    for values in [&[1.0, -2.0, 3.0, 0.045][..], &close] {
        for stale in [0.0, 2.0, -0.1, f64::NAN] {
            let file = long_doubles(values.iter().map(|&value| extended(value, stale)));
            assert_eq!(read_bytes(file).unwrap().array, array(&[values.len()], values.to_vec()));
        }
    }
    let short = handmade("<f12", "(1,)", &extended(0.1, 0.3).to_le_bytes()[..12]);
    assert_eq!(read_bytes(short).unwrap().array, array(&[1], [0.1]));
}

#[test]
fn long_doubles_in_a_doubtful_layout_are_refused() {
    // Each is also a likely array in the other layout.
    for elements in [[quadruple(1.0), quadruple(2.0)], [extended(1.0, 2.0), extended(1.5, 4.0)]] {
        assert_eq!(problem(long_doubles(elements)), NpyError::LongDoubleLayout);
    }
}

#[test]
fn powerpc_pairs_are_refused() {
    for pair in [[1.0, 0.0], [-3.0, 0.0], [0.1, -5.551115123125783e-18], [-0.045, 1e-18_f64]] {
        let little = handmade("<f16", "(1,)", &pair.map(f64::to_le_bytes).concat());
        let big = handmade(">f16", "(1,)", &pair.map(f64::to_be_bytes).concat());
        for file in [little, big] {
            assert_eq!(problem(file), NpyError::LongDoubleLayout, "{pair:?}");
        }
    }
}

#[test]
fn long_doubles_that_float64_would_misstate_are_refused() {
    for exponent in [1, 0x7ffe] {
        assert_eq!(
            problem(long_doubles([(exponent << 64) | (1 << 63)])),
            NpyError::LongDoubleRange { position: 1 }
        );
    }
}

#[test]
fn bfloat16_is_widened_and_big_integers_are_sent_to_csv() {
    let bytes = written(&array(&[1], [bf16::from_f32(1.5)]), Format::Npy);
    assert_eq!(read_bytes(bytes).unwrap().array, array(&[1], [1.5_f32]));

    let mut bytes = Vec::new();
    let error =
        write(&mut bytes, &array(&[1], [BigInt::from(u128::MAX)]), Format::Npy).unwrap_err();
    assert!(error.to_string().contains("CSV") && bytes.is_empty());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_shape_reads_back(shape in prop::collection::vec(0..4_usize, 0..5)) {
        let count = shape.iter().product::<usize>() as i64;
        let original = array(&shape, 0..count).reverse_axes();
        prop_assert_eq!(read_bytes(written(&original, Format::Npy)).unwrap().array, original);
    }

    #[test]
    fn a_damaged_header_never_changes_the_count(position in 6..80_usize, byte: u8) {
        let mut file = fixture("int16");
        file[position] = byte;
        if let Ok(input) = read_bytes(file) {
            prop_assert_eq!(input.array.len(), 24);
        }
    }
}
