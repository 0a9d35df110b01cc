//! Parallel scans that bound the 2-norm of every row of a batch of scaled matrices.
//! For columns, scan the transposed layout.

use rayon::prelude::*;

use crate::entries::Entries;
use crate::layout::{Layout, Rectangle, TILE};
use crate::magnitude::Magnitude;
use crate::memory::{TASK, zeros};

use crate::scales::{Exponents, power_of_two, scale, unless_dropped};

/// Partial sums kept side by side, so that adding them up vectorises.
const WIDTH: usize = 16;

/// Sums of squares in this range have neither overflowed nor lost anything that counts.
const SAFE: std::ops::Range<f64> = power_of_two(-900)..power_of_two(900);

/// Moves a sum towards [`SAFE`], and cannot carry it across.
const RESCUE: i32 = 800;

/// How entries are summed: as they are, scaled, or scaled and rounded.
const PLAIN: u8 = 0;
const SCALED: u8 = 1;
const ROUNDED: u8 = 2;

/// A batch of matrices with at least one entry, whose columns are scaled.
#[derive(Clone, Copy)]
pub(crate) struct Scan<'s> {
    pub entries: &'s Entries<'s>,
    /// That of the entries, or its transpose.
    pub layout: &'s Layout,
    pub cols: &'s Exponents,
}

/// Two sums for each row of each item.
pub(crate) struct Sums {
    first: Vec<f64>,
    second: Vec<f64>,
    /// Covers the roundings in the entries, their squares, the sum and its root.
    slack: f64,
}

impl Sums {
    /// After [`Scan::rounded`], bounds on the norms of a row's integers and of its rounding errors.
    #[inline]
    pub fn norms(&self, row: usize) -> (Magnitude, Magnitude) {
        (self.root(self.first[row]), self.root(self.second[row]))
    }

    #[inline]
    fn root(&self, sum: f64) -> Magnitude {
        Magnitude::new(sum.sqrt() * self.slack)
    }
}

/// A bound on the norm of each row of each item.
pub(crate) struct Norms {
    sums: Sums,
    shifts: Exponents,
}

impl Norms {
    pub fn len(&self) -> usize {
        self.sums.first.len()
    }

    pub fn largest(&self) -> Magnitude {
        let rows = (0..self.len()).into_par_iter().with_min_len(TASK);
        rows.map(|row| self.at(row)).reduce(|| Magnitude::ZERO, Magnitude::max)
    }

    #[inline]
    pub fn at(&self, row: usize) -> Magnitude {
        self.sums.root(self.sums.first[row]).shifted(-self.shifts.at(row))
    }
}

impl Scan<'_> {
    /// The norms, or `None` if an entry is not finite as an `f64`. Ordinary data takes one pass;
    /// rows whose squares overflow or underflow are shifted and summed again.
    pub fn norms(self) -> Option<Norms> {
        let mut shifts = Exponents::default();
        loop {
            let sums = if shifts.is_empty() && self.cols.is_empty() {
                self.sum::<PLAIN>(&shifts)
            } else {
                self.sum::<SCALED>(&shifts)
            };
            let rows = || sums.first.iter().zip(&sums.second);
            if rows().all(|(squares, &nonzero)| SAFE.contains(squares) || nonzero == 0.0) {
                return Some(Norms { sums, shifts });
            }
            if sums.second.iter().any(|nonzero| nonzero.is_nan()) {
                return None;
            }
            let moved = rows().enumerate().map(|(row, (&squares, _))| {
                let direction = i32::from(squares < SAFE.start) - i32::from(squares >= SAFE.end);
                shifts.at(row) + direction * RESCUE
            });
            shifts = Exponents::new(moved.collect(), self.layout.rows.len());
        }
    }

    /// Scales the rows too, and rounds to integers as an operand does.
    pub fn rounded(self, rows: &Exponents) -> Sums {
        self.sum::<ROUNDED>(rows)
    }

    fn sum<const FORM: u8>(self, rows: &Exponents) -> Sums {
        let (layout, pass) = (self.layout, self.entries.pass());
        let (height, width) = (layout.rows.len(), layout.cols.len());
        // Walk along whichever side is closer in memory, unless it is too short to vectorise.
        let by_columns = if height.min(width) < WIDTH {
            height > width
        } else {
            layout.rows.step() < layout.cols.step()
        };
        let transposed = layout.transposed();
        let rows_per_task = (TASK / width).max(if by_columns { TILE / 2 } else { 1 });
        let count = layout.batch.len() * height;
        let (mut first, mut second) = (zeros(count), zeros(count));
        let tasks = first.par_chunks_mut(rows_per_task).zip(second.par_chunks_mut(rows_per_task));
        tasks.enumerate().for_each(|(task, (first, second))| {
            let mut words = [0; TILE];
            let (mut item, mut row) =
                (task * rows_per_task / height, task * rows_per_task % height);
            let mut done = 0;
            while done < first.len() {
                let own = row..height.min(row + first.len() - done);
                let (first, second) = (&mut first[done..], &mut second[done..]);
                done += own.len();
                if by_columns {
                    Rectangle { item, rows: 0..width, cols: own }.for_each_tile(|tile| {
                        pass.reals(&transposed, tile, &mut words);
                        let (down, across) =
                            (self.cols.of(item, &tile.rows), rows.of(item, &tile.cols));
                        let at = tile.cols.start - row;
                        add_down::<FORM>(&words, down, across, &mut first[at..], &mut second[at..]);
                    });
                } else {
                    Rectangle { item, rows: own, cols: 0..width }.for_each_tile(|tile| {
                        pass.reals(layout, tile, &mut words);
                        let (down, across) =
                            (rows.of(item, &tile.rows), self.cols.of(item, &tile.cols));
                        let at = tile.rows.start - row;
                        add_across::<FORM>(
                            &words,
                            down,
                            across,
                            &mut first[at..],
                            &mut second[at..],
                        );
                    });
                }
                (item, row) = (item + 1, 0);
            }
        });
        Sums { first, second, slack: 1.0 + (width as f64 + 8.0) * f64::EPSILON }
    }
}

