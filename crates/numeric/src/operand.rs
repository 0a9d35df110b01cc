//! Reading an input as residues, a rectangle at a time.

use std::fmt;
use std::ops::Range;

use crate::WIDE_PRIMES;
use crate::entries::{Checksum, Entries};
use crate::lanes::{LANE_BITS, to_integer};
use crate::layout::{Rectangle, TILE, pieces};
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

    /// What [`read`](Self::read) gives in all, in any lane, for the entries that the scales and
    /// lanes were chosen for.
    pub fn checksum(&self) -> Checksum {
        self.checksum
    }

    /// Puts the residues modulo `WIDE_PRIMES[lane]` of a rectangle of matrix `item` into
    /// `out[r * out_stride + c]`, where r and c count from the rectangle's corner. It gives the
    /// checksum of the entries that it read.
    ///
    /// # Panics
    /// If there is no such lane, the rectangle is outside the geometry, or `out` is too short.
    pub fn read(
        &self,
        lane: usize,
        item: usize,
        rows: Range<usize>,
        cols: Range<usize>,
        out: &mut [u64],
        out_stride: usize,
    ) -> Checksum {
        let area = Rectangle { item, rows, cols };
        if area.len() == 0 {
            return Checksum::default();
        }
        assert!(self.entries.layout.contains(&area), "the rectangle is outside the operand");
        let modulus = WIDE_PRIMES[lane];
        let (mut checksum, mut words) = (Checksum::default(), [0; TILE]);
        area.for_each_tile(|tile| {
            checksum += self.entries.gather(&self.entries.layout, tile, &mut words, modulus);
            let rows = out[area.offset_of(tile, out_stride)..].chunks_mut(out_stride);
            rows.zip(words[..tile.len()].chunks(tile.cols.len()))
                .for_each(|(to, from)| to[..from.len()].copy_from_slice(from));
        });
        match &self.scales {
            Some(scales) if scales.wide => area.for_each_tile(|tile| {
                let words = &mut out[area.offset_of(tile, out_stride)..];
                round_wide_to_residues(words, out_stride, tile, scales, modulus);
            }),
            Some(scales) => round_to_residues(out, out_stride, &area, scales, modulus),
            None => {
                reduce(out, out_stride, &area, modulus, self.entries.array.dtype() == DType::U64)
            }
        }
        checksum
    }
}

vectorised! {
    /// Replaces the bits of floats with the residues of their scaled and rounded values.
    fn round_to_residues(words: &mut [u64], stride: usize, area: &Rectangle, scales: &Scales, modulus: u64) {
        let convert = |word: &mut u64, exponent: i32| {
            let exponent = exponent + scales.common;
            let x = to_integer(scale(unless_dropped(f64::from_bits(*word), exponent), exponent));
            *word = (x + (x >> 63 & modulus as i64)) as u64;
        };
        for rows in pieces(area.rows.clone(), TILE) {
            let by_row = scales.rows.of(area.item, &rows);
            for cols in pieces(area.cols.clone(), TILE) {
                let by_col = scales.cols.of(area.item, &cols);
                let corner = Rectangle { item: area.item, rows: rows.clone(), cols };
                let words = &mut words[area.offset_of(&corner, stride)..];
                if let ([col], 1) = (by_col, stride) {
                    for (word, row) in words.iter_mut().zip(by_row) {
                        convert(word, row + col);
                    }
                    continue;
                }
                for (index, row) in by_row.iter().enumerate() {
                    for (word, col) in words[index * stride..][..by_col.len()].iter_mut().zip(by_col) {
                        convert(word, row + col);
                    }
                }
            }
        }
    }
}

vectorised! {
    /// The same for one tile whose scaled values may be as large as all lanes together.
    fn round_wide_to_residues(words: &mut [u64], stride: usize, tile: &Rectangle, scales: &Scales, modulus: u64) {
        let p = modulus as f64;
        let reciprocal = 1.0 / p;
        for (row, exponents) in scales.of_tile(tile).chunks(tile.cols.len()).enumerate() {
            for (word, exponent) in words[row * stride..][..exponents.len()].iter_mut().zip(exponents) {
                let exponent = exponent + scales.common;
                let mut x = scale(unless_dropped(f64::from_bits(*word), exponent), exponent).round_ties_even();
                // The quotient is right to 51 bits, so each step is exact and removes that many.
                for _ in 0..WIDE_PRIMES.len() {
                    x = (x * reciprocal).round_ties_even().mul_add(-p, x);
                }
                let x = to_integer(x);
                *word = (x + (x >> 63 & modulus as i64)) as u64;
            }
        }
    }
}

vectorised! {
    /// Replaces the bits of 64-bit integers with their residues.
    fn reduce(words: &mut [u64], stride: usize, area: &Rectangle, modulus: u64, unsigned: bool) {
        let p = modulus as i64;
        let high_bits = if unsigned { (1 << (64 - LANE_BITS)) - 1 } else { -1 };
        let gap = ((1 << LANE_BITS) - p) as i32;
        let dense = stride == area.cols.len();
        let (height, width) = if dense { (1, area.len()) } else { (area.rows.len(), area.cols.len()) };
        for row in 0..height {
            for word in &mut words[row * stride..][..width] {
                let (high, low) = (*word as i64 >> LANE_BITS & high_bits, *word as i64 & ((1 << LANE_BITS) - 1));
                let x = low + high * i64::from(gap);
                let x = if x >= p { x - p } else { x };
                *word = (x + (x >> 63 & p)) as u64;
            }
        }
    }
}

impl fmt::Debug for Operand<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operand").field("array", &self.entries.array).finish_non_exhaustive()
    }
}
