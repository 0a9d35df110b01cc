//! Where a source reads its input, and where the master puts the result.

use std::num::Wrapping;

use crossalign_codec::Window;
use crossalign_field::{Lane, Matrix, Strides};

/// A batch of equal-sized matrices, read a rectangle at a time.
pub trait InputReader<L: Lane>: Sync {
    /// Puts every lane of a window of batch item `item` into `out`, which starts as zero. It gives
    /// a checksum of what it read, or zero if that cannot change.
    fn read(
        &self,
        item: usize,
        window: &Window,
        out: &mut [L::Word],
        strides: Strides,
    ) -> Wrapping<u64>;

    /// The sum of those checksums, over all entries as they are meant to be.
    fn checksum(&self) -> Wrapping<u64> {
        Wrapping(0)
    }
}

/// A rectangle of one result, in every lane.
pub struct Decoded<'a, W> {
    /// The batch item.
    pub item: usize,
    /// Where it lies in that item.
    pub window: Window,
    /// The entries.
    pub values: &'a [W],
    /// Where each lies in `values`.
    pub strides: Strides,
}

/// What is known of a result, such as its bound, says this of some entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Plausibility {
    /// They cannot be right.
    Impossible,
    /// They may be right.
    Unknown,
    /// They pass a test that garbage would hardly ever pass.
    Confirmed,
}

/// Takes a batch of results, each entry exactly once, in no fixed order.
pub trait Sink<L: Lane> {
    /// Judges all that one panel decodes to, before any of it is written.
    fn check(&mut self, _panel: &[Decoded<L::Word>]) -> Plausibility {
        Plausibility::Unknown
    }

    /// Takes the panel that was judged last.
    fn write(&mut self, panel: &[Decoded<L::Word>]);
}

/// For a protocol of one lane.
impl<L: Lane> InputReader<L> for Vec<Matrix<L::Word>> {
    fn read(
        &self,
        item: usize,
        window: &Window,
        out: &mut [L::Word],
        strides: Strides,
    ) -> Wrapping<u64> {
        for (row, out) in window.rows.clone().zip(out.chunks_mut(strides.row)) {
            out[..window.cols.len()].copy_from_slice(&self[item].row(row)[window.cols.clone()]);
        }
        Wrapping(0)
    }
}

/// For a protocol of one lane.
impl<L: Lane> Sink<L> for Vec<Matrix<L::Word>> {
    fn write(&mut self, panel: &[Decoded<L::Word>]) {
        for Decoded { item, window, values, strides } in panel {
            for (row, values) in window.rows.clone().zip(values.chunks(strides.row)) {
                self[*item].row_mut(row)[window.cols.clone()]
                    .copy_from_slice(&values[..window.cols.len()]);
            }
        }
    }
}