/// What an entry adds to the two sums. Rounded: the squares of its integer and of its
/// rounding error. Otherwise: its square, and 1 unless it is zero, or NaN if it is not finite.
#[inline(always)]
fn terms<const FORM: u8>(word: u64, exponent: i32) -> (f64, f64) {
    let x = f64::from_bits(word);
    let x = if FORM == PLAIN { x } else { unless_dropped(x, exponent) };
    let scaled = if FORM == PLAIN { x } else { scale(x, exponent) };
    if FORM == ROUNDED {
        let integer = scaled.round_ties_even();
        let error = (scaled - integer).abs();
        // An error too small to square must not pass for none.
        let vanishes = (x != 0.0) & (scaled.abs() < power_of_two(-500));
        let error = if vanishes { power_of_two(-500) } else { error };
        (integer * integer, error * error)
    } else {
        (scaled * scaled, x * 0.0 + if x == 0.0 { 0.0 } else { 1.0 })
    }
}

vectorised! {
    /// Adds each column of a tile to its sums.
    fn add_down<const FORM: u8>(words: &[u64], down: &[i32], across: &[i32], first: &mut [f64], second: &mut [f64]) {
        let width = across.len();
        let (first, second) = (&mut first[..width], &mut second[..width]);
        for (index, row) in down.iter().enumerate() {
            let words = &words[index * width..][..width];
            for col in 0..width {
                let (a, b) = terms::<FORM>(words[col], row + across[col]);
                first[col] += a;
                second[col] += b;
            }
        }
    }
}

vectorised! {
    /// Adds each row of a tile to its sums.
    fn add_across<const FORM: u8>(words: &[u64], down: &[i32], across: &[i32], first: &mut [f64], second: &mut [f64]) {
        let (groups, rest) = across.as_chunks::<WIDTH>();
        for (index, row) in down.iter().enumerate() {
            let (grouped, left) = words[index * across.len()..][..across.len()].as_chunks::<WIDTH>();
            if !groups.is_empty() {
                let mut partial = [[0.0; WIDTH]; 2];
                for (words, cols) in grouped.iter().zip(groups) {
                    for slot in 0..WIDTH {
                        let (a, b) = terms::<FORM>(words[slot], row + cols[slot]);
                        partial[0][slot] += a;
                        partial[1][slot] += b;
                    }
                }
                first[index] += partial[0].iter().sum::<f64>();
                second[index] += partial[1].iter().sum::<f64>();
            }
            for (&word, col) in left.iter().zip(rest) {
                let (a, b) = terms::<FORM>(word, row + col);
                first[index] += a;
                second[index] += b;
            }
        }
    }
}
