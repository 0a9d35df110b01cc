//! Read-only mappings that survive their file being cut short.

use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::{Deref, Range};

use memmap2::{Mmap, MmapOptions};

#[cfg(target_os = "linux")]
use crate::alias::Alias;
#[cfg(unix)]
use crate::bus_error::Guard;

/// Bytes of a file, read in place.
///
/// Where a plain mapping would end the process with a bus error, because the file has shrunk or
/// cannot be read, this one gives zeros and sets [`faulted`](Self::faulted). So ask after reading,
/// and before using what was read. Writes to the file show through with no fault, as do zeros in the
/// rest of the page where a shortened file now ends; a [`Stamp`](crate::Stamp) detects those. Copy
/// bytes that have to stay the same between two looks.
///
/// The first mapping installs a handler for SIGBUS, which passes on every signal that is not about a
/// mapping. A handler that is installed later must do likewise.
pub struct Mapping {
    // Declared first, so that it is dropped before the addresses can be used again.
    #[cfg(unix)]
    guard: Guard,
    pages: Pages,
}

enum Pages {
    File(Mmap),
    #[cfg(target_os = "linux")]
    Alias(Alias),
}

impl Mapping {
    /// Maps the bytes `range` of `file`, which may then be closed, renamed or removed.
    ///
    /// # Errors
    /// If the range is not inside the file, or the system cannot map it.
    #[allow(unsafe_code, reason = "mapping lets data be larger than memory")]
    pub fn new(file: &File, range: Range<u64>) -> io::Result<Self> {
        if range.end > file.metadata()?.len() {
            let reason = "the file is cut short; copy or save it again";
            return Err(io::Error::new(ErrorKind::UnexpectedEof, reason));
        }
        let length = range.end.checked_sub(range.start).ok_or(ErrorKind::InvalidInput)?;
        let length = usize::try_from(length).map_err(|_| ErrorKind::FileTooLarge)?;
        // SAFETY: the mapping is read-only, and the guard keeps all of it readable. No mapping can
        // stop another process from writing, so the type's users take the bytes as plain data.
        let pages = unsafe { MmapOptions::new().offset(range.start).len(length).map(file) }?;
        Ok(Self::guarded(Pages::File(pages)))
    }

    /// Maps once more the `bytes` of somebody else's shared mapping, such as a NumPy `memmap`,
    /// without reading them. The original is left as it is, and may be unmapped.
    ///
    /// `None` for ordinary memory, for a private mapping, and on systems other than Linux.
    pub fn alias(bytes: &[u8]) -> Option<Self> {
        cfg_select! {
            target_os = "linux" => { Alias::of(bytes).map(Pages::Alias).map(Self::guarded) }
            _ => {
                let _ = bytes;
                None
            }
        }
    }

    /// Whether some bytes could not be read, so that zeros stand in for them.
    pub fn faulted(&self) -> bool {
        cfg_select! {
            unix => { self.guard.faulted() }
            // Windows does not let a mapped file shrink.
            _ => { false }
        }
    }

    fn guarded(pages: Pages) -> Self {
        Self {
            #[cfg(unix)]
            guard: Guard::new(pages.bytes()),
            pages,
        }
    }
}

impl Pages {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::File(pages) => pages,
            #[cfg(target_os = "linux")]
            Self::Alias(pages) => pages,
        }
    }
}

impl Deref for Mapping {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.pages.bytes()
    }
}

impl fmt::Debug for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mapping")
            .field("len", &self.len())
            .field("faulted", &self.faulted())
            .finish()
    }
}
