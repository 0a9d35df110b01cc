//! Room for a result: in memory, or in a mapped temporary file, which the system can page out.

use std::io::{self, Write};
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::memory::{fits_in_memory, zeros};
use crate::{Array, Element, NumericError};

/// Smaller buffers stay in memory.
pub(crate) const SPILL_FROM: usize = 32 << 20;

pub(crate) trait Word: Element + Default + FromBytes + IntoBytes + Immutable {}
impl<T: Element + Default + FromBytes + IntoBytes + Immutable> Word for T {}

pub(crate) enum Buffer<T> {
    Memory(Vec<T>),
    File(MmapMut),
}

#[allow(unsafe_code, reason = "mapping lets a result be larger than memory")]
fn map_zeros(bytes: usize) -> io::Result<MmapMut> {
    let (mut file, run) = (tempfile::tempfile()?, vec![0; 1 << 20]);
    // Written out, because a full disk would kill a process that met it through the mapping.
    (0..bytes)
        .step_by(run.len())
        .try_for_each(|at| file.write_all(&run[..run.len().min(bytes - at)]))?;
    // SAFETY: the file has no name, and its one handle is dropped here, so nothing else can change it.
    unsafe { MmapMut::map_mut(&file) }
}

impl<T: Word> Buffer<T> {
    /// `None` if there is no room for so many zeros.
    pub(crate) fn new(count: usize, may_spill: bool) -> Option<Self> {
        let bytes = count.checked_mul(size_of::<T>())?;
        let file = (may_spill && bytes > SPILL_FROM).then(|| map_zeros(bytes).ok()).flatten();
        file.map(Self::File)
            .or_else(|| fits_in_memory(bytes, 1).then(|| Self::Memory(zeros(count))))
    }

    pub(crate) fn into_array(self, shape: &[usize]) -> Result<Array<'static>, NumericError> {
        match self {
            Self::Memory(entries) => Array::from_vec(shape, entries),
            mapped => Array::from_owner(shape, mapped),
        }
    }
}

impl<T: Word> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Memory(entries) => entries,
            Self::File(bytes) => <[T]>::ref_from_bytes(bytes).expect("a mapping is aligned"),
        }
    }
}

impl<T: Word> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Memory(entries) => entries,
            Self::File(bytes) => <[T]>::mut_from_bytes(bytes).expect("a mapping is aligned"),
        }
    }
}

impl<T: Word> AsRef<[T]> for Buffer<T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}

#[test]
fn a_large_buffer_goes_to_a_file_only_if_it_may() {
    let count = SPILL_FROM / 8 + 3;
    assert!(matches!(Buffer::<i64>::new(count, false), Some(Buffer::Memory(_))));
    let Some(mut buffer @ Buffer::File(_)) = Buffer::<i64>::new(count, true) else {
        panic!("it is in memory")
    };
    buffer[count - 1] = -7;
    assert_eq!(
        buffer.into_array(&[count]).unwrap().as_slice::<i64>().unwrap()[count - 2..],
        [0, -7]
    );
}
