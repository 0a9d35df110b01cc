//! Lane elements that lie in a file.

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::{Mmap, MmapOptions};
use zerocopy::FromBytes;

use crate::{Field, Lane};

/// Some words of a file, read in place as the residues of any lane.
#[derive(Debug)]
pub struct Mapped(Mmap);

impl Mapped {
    /// Maps `words` of a file that nobody will write or shorten again. It may be removed.
    #[allow(unsafe_code, reason = "mapping lets shares be larger than memory")]
    pub fn new(file: &File, words: Range<usize>) -> io::Result<Self> {
        if cfg!(target_endian = "big") || file.metadata()?.len() < 8 * words.end as u64 {
            return Err(io::Error::other(
                "the file is cut short, or not in this machine's byte order",
            ));
        }
        // SAFETY: the mapping is read-only and within the file, which the caller says is final.
        unsafe { MmapOptions::new().offset(8 * words.start as u64).len(8 * words.len()).map(file) }
            .map(Self)
    }

    /// The words as bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl<const I: usize> AsRef<[Lane<I>]> for Mapped {
    fn as_ref(&self) -> &[Lane<I>] {
        let words = <[u64]>::ref_from_bytes(&self.0).expect("the mapping is of whole words");
        Lane::view_words(words).expect("lanes are held as plain words")
    }
}
