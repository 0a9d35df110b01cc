//! A file's bytes: mapped where the system allows it, and read into memory otherwise.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;

use memmap2::Mmap;

pub(crate) enum Contents {
    Mapped(Mmap),
    Buffered(Vec<u8>),
}

impl Contents {
    pub(crate) fn load(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        // Pipes cannot be mapped, and some virtual files have content but report no length.
        if metadata.is_file()
            && metadata.len() > 0
            && let Ok(mapping) = map(&file)
        {
            return Ok(Self::Mapped(mapping));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        Ok(Self::Buffered(bytes))
    }
}

#[allow(unsafe_code, reason = "mapping spares a copy of the largest inputs")]
fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: the mapping is read-only, and sound while nobody rewrites the file in place, which
    // `read` asks of its callers. This crate never does so: `Destination` replaces a file by
    // renaming, which leaves the mapped one intact.
    unsafe { Mmap::map(file) }
}

impl Deref for Contents {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(mapping) => mapping,
            Self::Buffered(bytes) => bytes,
        }
    }
}
