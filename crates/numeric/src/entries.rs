//! An input's entries as words, with a checksum that shows whether they changed between two reads.
//!
//! A mapped file or a NumPy array can be rewritten at any time. The checksum is a sum over the
//! entries, so those of any rectangles that tile the input add up to that of the whole.

use std::hash::BuildHasher;
use std::num::Wrapping;

use foldhash::fast::FixedState;
use rayon::prelude::*;

use crate::element::with_slice;
use crate::layout::{Layout, Rectangle};
use crate::memory::TASK;
use crate::number::Number;
use crate::{Array, DType, NumericError};

/// The sum of a hash of each entry with its position.
pub type Checksum = Wrapping<u64>;

/// An array seen as a batch of matrices, and its checksum from before anything else looked at it.
#[derive(Clone)]
pub(crate) struct Entries<'a> {
    pub input: usize,
    pub array: Array<'a>,
    pub layout: Layout,
    /// Whether the words are the bits of `f64`s, and not of 64-bit integers.
    reals: bool,
    pub checksum: Checksum,
}

impl<'a> Entries<'a> {
    pub fn new(
        input: usize,
        array: Array<'a>,
        layout: Layout,
        reals: bool,
    ) -> Result<Self, NumericError> {
        let reals = reals || array.dtype().is_float();
        let mut entries = Self { input, array, layout, reals, checksum: Wrapping(0) };
        entries.checksum = entries.checksum_now();
        entries.require(entries.array.is_unchanged())?;
        Ok(entries)
    }

    /// Refuses entries that are no longer what they were.
    pub fn verify(&self) -> Result<(), NumericError> {
        self.require(self.checksum_now() == self.checksum)
    }

    fn require(&self, unchanged: bool) -> Result<(), NumericError> {
        unchanged.then_some(()).ok_or(NumericError::Changed { input: self.input })
    }

    /// Copies a rectangle into `out`, and gives the checksum of what was copied. Big integers are
    /// copied modulo `modulus`, and do not count, since no other program can hold them.
    pub fn gather(
        &self,
        area: &Rectangle,
        out: &mut [u64],
        stride: usize,
        modulus: u64,
    ) -> Checksum {
        let Self { array, layout, .. } = self;
        with_slice!(array.buffer(), all => match self.reals {
            true => layout.gather(all, area, (&mut *out, stride), |x| x.real().to_bits()),
            false => layout.gather(all, area, (&mut *out, stride), |x| x.word(modulus)),
        });
        if array.dtype() == DType::BigInt {
            return Wrapping(0);
        }
        let (hasher, mut sum) = (FixedState::default(), Wrapping(0));
        for (row, words) in area.rows.clone().zip(out.chunks(stride)) {
            let first = (area.item * layout.rows.len() + row) * layout.cols.len() + area.cols.start;
            for (position, &word) in (first as u64..).zip(&words[..area.cols.len()]) {
                sum += hasher.hash_one((position, word));
            }
        }
        sum
    }

    fn checksum_now(&self) -> Checksum {
        let Layout { batch, rows, cols, .. } = &self.layout;
        let (rows, cols) = (rows.len(), cols.len());
        if self.array.is_empty() || rows * cols == 0 || self.array.dtype() == DType::BigInt {
            return Wrapping(0);
        }
        // Tall enough to use whole cache lines of a transposed input.
        let width = cols.min(TASK / rows.min(16));
        let height = rows.min(TASK / width);
        let (down, across) = (rows.div_ceil(height), cols.div_ceil(width));
        let of_tile = |words: &mut Vec<u64>, tile: usize| {
            let (top, left) = (tile / across % down * height, tile % across * width);
            let area = Rectangle {
                item: tile / (down * across),
                rows: top..rows.min(top + height),
                cols: left..cols.min(left + width),
            };
            self.gather(&area, words, width, 1)
        };
        let tiles = (0..batch.len() * down * across).into_par_iter();
        tiles
            .with_min_len(TASK / (height * width))
            .map_init(|| vec![0; height * width], of_tile)
            .sum()
    }
}
