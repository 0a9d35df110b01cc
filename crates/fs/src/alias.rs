//! A second mapping of the pages behind somebody else's shared file mapping.

use std::ffi::c_void;
use std::ops::{Deref, Range};
use std::{fs, slice};

use crate::bus_error::page_size;

pub(crate) struct Alias {
    address: usize,
    length: usize,
    /// How far into the first page the bytes start.
    skip: usize,
}

impl Alias {
    #[allow(unsafe_code, reason = "system calls")]
    pub(crate) fn of(bytes: &[u8]) -> Option<Self> {
        if bytes.is_empty() {
            return None;
        }
        let skip = bytes.as_ptr().addr() % page_size();
        let (first, length) = (bytes.as_ptr().wrapping_sub(skip), skip + bytes.len());
        // SAFETY: with an old size of 0, `mremap` leaves the original alone and picks a free place.
        let pages = unsafe { libc::mremap(first as *mut c_void, 0, length, libc::MREMAP_MAYMOVE) };
        if pages == libc::MAP_FAILED {
            return None;
        }
        let alias = Self { address: pages.expose_provenance(), length, skip };
        // SAFETY: these are the pages that were just mapped, and nothing else knows of them.
        let is_read_only = unsafe { libc::mprotect(pages, length, libc::PROT_READ) } == 0;
        // `mremap` looks only at the first page, and before Linux 4.14 accepts private memory too.
        let maps = fs::read("/proc/self/maps").ok()?;
        let range = first.addr() as u64..(first.addr() + length) as u64;
        (is_read_only && is_one_shared_file(&String::from_utf8_lossy(&maps), range))
            .then_some(alias)
    }
}

/// Whether `range` shows consecutive bytes of one file, by the text of `/proc/self/maps`.
fn is_one_shared_file(maps: &str, range: Range<u64>) -> bool {
    let mut regions =
        maps.lines().filter_map(Region::parse).skip_while(|it| it.addresses.end <= range.start);
    let Some(first) = regions.next() else {
        return false;
    };
    let mut end = first.addresses.end;
    for next in regions.take_while(|it| it.addresses.start < range.end) {
        if next.addresses.start != end || !next.is_shared || next.source != first.source {
            return false;
        }
        end = next.addresses.end;
    }
    first.is_shared && first.addresses.start <= range.start && range.end <= end
}

struct Region<'a> {
    addresses: Range<u64>,
    is_shared: bool,
    /// The device, the inode, and the address at which the file would start.
    source: (&'a str, &'a str, u64),
}

impl<'a> Region<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let number = |text| u64::from_str_radix(text, 16).ok();
        let mut fields = line.split(' ');
        let (start, end) = fields.next()?.split_once('-')?;
        let addresses = number(start)?..number(end)?;
        let is_shared = fields.next()?.ends_with('s');
        let origin = addresses.start.wrapping_sub(number(fields.next()?)?);
        Some(Self { addresses, is_shared, source: (fields.next()?, fields.next()?, origin) })
    }
}

impl Deref for Alias {
    type Target = [u8];

    #[allow(unsafe_code, reason = "reading a mapping")]
    fn deref(&self) -> &[u8] {
        let start = (self.address + self.skip) as *const u8;
        // SAFETY: the bytes are mapped and readable until `self` is dropped.
        unsafe { slice::from_raw_parts(start, self.length - self.skip) }
    }
}

impl Drop for Alias {
    #[allow(unsafe_code, reason = "a system call")]
    fn drop(&mut self) {
        // SAFETY: the mapping is this value's own, and no borrow of it is left.
        unsafe { libc::munmap(self.address as *mut c_void, self.length) };
    }
}

#[test]
fn neighbouring_regions_count_only_if_they_continue_the_file() {
    let check = |second| {
        is_one_shared_file(&format!("1000-3000 r--s 0000 08:01 7 /a\n{second}"), 0x2000..0x3800)
    };
    assert!(check("3000-4000 rw-s 2000 08:01 7 /a"));
    assert!(!check("3000-4000 r--s 0000 08:01 7 /a"));
    assert!(!check("3000-4000 r--s 2000 08:01 8 /b"));
    assert!(!check("3000-4000 r--p 2000 08:01 7 /a"));
    assert!(!check("4000-5000 r--s 3000 08:01 7 /a"));
}
