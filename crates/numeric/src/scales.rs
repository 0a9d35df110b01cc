//! Powers of two by row and by column, which take floats to fixed point and back.

use std::ops::Range;
use std::sync::Arc;

use crate::layout::{Layout, Rectangle, TILE};

/// The exponent of a row or column that cannot affect the product, and is read as zeros.
pub(crate) const DROPPED: i32 = -(1 << 24);

/// One exponent for each row, or for each column, of every item. The default is all zeros.
#[derive(Clone, Default)]
pub(crate) struct Exponents {
    values: Vec<i32>,
    per_item: usize,
}

impl Exponents {
    pub fn new(values: Vec<i32>, per_item: usize) -> Self {
        Self { values, per_item }
    }

    /// The exponent at `index`, counting through all items.
    #[inline]
    pub fn at(&self, index: usize) -> i32 {
        self.values.get(index).copied().unwrap_or(0)
    }

    /// The least that is not [`DROPPED`], or zero.
    pub fn least(&self) -> i32 {
        self.values.iter().copied().filter(|&exponent| exponent != DROPPED).min().unwrap_or(0)
    }

    /// Whether all are zero by default.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The exponents of at most [`TILE`] lines of one item.
    #[inline]
    pub fn of(&self, item: usize, lines: &Range<usize>) -> &[i32] {
        static ZEROS: [i32; TILE] = [0; TILE];
        if self.values.is_empty() {
            return &ZEROS[..lines.len()];
        }
        &self.values[item * self.per_item..][lines.clone()]
    }
}

/// One exponent for each entry of every item.
#[derive(Clone)]
pub(crate) struct Grid {
    pub values: Arc<Vec<i32>>,
    pub layout: Layout,
}

/// Entry (r, c) of an item is multiplied by 2^(`common` + `rows`\[r\] + `cols`\[c\]).
#[derive(Clone, Default)]
pub(crate) struct Scales {
    pub common: i32,
    pub rows: Exponents,
    pub cols: Exponents,
    /// Takes the place of `rows` and `cols`.
    pub entries: Option<Grid>,
}

impl Scales {
    pub fn uniform(common: i32) -> Self {
        Self { common, ..Self::default() }
    }

    /// Two lists whose sums, with the second varying fastest, are the exponents of a tile's entries
    /// without `common`.
    #[inline(always)]
    pub fn of_tile<'s>(
        &'s self,
        tile: &Rectangle,
        room: &'s mut Vec<i32>,
    ) -> (&'s [i32], &'s [i32]) {
        if let Some(Grid { values, layout }) = &self.entries {
            room.resize(tile.len(), 0);
            layout.gather(values, tile, (room, tile.cols.len()), |&exponent| exponent);
            return (&[0], room);
        }
        let (rows, cols) =
            (self.rows.of(tile.item, &tile.rows), self.cols.of(tile.item, &tile.cols));
        if cols.len() == 1 { (cols, rows) } else { (rows, cols) }
    }
}

/// 2^`exponent`, within the normal range of `f64`.
#[inline(always)]
pub(crate) const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// x·2^`exponent`, exact unless it overflows or leaves the normal range. Exponents are cut off at
/// ±2000, where any input is already beyond 2^±900.
#[inline(always)]
pub(crate) fn scale(x: f64, exponent: i32) -> f64 {
    let exponent = exponent.clamp(-2000, 2000);
    x * power_of_two(exponent >> 1) * power_of_two(exponent - (exponent >> 1))
}

/// `x`, or zero if its row or column is [`DROPPED`].
#[inline(always)]
pub(crate) fn unless_dropped(x: f64, exponent: i32) -> f64 {
    if exponent < DROPPED / 2 { 0.0 } else { x }
}
