//! An entrywise product as one term of a sum. Its entries never meet, so each has its own scales.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::frame::Frame;
use crate::chain::Factor;
use crate::check::{self, EXACT_INTEGERS};
use crate::entries::{Entries, Pass};
use crate::layout::{Rectangle, TILE};
use crate::magnitude::Magnitude;
use crate::memory::zeros;

use crate::scales::{DROPPED, Grid, Scales, scale};

/// The factors, broadcast to a result that is not empty. Entries are counted by item and row.
pub(super) struct EntrywiseSummand<'c> {
    frame: &'c Frame,
    factors: &'c [Entries<'c>],
}

impl<'c> EntrywiseSummand<'c> {
    pub fn new(factors: &'c [Entries<'c>], frame: &'c Frame) -> Self {
        Self { frame, factors }
    }

    fn passes(&self) -> Vec<Pass<'_>> {
        self.factors.iter().map(Entries::pass).collect()
    }

    /// A bound on every entry of a product of integers.
    pub fn integer_bound(&self) -> Magnitude {
        let ceilings: Vec<_> = self.factors.iter().map(|_| OnceLock::new()).collect();
        let size = |(factor, &x): (usize, &f64)| {
            let above = if x < EXACT_INTEGERS { x } else { x.next_up() };
            if above.is_finite() {
                return Magnitude::new(above);
            }
            *ceilings[factor]
                .get_or_init(|| check::integer_ceiling(self.factors[factor].array.buffer()))
        };
        let passes = self.passes();
        let largest_in = |piece: usize| {
            let values = self.read(&passes, piece);
            let entries = values.chunks(self.factors.len());
            let products =
                entries.filter_map(|entry| entry.iter().enumerate().map(size).reduce(|a, b| a * b));
            products.fold(Magnitude::ZERO, Magnitude::max)
        };
        let pieces = (0..self.frame.entries().div_ceil(TILE)).into_par_iter();
        pieces.map(largest_in).reduce(|| Magnitude::ZERO, Magnitude::max)
    }

    /// Adds `weight` times the size of each entry of the product to `sizes`.
    pub fn add_sizes(&self, weight: Magnitude, sizes: &mut [Magnitude]) {
        let passes = self.passes();
        sizes.par_chunks_mut(TILE).enumerate().for_each(|(piece, sizes)| {
            for (size, entry) in
                sizes.iter_mut().zip(self.read(&passes, piece).chunks(self.factors.len()))
            {
                *size =
                    *size + entry.iter().fold(weight, |product, &x| product * Magnitude::new(x));
            }
        });
    }

    /// Scales the factors so that each entry of their product has its exponent in `sum`, and does
    /// as [`add_sizes`](Self::add_sizes) for the rounded integers. Returns the scales and the error.
    pub fn round(
        &self,
        sum: &[i32],
        weight: Magnitude,
        sizes: &mut [Magnitude],
    ) -> (Vec<Scales>, Magnitude) {
        let (degree, passes) = (self.factors.len(), self.passes());
        let integers: Vec<_> = self.factors.iter().map(|it| !it.array.dtype().is_float()).collect();
        let mut shifts: Vec<i32> = zeros(sizes.len() * degree);
        let pieces = sizes.par_chunks_mut(TILE).zip(shifts.par_chunks_mut(TILE * degree));
        let errors = pieces.enumerate().map(|(piece, (sizes, shifts))| {
            let mut worst = Magnitude::ZERO;
            let values = self.read(&passes, piece);
            let exact: Vec<_> = values.iter().map(|&x| Magnitude::new(x)).collect();
            for (entry, (size, shifts)) in
                sizes.iter_mut().zip(shifts.chunks_mut(degree)).enumerate()
            {
                let own = entry * degree..(entry + 1) * degree;
                let (values, exact) = (&values[own.clone()], &exact[own]);
                shifts.fill(DROPPED);
                if !exact.contains(&Magnitude::ZERO) {
                    let level = Magnitude::level(exact, sum[piece * TILE + entry]);
                    shifts.iter_mut().zip(level).for_each(|(shift, level)| *shift = level);
                }
                let (mut rounded, mut product) = (weight, Factor::ONE);
                for (index, (&x, &shift)) in values.iter().zip(&*shifts).enumerate() {
                    let (integer, error) = round_entry(x, shift);
                    let mut factor = Factor::near(exact[index], error);
                    if self.factors[index].array.from_text {
                        let Factor { size, error } = factor.with_roundoff();
                        factor = Factor {
                            size: size + Magnitude::UNDERFLOW,
                            error: error + Magnitude::UNDERFLOW,
                        };
                    } else if integers[index] && x >= EXACT_INTEGERS {
                        factor = factor.with_roundoff();
                    }
                    (rounded, product) = (rounded * integer, product.times(factor));
                }
                *size = *size + rounded;
                worst = worst.max(product.error);
            }
            worst
        });
        let error = errors.reduce(|| Magnitude::ZERO, Magnitude::max);
        let values = Arc::new(shifts);
        let scales = (0..degree).map(|index| Scales {
            entries: Some(Grid { values: values.clone(), layout: self.frame.table(index, degree) }),
            ..Scales::default()
        });
        (scales.collect(), error)
    }

    /// The absolute values of all factors, entry by entry, for one piece of [`TILE`] entries.
    fn read(&self, passes: &[Pass], piece: usize) -> Vec<f64> {
        let (height, width) = self.frame.output();
        let (start, degree) = (piece * TILE, self.factors.len());
        let count = TILE.min(self.frame.entries() - start);
        let mut values = vec![0.0; count * degree];
        // Floats were found finite. If one no longer is, the passes differ and the result is refused.
        let cap_of = |factor: &Entries| {
            if factor.array.dtype().is_float() { f64::MAX } else { f64::INFINITY }
        };
        let mut words = [0; TILE];
        for (index, (factor, pass)) in self.factors.iter().zip(passes).enumerate() {
            let (mut done, cap) = (0, cap_of(factor));
            while done < count {
                let (line, col) = ((start + done) / width, (start + done) % width);
                let (item, row, left) = (line / height, line % height, count - done);
                let rows = if col == 0 { (left / width).clamp(1, height - row) } else { 1 };
                let area =
                    Rectangle { item, rows: row..row + rows, cols: col..width.min(col + left) };
                pass.reals(&factor.layout, &area, &mut words[done..]);
                done += area.len();
            }
            for (value, &word) in values[index..].iter_mut().step_by(degree).zip(&words) {
                *value = f64::from_bits(word).abs().min(cap);
            }
        }
        values
    }
}

/// The integer that an operand makes of `x`, and what that changes in the units of `x`.
/// An entry is dropped only where the product is zero anyway, which changes nothing.
fn round_entry(x: f64, shift: i32) -> (Magnitude, Magnitude) {
    if shift == DROPPED {
        return (Magnitude::ZERO, Magnitude::ZERO);
    }
    let scaled = scale(x, shift);
    let integer = scaled.round_ties_even();
    // `scaled` may have underflowed, but then all of `x` is lost.
    let error = if integer == 0.0 {
        Magnitude::new(x)
    } else {
        Magnitude::new((scaled - integer).abs()).shifted(-shift)
    };
    (Magnitude::new(integer), error)
}
