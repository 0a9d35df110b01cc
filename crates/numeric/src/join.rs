//! Turns the tiles of one panel into entries of the result, on all cores.

use std::ops::Range;

use crossalign_field::{MachineWord, Strides};
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::buffer::Buffer;
use crate::crt::{Crt, Digits};
use crate::entries::largest_bits;
use crate::layout::{Layout, Rectangle};
use crate::memory::TASK;
use crate::residues::to_integer;
use crate::scales::{Scales, scale};
use crate::target::Target;

/// A rectangle of a result, as residues in some lanes.
#[derive(Clone)]
pub struct Patch<'a, W> {
    /// Where it lies in the result.
    pub area: Rectangle,
    /// The residues.
    pub values: &'a [W],
    /// Where each lies in `values`.
    pub strides: Strides,
}

impl<W> Patch<'_, W> {
    pub(crate) fn tiles(panel: &[Self]) -> Vec<Self> {
        let mut tiles = Vec::new();
        for &Self { ref area, values, strides } in
            panel.iter().filter(|patch| !patch.area.is_empty())
        {
            area.for_each_tile(|tile| {
                tiles.push(Self {
                    area: tile.clone(),
                    values: &values[area.offset_of(tile, strides.row)..],
                    strides,
                });
            });
        }
        tiles
    }
}

/// What is noted of some entries. Sizes are the bits of floats, which are ordered like the floats.
#[derive(Default)]
pub(crate) struct Extremes {
    /// The largest integer, before any scaling.
    pub integer: u64,
    pub entry: u64,
    pub last_rounding: u64,
    /// Entries beyond int64, with their indices.
    pub large: Vec<(usize, BigInt)>,
}

impl Extremes {
    pub fn add(&mut self, other: Self) {
        self.integer = self.integer.max(other.integer);
        self.entry = self.entry.max(other.entry);
        self.last_rounding = self.last_rounding.max(other.last_rounding);
        self.large.extend(other.large);
    }
}

/// A run of the result's memory.
pub(crate) enum Run<'a> {
    Integers(&'a mut [i64]),
    Singles(&'a mut [f32]),
    Doubles(&'a mut [f64]),
}

impl Run<'_> {
    fn split(self, at: usize) -> [Self; 2] {
        match self {
            Self::Integers(all) => <[_; 2]>::from(all.split_at_mut(at)).map(Self::Integers),
            Self::Singles(all) => <[_; 2]>::from(all.split_at_mut(at)).map(Self::Singles),
            Self::Doubles(all) => <[_; 2]>::from(all.split_at_mut(at)).map(Self::Doubles),
        }
    }
}

/// The way from the residues of the last lanes to entries.
pub(crate) struct Join<'a> {
    pub target: &'a Target,
    pub crt: &'a Crt,
    /// The digits of the lanes that came before, laid out like the result.
    pub parked: &'a [Buffer<f64>],
}

