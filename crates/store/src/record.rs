//! Small private files that only the program writes: TOML under a checksum.
//!
//! The first line holds the CRC-32 of all that follows. Version 1 had no such line.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::files::{self, Access, FileError};

const VERSION: u32 = 2;
const CHECKSUM: &str = "checksum = ";

/// A record as it was read.
pub struct Loaded<T> {
    /// What it says.
    pub value: T,
    /// Whether it had a checksum. Otherwise any of its values may be damaged.
    pub is_checked: bool,
}

fn checksum_line(body: &str) -> String {
    format!("{CHECKSUM}\"{:08x}\"", crc32fast::hash(body.as_bytes()))
}

fn text(value: &impl Serialize) -> Zeroizing<String> {
    let fields =
        Zeroizing::new(toml::to_string(value).expect("records are tables of plain values"));
    let body = Zeroizing::new(format!("version = {VERSION}\n{}", *fields));
    Zeroizing::new(format!("{}\n{}", checksum_line(&body), *body))
}

/// Writes a record durably, in place of any that is there.
///
/// # Errors
/// If it cannot be written.
pub fn replace(path: &Path, value: &impl Serialize) -> Result<(), FileError> {
    files::replace(path, &text(value), Access::Private)
}

/// Writes a new record durably.
///
/// # Errors
/// If it exists already, or cannot be written.
pub fn create(path: &Path, value: &impl Serialize) -> Result<(), FileError> {
    files::create(path, &text(value), Access::Private)
}

/// Reads a record, which errors call `what`.
///
/// # Errors
/// If it cannot be read, is damaged, or is whole and of a later version.
pub fn read<T: DeserializeOwned>(path: &Path, what: &'static str) -> Result<Loaded<T>, FileError> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    let (text, damaged) =
        (files::read_text(path, what)?, || FileError::Damaged { path: path.into(), what });
    let is_checked =
        text.split_once('\n').is_some_and(|(first, body)| first == checksum_line(body));
    match toml::from_str::<Header>(&text).map_err(|_| damaged())?.version {
        VERSION if is_checked => {}
        1 if !text.starts_with(CHECKSUM) => {}
        found if is_checked => return Err(FileError::Version { path: path.into(), found }),
        _ => return Err(damaged()),
    }
    Ok(Loaded { value: toml::from_str(&text).map_err(|_| damaged())?, is_checked })
}

#[test]
fn every_flipped_bit_and_every_cut_is_damage_and_a_later_version_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let (path, whole) = (folder.path().join("r"), text(&toml::toml! { count = 12 }));
    let read_as = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        read::<toml::Table>(&path, "record")
            .map(|it| (it.value["count"].as_integer(), it.is_checked))
    };
    assert_eq!(read_as(whole.as_bytes()).unwrap(), (Some(12), true));
    assert_eq!(read_as(b"version = 1\ncount = 7\n").unwrap(), (Some(7), false));
    for bit in 0..8 * whole.len() {
        let mut bytes = whole.as_bytes().to_vec();
        assert!(matches!(read_as(&bytes[..bit / 8]), Err(FileError::Damaged { .. })));
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(matches!(read_as(&bytes), Err(FileError::Damaged { .. })), "bit {bit}");
    }
    let later = format!("{}\nversion = 3\n", checksum_line("version = 3\n"));
    assert!(matches!(read_as(later.as_bytes()), Err(FileError::Version { found: 3, .. })));
}
