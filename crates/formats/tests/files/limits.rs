//! Small files that ask for too much.

use std::fs;

use crossalign_formats::{LimitError, ReadError};

use crate::containers::{fixture, gzip};
use crate::read_bytes;

#[track_caller]
fn limit(bytes: impl AsRef<[u8]>) -> LimitError {
    match read_bytes(bytes) {
        Err(ReadError::Limit { problem, .. }) => problem,
        other => panic!("{other:?}"),
    }
}

#[test]
fn declared_shapes_are_checked() {
    let market = |size| format!("%%MatrixMarket matrix coordinate real general\n{size} 0\n");
    assert_eq!(limit(market("1000000 1000000")), LimitError::Memory { bytes: 8_000_000_000_000 });
    assert_eq!(limit(market("4294967296 4294967296")), LimitError::Shape);
    for shape in ["0,2000000000000".to_owned(), ["0"; 65].join(",")] {
        let header = format!("{{'descr':'<f8','fortran_order':False,'shape':({shape})}}");
        let npy = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()];
        assert_eq!(limit(npy.concat()), LimitError::Shape);
        let header = format!(r#"{{"a":{{"dtype":"F64","shape":[{shape}],"data_offsets":[0,0]}}}}"#);
        let length = (header.len() as u64).to_le_bytes();
        assert_eq!(limit([&length, header.as_bytes()].concat()), LimitError::Shape);
    }
}

#[test]
fn declared_sizes_are_checked() {
    let header = [&100_000_001_u64.to_le_bytes()[..], b"{}"].concat();
    assert!(matches!(limit(header), LimitError::Size { limit: 100_000_000, .. }));

    let mut npz = fs::read(fixture("zip64.npz")).unwrap();
    let name = npz.windows(5).rposition(|it| it == b"a.npy").unwrap();
    npz[name + 9..name + 17].copy_from_slice(&(1_u64 << 50).to_le_bytes());
    let other = npz.windows(5).rposition(|it| it == b"b.npy").unwrap();
    npz[other + 2] = b'x';
    assert!(matches!(limit(npz), LimitError::Size { limit, .. } if limit == 64 << 30));
}

#[test]
fn gzip_may_grow_only_so_much() {
    let member = gzip(&[b' '; 1 << 20]);
    assert_eq!(limit(member.repeat(2000)), LimitError::Ratio { limit: 500 });
    let padded = [gzip(b"1,2\n#"), member.repeat(33), gzip(b"\n3,4\n")].concat();
    assert_eq!(read_bytes(padded).unwrap().array, crate::array(&[2, 2], 1..5_i64));
}