impl Join<'_> {
    /// Finds a tile's digits in the parked lanes, and in those from there up to `end`.
    pub fn digits<W: MachineWord>(&self, tile: &Patch<W>, end: usize, digits: &mut Digits) {
        let Patch { area, values, strides } = tile;
        digits.begin(area.len());
        for (lane, all) in self.parked.iter().enumerate() {
            self.target.layout.gather(
                all,
                area,
                (digits.row_mut(lane), area.cols.len()),
                |&digit| digit,
            );
        }
        for (index, lane) in (self.parked.len()..end).enumerate() {
            digits.find(lane, &values[index * strides.lane..], area.cols.len(), strides.row);
        }
    }

    /// Writes tiles into `entries`, which begin at index `start`. Halves that lie apart go to two threads.
    pub fn write<W: MachineWord>(
        &self,
        tiles: &[Patch<W>],
        entries: Run,
        start: usize,
        threads: usize,
    ) -> Extremes {
        let (first, second) = tiles.split_at(tiles.len() / 2);
        let is_worth =
            threads > 1 && tiles.iter().map(|tile| tile.area.len()).sum::<usize>() >= TASK;
        let extents = is_worth.then(|| self.extent(first).zip(self.extent(second))).flatten();
        let Some((_, upper)) = extents.filter(|(lower, upper)| lower.end <= upper.start) else {
            return self.write_here(tiles, entries, start);
        };
        let [below, above] = entries.split(upper.start - start);
        let (mut extremes, more) = rayon::join(
            || self.write(first, below, start, threads / 2),
            || self.write(second, above, upper.start, threads - threads / 2),
        );
        extremes.add(more);
        extremes
    }

    fn extent<W>(&self, tiles: &[Patch<W>]) -> Option<Range<usize>> {
        let extents = tiles.iter().map(|tile| self.target.layout.extent(&tile.area));
        extents.reduce(|a, b| a.zip(b).map(|(a, b)| a.start.min(b.start)..a.end.max(b.end)))?
    }

    fn write_here<W: MachineWord>(
        &self,
        tiles: &[Patch<W>],
        mut entries: Run,
        start: usize,
    ) -> Extremes {
        let Target { layout: whole, scales, lanes, .. } = self.target;
        let layout = Layout { offset: whole.offset.wrapping_sub(start), ..whole.clone() };
        let room = tiles.iter().map(|tile| tile.area.len()).max().unwrap_or(0);
        let (mut digits, mut reals, mut integers) =
            (Digits::new(self.crt, room), vec![0.0; room], Vec::new());
        let mut extremes = Extremes::default();
        for tile in tiles {
            let (area, reals) = (&tile.area, &mut reals[..tile.area.len()]);
            self.digits(tile, lanes.count, &mut digits);
            digits.rounded(reals);
            let largest = largest_bits(zerocopy::transmute_ref!(&*reals));
            extremes.integer = extremes.integer.max(largest);
            if let Some(factor) = self.target.factor {
                digits.times(factor, reals);
            }
            match &mut entries {
                Run::Integers(all) if f64::from_bits(largest) < 1e15 => {
                    layout.scatter(reals, area, all, to_integer)
                }
                Run::Integers(all) => {
                    integers.resize(area.len(), 0);
                    digits.wrapping(&mut integers);
                    layout.scatter(&integers, area, all, |x| x);
                    // Just under 2⁶³, by far more than `reals` can be off.
                    for index in (0..reals.len()).filter(|&index| reals[index].abs() > 9.2e18) {
                        let (exact, width) = (digits.exact(index), area.cols.len());
                        let at = whole.index(
                            area.item,
                            area.rows.start + index / width,
                            area.cols.start + index % width,
                        );
                        extremes.large.extend(exact.to_i64().is_none().then_some((at, exact)));
                    }
                }
                Run::Singles(all) => {
                    unscale::<true>(reals, area, scales, &mut extremes);
                    layout.scatter(reals, area, all, |x| x as f32);
                }
                Run::Doubles(all) => {
                    unscale::<false>(reals, area, scales, &mut extremes);
                    layout.scatter(reals, area, all, |x| x);
                }
            }
        }
        extremes
    }
}

vectorised! {
/// Scales a tile in place, and notes its largest entry and the worst of its last roundings.
fn unscale<const SINGLE: bool>(reals: &mut [f64], tile: &Rectangle, scales: &Scales, extremes: &mut Extremes) {
    let (mut entry, mut last_rounding, mut by_entry) = (extremes.entry, extremes.last_rounding, Vec::new());
    let (outer, inner) = scales.of_tile(tile, &mut by_entry);
    for (reals, shared) in reals.chunks_mut(inner.len()).zip(outer) {
        for (x, own) in reals.iter_mut().zip(inner) {
            let scaled = scale(*x, scales.common + shared + own);
            let underflows = (*x != 0.0) & (scaled.abs() <= f64::MIN_POSITIVE);
            let narrowing = if SINGLE { (f64::from(scaled as f32) - scaled).abs() } else { 0.0 };
            // Underflow costs at most 2⁻¹⁰⁷⁴, which is one step in the bits down there.
            last_rounding = last_rounding.max(narrowing.to_bits() + u64::from(underflows));
            entry = entry.max(scaled.abs().to_bits());
            *x = scaled;
        }
    }
    (extremes.entry, extremes.last_rounding) = (entry, last_rounding);
}
}
