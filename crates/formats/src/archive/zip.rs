//! As much of zip and zip64 as `.npz` uses.
//!
//! Only the last directory is tried, and once. General readers search on after a damaged one,
//! which is not linear in the file's size.

use std::io::Read;
use std::ops::Range;

use flate2::Crc;
use flate2::bufread::DeflateDecoder;

use super::{ArchiveError, damaged};
use crate::contents::Contents;
use crate::limits::{self, MAX_DECOMPRESSED_BYTES, MAX_DIRECTORY_BYTES};

/// A 32-bit field with this value is continued in a zip64 field.
const IN_ZIP64: u64 = u32::MAX as u64;
/// The end record and the longest comment.
const END_BYTES: usize = 22 + u16::MAX as usize;
/// Deflate cannot shrink data by more.
const DEFLATE_RATIO: u64 = 1032;
const STORED: u64 = 0;
const DEFLATED: u64 = 8;

pub(crate) struct Member {
    encrypted: bool,
    method: u64,
    crc: u64,
    packed_size: u64,
    pub size: u64,
    offset: u64,
}

fn part(bytes: &[u8], start: u64, length: u64) -> Result<&[u8], ArchiveError> {
    let find = || bytes.get(usize::try_from(start).ok()?..)?.get(..usize::try_from(length).ok()?);
    find().ok_or(damaged("a part of the zip archive is missing"))
}

/// The little-endian number of `length` bytes at `start`.
fn number(bytes: &[u8], start: u64, length: u64) -> Result<u64, ArchiveError> {
    Ok(part(bytes, start, length)?.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
}

/// The bytes from `start` on, which must begin with `signature`.
fn record<'a>(bytes: &'a [u8], start: u64, signature: &[u8]) -> Result<&'a [u8], ArchiveError> {
    if part(bytes, start, 4)? != signature {
        return Err(damaged("a zip record is not where it should be"));
    }
    Ok(&bytes[start as usize..])
}

pub(crate) fn members(file: &[u8]) -> Result<Vec<(String, Member)>, ArchiveError> {
    let tail = file.len().saturating_sub(END_BYTES);
    let end = memchr::memmem::rfind(&file[tail..file.len().saturating_sub(18)], b"PK\x05\x06");
    let end = (tail + end.ok_or(damaged("the zip directory is missing"))?) as u64;
    let locator = end.checked_sub(20).and_then(|start| record(file, start, b"PK\x06\x07").ok());
    let (length, start) = match locator {
        Some(locator) => {
            let end = record(file, number(locator, 8, 8)?, b"PK\x06\x06")?;
            (number(end, 40, 8)?, number(end, 48, 8)?)
        }
        None => (number(file, end + 12, 4)?, number(file, end + 16, 4)?),
    };
    let directory = part(file, start, length)?;
    limits::size("the zip directory", length, MAX_DIRECTORY_BYTES, 5)?;
    // A copy, since a mapped file may change after a name has been found to be valid text.
    let mut directory = &directory.to_vec()[..];
    let mut members = Vec::new();
    while !directory.is_empty() {
        let entry = record(directory, 0, b"PK\x01\x02")?;
        let field = |start, length| number(entry, start, length);
        let (name, extra, comment) = (field(28, 2)?, field(30, 2)?, field(32, 2)?);
        let mut member = Member {
            encrypted: field(8, 2)? & 1 == 1,
            method: field(10, 2)?,
            crc: field(16, 4)?,
            packed_size: field(20, 4)?,
            size: field(24, 4)?,
            offset: field(42, 4)?,
        };
        member.widen(part(entry, 46 + name, extra)?)?;
        members.push((String::from_utf8_lossy(part(entry, 46, name)?).into_owned(), member));
        directory = &directory[part(entry, 0, 46 + name + extra + comment)?.len()..];
    }
    Ok(members)
}

impl Member {
    /// Takes the 64-bit sizes and offset from the extra fields.
    fn widen(&mut self, mut extra: &[u8]) -> Result<(), ArchiveError> {
        while extra.len() >= 4 {
            let data = part(extra, 4, number(extra, 2, 2)?)?;
            if number(extra, 0, 2)? == 1 {
                let fields = [&mut self.size, &mut self.packed_size, &mut self.offset];
                for (index, field) in (0..).zip(fields.into_iter().filter(|it| **it == IN_ZIP64)) {
                    *field = number(data, 8 * index, 8)?;
                }
                break;
            }
            extra = &extra[4 + data.len()..];
        }
        Ok(())
    }

    fn packed(&self, file: &[u8]) -> Result<Range<usize>, ArchiveError> {
        let header = record(file, self.offset, b"PK\x03\x04")?;
        let start = self.offset + 30 + number(header, 26, 2)? + number(header, 28, 2)?;
        let packed = part(file, start, self.packed_size)?;
        if self.encrypted || ![STORED, DEFLATED].contains(&self.method) {
            return Err(ArchiveError::Compression);
        }
        Ok(start as usize..start as usize + packed.len())
    }

    /// The member, in place if it is stored.
    pub(super) fn extract(&self, file: Contents) -> Result<Contents, ArchiveError> {
        let range = self.packed(&file)?;
        if self.method == STORED { self.checked(file.narrow(range)) } else { self.copy(&file) }
    }

    /// The member, in memory.
    pub(crate) fn copy(&self, file: &[u8]) -> Result<Contents, ArchiveError> {
        let packed = &file[self.packed(file)?];
        limits::room(packed.len(), 1)?;
        self.checked(
            if self.method == STORED { packed.to_vec() } else { self.inflate(packed)? }.into(),
        )
    }

    fn checked(&self, contents: Contents) -> Result<Contents, ArchiveError> {
        let mut crc = Crc::new();
        contents.chunks(1 << 20).for_each(|chunk| crc.update(chunk));
        if contents.len() as u64 != self.size || u64::from(crc.sum()) != self.crc {
            return Err(damaged("the array does not match its checksum"));
        }
        Ok(contents)
    }

    fn inflate(&self, packed: &[u8]) -> Result<Vec<u8>, ArchiveError> {
        let size = limits::size("the decompressed array", self.size, MAX_DECOMPRESSED_BYTES, 1)?;
        let wrong = damaged("the array does not decompress to its stated size");
        if self.size / DEFLATE_RATIO > self.packed_size {
            return Err(wrong);
        }
        let (mut decoder, mut bytes) = (DeflateDecoder::new(packed), vec![0; size]);
        let exact =
            decoder.read_exact(&mut bytes).is_ok() && matches!(decoder.read(&mut [0]), Ok(0));
        if exact { Ok(bytes) } else { Err(wrong) }
    }
}
