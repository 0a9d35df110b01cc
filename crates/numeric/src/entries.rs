//! An input's entries as words, with a checksum that shows whether they changed between two reads.
//!
//! A mapped file or a NumPy array can be rewritten at any time, and rewritten back. So every pass
//! that scales or bounds rest on sums the very words that it reads, and all passes must agree.

use std::num::Wrapping;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use crate::element::with_slice;
use crate::layout::{Layout, Rectangle, TILE};
use crate::memory::TASK;
use crate::number::Number;
use crate::{Array, DType, NumericError};

/// The sum of a hash of each entry with its position. Those of any rectangles that tile an input
/// add up to that of the whole. It is no defence against one who knows it and picks the change.
pub type Checksum = Wrapping<u64>;

/// An array seen as a batch of matrices. Clones share what has been read.
#[derive(Clone)]
pub(crate) struct Entries<'a> {
    pub input: usize,
    pub array: Array<'a>,
    pub layout: Layout,
    /// Whether the words are the bits of `f64`s, and not of 64-bit integers.
    reals: bool,
    passes: Arc<Passes>,
}

#[derive(Default)]
struct Passes {
    first: OnceLock<Checksum>,
    differ: AtomicBool,
}

/// One read of every entry, by any threads. It is compared with the others when it is dropped.
pub(crate) struct Pass<'e> {
    entries: &'e Entries<'e>,
    sum: AtomicU64,
}

impl Pass<'_> {
    /// Copies a rectangle of the entries' layout, or of its transpose, as the bits of `f64`s.
    pub fn reals(&self, layout: &Layout, area: &Rectangle, out: &mut [u64]) {
        let (Entries { array, reals, .. }, out) = (self.entries, &mut out[..area.len()]);
        if array.dtype() == DType::BigInt {
            return self.entries.copy(layout, area, out, None);
        }
        self.sum.fetch_add(self.entries.gather(layout, area, out, 1).0, Ordering::Relaxed);
        if !reals {
            to_reals(out, array.dtype() == DType::U64);
        }
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        let (passes, sum) = (&self.entries.passes, Wrapping(*self.sum.get_mut()));
        passes.differ.fetch_or(*passes.first.get_or_init(|| sum) != sum, Ordering::Relaxed);
    }
}

impl<'a> Entries<'a> {
    pub fn new(input: usize, array: Array<'a>, layout: Layout, reals: bool) -> Self {
        let reals = reals || array.dtype().is_float();
        Self { input, array, layout, reals, passes: Arc::default() }
    }

