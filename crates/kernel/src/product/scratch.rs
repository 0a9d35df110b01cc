//! One buffer per thread, kept between products because fresh pages are slow.

use std::cell::Cell;

use zerocopy::{FromBytes, IntoBytes};

/// The 64-bit words in a cache line.
pub(crate) const LINE: usize = 8;

thread_local! {
    static BUFFER: Cell<Vec<u64>> = const { Cell::new(Vec::new()) };
}

/// Lends `len` words of arbitrary content that start on a cache line.
///
/// The buffer is taken out while in use, so a nested call merely gets another one.
pub(crate) fn with_scratch<W: FromBytes + IntoBytes>(len: usize, work: impl FnOnce(&mut [W])) {
    let (words, len) = (len, (len * size_of::<W>()).div_ceil(size_of::<u64>()));
    let mut buffer = BUFFER.try_with(Cell::take).unwrap_or_default();
    if buffer.len() < len + LINE {
        buffer = vec![0; (len + LINE).next_power_of_two()];
    }
    let offset = buffer.as_ptr().addr().wrapping_neg() / size_of::<u64>() % LINE;
    let lent: &mut [W] =
        <[W]>::mut_from_bytes(buffer[offset..][..len].as_mut_bytes()).expect("words divide a u64");
    work(&mut lent[..words]);
    // This fails only while the thread is ending, when the buffer is of no more use.
    let _ = BUFFER.try_with(|slot| slot.set(buffer));
}
