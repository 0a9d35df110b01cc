//! Reading an input as residues, a rectangle at a time.

use std::fmt;
use std::ops::Range;

use crossalign_field::{MachineWord, Strides};

use crate::entries::{Checksum, Entries};
use crate::layout::{Rectangle, TILE};
use crate::residues::Integers;
use crate::scales::{Scales, scale, unless_dropped};
use crate::{DType, NumericError};

/// One input, as a batch of integer matrices. Several threads can read it at once.
#[derive(Clone)]
pub struct Operand<'a> {
    entries: Entries<'a>,
    /// `None` for integers that are taken as they are.
    scales: Option<Scales>,
    checksum: Checksum,
}

impl<'a> Operand<'a> {
    pub(crate) fn new(entries: Entries<'a>, scales: Option<Scales>) -> Result<Self, NumericError> {
        Ok(Self { checksum: entries.checksum()?, entries, scales })
    }

    /// Which of the caller's inputs it is.
    pub fn input(&self) -> usize {
        self.entries.input
    }

    /// What [`read`](Self::read) gives in all for the entries that the scales and lanes were chosen for.
    pub fn checksum(&self) -> Checksum {
        self.checksum
    }

    /// Puts the residues of a rectangle in some `lanes` into `out`. It reads each entry once, and
    /// gives the checksum of what it read.
    ///
    /// # Panics
    /// If there is no such lane, the rectangle is outside the geometry, or `out` is too short.
    pub fn read<W: MachineWord>(
        &self,
        lanes: Range<usize>,
        area: &Rectangle,
        out: &mut [W],
        strides: Strides,
    ) -> Checksum {
        let (Entries { array, layout, .. }, mut checksum) = (&self.entries, Checksum::default());
        if area.is_empty() {
            return checksum;
        }
        assert!(layout.contains(area), "the rectangle is outside the operand");
        // Big integers do not fit a word, so they are reduced as they are read.
        let at_once =
            if array.dtype() == DType::BigInt && self.scales.is_none() { 1 } else { lanes.len() };
        let (primes, mut buffer) = (&W::WIDTH.primes()[lanes], vec![0; area.len().min(TILE)]);
        area.for_each_tile(|tile| {
            let (words, corner) = (&mut buffer[..tile.len()], area.offset_of(tile, strides.row));
            let width = if strides.row == tile.cols.len() { tile.len() } else { tile.cols.len() };
            for (first, primes) in (0..).step_by(at_once).zip(primes.chunks(at_once)) {
                checksum += self.entries.gather(layout, tile, words, primes[0]);
                let integers = match &self.scales {
                    Some(scales) => {
                        round(words, tile, scales);
                        Integers::of_reals(words)
                    }
                    None => Integers::of_words(words, array.dtype() == DType::U64),
                };
                for (lane, &prime) in (first..).zip(primes) {
                    for row in 0..tile.len() / width {
                        let out = &mut out[lane * strides.lane + corner + row * strides.row..];
                        integers.residues(prime, row * width, &mut out[..width]);
                    }
                }
            }
        });
        checksum
    }
}

vectorised! {
/// Replaces the bits of a tile's floats with those of their scaled and rounded values.
fn round(words: &mut [u64], tile: &Rectangle, scales: &Scales) {
    let mut by_entry = Vec::new();
    let (outer, inner) = scales.of_tile(tile, &mut by_entry);
    for (words, shared) in words.chunks_mut(inner.len()).zip(outer) {
        for (word, own) in words.iter_mut().zip(inner) {
            let exponent = scales.common + shared + own;
            *word = scale(unless_dropped(f64::from_bits(*word), exponent), exponent).round_ties_even().to_bits();
        }
    }
}
}

impl fmt::Debug for Operand<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operand").field("array", &self.entries.array).finish_non_exhaustive()
    }
}