    /// A copy of the array that lies elsewhere, and must hold the same.
    pub fn with_copy<'c>(&self, array: Array<'c>, layout: Layout) -> Entries<'c> {
        Entries { input: self.input, array, layout, reals: self.reals, passes: self.passes.clone() }
    }

    pub fn pass(&self) -> Pass<'_> {
        Pass { entries: self, sum: 0.into() }
    }

    /// The checksum that all passes so far agree on.
    pub fn checksum(&self) -> Result<Checksum, NumericError> {
        if self.passes.first.get().is_none() {
            self.largest();
        }
        let agree = !self.passes.differ.load(Ordering::Relaxed) && self.array.is_unchanged();
        let first = self.passes.first.get().copied();
        first.filter(|_| agree).ok_or(NumericError::Changed { input: self.input })
    }

    /// The largest size of an entry, rounded to `f64`. It is not finite if any entry is not.
    pub fn largest(&self) -> f64 {
        let is_turned = self.layout.cols.len() < 16 || self.layout.rows.step() == 1;
        let is_turned = is_turned && self.layout.rows.len() >= 16;
        let layout = if is_turned { self.layout.transposed() } else { self.layout.clone() };
        let (pass, rows, cols) = (self.pass(), layout.rows.len(), layout.cols.len());
        if self.array.is_empty() || rows * cols == 0 {
            return 0.0;
        }
        let (width, height) = (cols.min(TILE), rows.min(TILE / cols.min(TILE)));
        let (down, across) = (rows.div_ceil(height), cols.div_ceil(width));
        let of_tile = |words: &mut [u64; TILE], tile: usize| {
            let (top, left) = (tile / across % down * height, tile % across * width);
            let area = Rectangle {
                item: tile / (down * across),
                rows: top..rows.min(top + height),
                cols: left..cols.min(left + width),
            };
            pass.reals(&layout, &area, words);
            largest_bits(&words[..area.len()])
        };
        let tiles = (0..layout.batch.len() * down * across).into_par_iter();
        let tiles = tiles.with_min_len(TASK / (height * width)).map_init(|| [0; TILE], of_tile);
        f64::from_bits(tiles.max().unwrap_or(0))
    }

    /// Copies a rectangle into `out`, and gives the checksum of what was copied. Big integers are
    /// copied modulo `modulus`, and do not count, since no other program can hold them.
    pub fn gather(
        &self,
        layout: &Layout,
        area: &Rectangle,
        out: &mut [u64],
        modulus: u64,
    ) -> Checksum {
        self.copy(layout, area, out, (!self.reals).then_some(modulus));
        if self.array.dtype() == DType::BigInt {
            return Wrapping(0);
        }
        let (first, steps) = layout.position(area);
        checksum(&out[..area.len()], area.cols.len(), first, steps)
    }

    fn copy(&self, layout: &Layout, area: &Rectangle, out: &mut [u64], modulus: Option<u64>) {
        let out = (out, area.cols.len());
        with_slice!(self.array.buffer(), all => match modulus {
            None => layout.gather(all, area, out, |x| x.real().to_bits()),
            Some(modulus) => layout.gather(all, area, out, |x| x.word(modulus)),
        });
    }
}

vectorised! {
/// For rows of `width` words, whose positions start at `first` and have these steps down and across.
fn checksum(words: &[u64], width: usize, first: u64, [down, across]: [u64; 2]) -> Checksum {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    // Products of halves are the widest that every SIMD unit has.
    let fold = |x: u64| (x >> 32) * (x & 0xffff_ffff);
    let (width, across) = match width {
        1 => (words.len(), down),
        _ if down == width as u64 * across => (words.len(), across),
        _ => (width, across),
    };
    let mut sum = Wrapping(0);
    for (row, words) in (0..).zip(words.chunks(width)) {
        let mut key = (first + 1 + row * down).wrapping_mul(GOLDEN);
        for word in words {
            let x = word ^ key;
            sum += fold(fold(x) ^ x ^ GOLDEN).wrapping_add(x);
            key = key.wrapping_add(across.wrapping_mul(GOLDEN));
        }
    }
    sum
}
}

vectorised! {
/// Replaces the bits of 64-bit integers with those of the nearest `f64`s.
fn to_reals(words: &mut [u64], unsigned: bool) {
    match unsigned {
        true => words.iter_mut().for_each(|word| *word = (*word as f64).to_bits()),
        false => words.iter_mut().for_each(|word| *word = (*word as i64 as f64).to_bits()),
    }
}
}

vectorised! {
/// The bits of floats without their signs are ordered like their sizes, with NaN last.
pub(crate) fn largest_bits(words: &[u64]) -> u64 {
    words.iter().fold(0, |most, word| (*word as i64 & i64::MAX).max(most)) as u64
}
}

#[test]
fn a_change_that_is_undone_is_still_seen() {
    let arrays = [[[1.5, 2.0], [3.0, 4.0]], [[1.5, -2.0], [-3.0, 4.0]]]
        .map(|it| Array::from_rows(&it).unwrap());
    let layout = crate::Geometry::chain(&[&[2, 2], &[2, 2]], false).unwrap().layout(0, &arrays[0]);
    let entries = Entries::new(0, arrays[0].clone(), layout.clone(), true);
    entries.largest();
    let whole = Rectangle { item: 0, rows: 0..2, cols: 0..2 };
    entries.pass().reals(&layout.transposed(), &whole, &mut [0; 4]);
    assert!(entries.checksum().is_ok());
    entries.with_copy(arrays[1].clone(), layout).largest();
    entries.largest();
    assert!(matches!(entries.checksum(), Err(NumericError::Changed { input: 0 })));
}
