//! Lane elements that lie in a file.

use std::fs::File;
use std::io;
use std::ops::Range;

use crossalign_fs::Mapping;
use zerocopy::FromBytes;

use crate::{Field, Lane};

/// Some words of a file, read in place as the residues of any lane.
#[derive(Debug)]
pub struct Mapped(Mapping);

impl Mapped {
    /// Maps `words` of a file that nobody should write or shorten again. It may be removed.
    ///
    /// # Errors
    /// If the file is too short or cannot be mapped, or this machine is big-endian.
    pub fn new(file: &File, words: Range<usize>) -> io::Result<Self> {
        if cfg!(target_endian = "big") {
            return Err(io::Error::other("the file is not in this machine's byte order"));
        }
        let offset = |word: usize| (word as u64).saturating_mul(8);
        Mapping::new(file, offset(words.start)..offset(words.end)).map(Self)
    }

    /// Whether some words were read as zeros, because the file has lost pages or cannot be read.
    /// Ask after reading, and before using the result.
    pub fn faulted(&self) -> bool {
        self.0.faulted()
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

#[cfg(all(unix, target_endian = "little"))]
#[test]
fn a_file_that_shrinks_is_noticed() {
    let mut file = tempfile::tempfile().unwrap();
    io::Write::write_all(&mut file, &[1; 24]).unwrap();
    assert!(Mapped::new(&file, 0..usize::MAX).is_err());
    let mapped = Mapped::new(&file, 1..3).unwrap();
    assert!(mapped.bytes() == [1; 16] && !mapped.faulted());
    file.set_len(0).unwrap();
    assert!(std::hint::black_box(mapped.bytes()) == [0; 16] && mapped.faulted());
}
