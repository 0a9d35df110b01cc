//! Building the result from its residues, a rectangle at a time.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use num_bigint::{BigInt, BigUint};
use num_traits::ToPrimitive;

use crate::WIDE_PRIMES;
use crate::buffer::Buffer;
use crate::lanes::{join_exact, join_rounded, join_wrapping, to_digits, to_float};
use crate::layout::{Block, Layout, Rectangle, TILE};
use crate::magnitude::Magnitude;
use crate::memory::fits_in_memory;
use crate::scales::{Scales, scale};
use crate::{Array, DType, NumericError};

/// A finished product.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The result: int64 for integers, or bigint if some entry needs it; else float32 or float64.
    pub array: Array<'static>,
    /// No entry is further than this from the exact product. It is 0 for integers.
    pub error_bound: f64,
    /// The bound exceeds a tenth of the largest entry, so not even its first digit is certain.
    pub swamped: bool,
}

/// Everything about a result that is settled before the first residue arrives.
#[derive(Clone)]
pub(crate) struct Target {
    pub shape: Vec<usize>,
    pub layout: Layout,
    pub lanes: usize,
    /// Int64, float32 or float64.
    pub dtype: DType,
    /// What takes the integers to floats.
    pub scales: Arc<Scales>,
    /// The error that rounding the inputs causes.
    pub input_error: Magnitude,
    /// No integer of a right result is larger. It is infinite where the scales fill the lanes.
    pub largest: f64,
    /// The result is an empty sum, so it needs no residues.
    pub known_zero: bool,
    /// Large buffers may be temporary files.
    pub spill: bool,
}

impl Target {
    pub fn within(self, largest: Magnitude) -> Self {
        Self { largest: largest.to_f64() * SLACK, ..self }
    }

    pub fn within_integer(self, largest: &BigUint) -> Self {
        Self { largest: largest.to_f64().unwrap_or(f64::INFINITY) * SLACK, ..self }
    }
}

/// Covers the roundings in a bound, and in joining the lanes.
const SLACK: f64 = 1.0 + 1e-12;
/// A bound confirms a result if it leaves at most this part of the lanes' range.
const CONFIRMING: f64 = 1e-6;

/// What a result's bound says of some residues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plausibility {
    /// They make an entry that is past the bound.
    Impossible,
    /// The bound is too wide to tell, or more lanes are to come.
    Unknown,
    /// They are within a bound that garbage would hardly ever meet.
    Confirmed,
}

/// Collects the residues of a product and turns them into an [`Outcome`].
pub struct Assembler {
    target: Target,
    /// `None` if the result does not fit in memory.
    store: Option<Store>,
    /// The digits of the first lanes, laid out like the result. Those of the last lane but one
    /// wait in the result's own memory, if its entries are wide enough.
    parked: Vec<Buffer<f64>>,
    /// Entries received, by lane.
    received: Vec<usize>,
    /// The current tile: its digits by lane, and their values.
    digits: Vec<Vec<f64>>,
    reals: Vec<f64>,
    integers: Vec<i64>,
    extremes: Extremes,
}

enum Store {
    /// Entries beyond int64 are kept aside, with their indices.
    Integers(Buffer<i64>, Vec<(usize, BigInt)>),
    Singles(Buffer<f32>),
    Doubles(Buffer<f64>),
}

/// Running maxima, as the bits of non-negative floats, which are ordered like the floats.
#[derive(Clone, Copy, Default)]
struct Extremes {
    entry: u64,
    last_rounding: u64,
}

impl Assembler {
    pub(crate) fn new(target: Target) -> Self {
        let count: usize = target.shape.iter().product();
        let (spill, lends) = (target.spill, target.dtype != DType::F32);
        let allocate = || {
            (spill || fits_in_memory(count, 8 * target.lanes)).then_some(())?;
            let store = match target.dtype {
                DType::F32 => Store::Singles(Buffer::new(count, spill)?),
                DType::F64 => Store::Doubles(Buffer::new(count, spill)?),
                _ => Store::Integers(Buffer::new(count, spill)?, Vec::new()),
            };
            let parked = 1..target.lanes - usize::from(lends && target.lanes > 1);
            Some((store, parked.map(|_| Buffer::new(count, spill)).collect::<Option<_>>()?))
        };
        let (store, parked) = allocate().unzip();
        Self {
            store,
            parked: parked.unwrap_or_default(),
            received: vec![0; target.lanes],
            digits: vec![vec![0.0; TILE]; target.lanes],
            reals: vec![0.0; TILE],
            integers: vec![0; TILE],
            extremes: Extremes::default(),
            target,
        }
    }

    /// Takes the residues, all below `WIDE_PRIMES[lane]`, of a rectangle of product `item` from
    /// `residues[r * stride + c]`, where r and c count from the rectangle's corner.
    /// Each entry must come once for each lane, in the order of the lanes.
    ///
    /// # Panics
    /// If there is no such lane, the rectangle is outside the geometry, or `residues` is too short.
    pub fn write(
        &mut self,
        lane: usize,
        item: usize,
        rows: Range<usize>,
        cols: Range<usize>,
        residues: &[u64],
        stride: usize,
    ) {
        let area = Rectangle { item, rows, cols };
        if area.len() == 0 || self.store.is_none() {
            return;
        }
        assert!(self.target.layout.contains(&area), "the rectangle is outside the result");
        self.received[lane] += area.len();
        area.for_each_tile(|tile| {
            self.find_digits(lane, tile, &residues[area.offset_of(tile, stride)..], stride);
            let (layout, digits) = (&self.target.layout, &self.digits[lane][..tile.len()]);
            let waits = lane + 1 < self.target.lanes;
            match (self.parked.get_mut(lane), &mut self.store) {
                (Some(all), _) | (None, Some(Store::Doubles(all))) if waits => {
                    layout.scatter(digits, tile, all, |digit| digit)
                }
                (None, Some(Store::Integers(all, _))) if waits => {
                    layout.scatter(digits, tile, all, |digit| digit.to_bits() as i64)
                }
                _ => self.store_tile(tile),
            }
        });
    }

    /// Holds the residues that [`write`](Self::write) would take against the result's bound.
    ///
    /// # Panics
    /// As `write` does.
    pub fn check(
        &mut self,
        lane: usize,
        item: usize,
        rows: Range<usize>,
        cols: Range<usize>,
        residues: &[u64],
        stride: usize,
    ) -> Plausibility {
        let Target { lanes, largest, .. } = self.target;
        let range =
            WIDE_PRIMES[..lanes].iter().map(|&modulus| modulus as f64).product::<f64>() / 2.0;
        if lane + 1 < lanes || largest >= range || self.store.is_none() {
            return Plausibility::Unknown;
        }
        let (area, mut is_past) = (Rectangle { item, rows, cols }, false);
        if area.len() > 0 {
            area.for_each_tile(|tile| {
                self.find_digits(lane, tile, &residues[area.offset_of(tile, stride)..], stride);
                let reals = &mut self.reals[..tile.len()];
                join_rounded(&self.digits, reals);
                is_past |= reals.iter().fold(false, |any, x| any | (x.abs() > largest));
            });
        }
        match largest < CONFIRMING * range {
            _ if is_past => Plausibility::Impossible,
            true => Plausibility::Confirmed,
            false => Plausibility::Unknown,
        }
    }

    /// Fills in a tile's digits up to this lane, from its residues and the earlier lanes' digits.
    fn find_digits(&mut self, lane: usize, tile: &Rectangle, residues: &[u64], stride: usize) {
        let (layout, height, width) = (&self.target.layout, tile.rows.len(), tile.cols.len());
        let (earlier, later) = self.digits.split_at_mut(lane);
        let digits = &mut later[0][..tile.len()];
        let block = Block { start: 0, height, width, steps: (stride as isize, 1) };
        block.gather(residues, digits, width, |&residue| to_float(residue));
        for (lane, digits) in earlier.iter_mut().enumerate() {
            let out = (&mut digits[..], width);
            match (self.parked.get(lane), &self.store) {
                (Some(all), _) | (None, Some(Store::Doubles(all))) => {
                    layout.gather(all, tile, out, |&digit| digit)
                }
                (None, Some(Store::Integers(all, _))) => {
                    layout.gather(all, tile, out, |&bits| f64::from_bits(bits as u64))
                }
                (None, _) => unreachable!("a float32 result parks all its lanes"),
            }
        }
        to_digits(digits, earlier);
    }

    fn store_tile(&mut self, tile: &Rectangle) {
        let Target { layout, scales, .. } = &self.target;
        let reals = &mut self.reals[..tile.len()];
        join_rounded(&self.digits, reals);
        match &mut self.store {
            Some(Store::Integers(all, large)) => {
                let integers = &mut self.integers[..tile.len()];
                join_wrapping(&self.digits, integers);
                layout.scatter(integers, tile, all, |x| x);
                // Just under 2⁶³, by far more than `reals` can be off.
                let doubtful = |x: &f64| x.abs() > 9.2e18;
                if self.target.lanes == 1 || !reals.iter().fold(false, |any, x| any | doubtful(x)) {
                    return;
                }
                for index in (0..reals.len()).filter(|&index| doubtful(&reals[index])) {
                    let exact = join_exact(&self.digits, index);
                    if exact.to_i64().is_none() {
                        let row = tile.rows.start + index / tile.cols.len();
                        let col = tile.cols.start + index % tile.cols.len();
                        large.push((layout.index(tile.item, row, col), exact));
                    }
                }
            }
            Some(Store::Singles(all)) => {
                self.extremes = unscale::<true>(reals, tile, scales, self.extremes);
                layout.scatter(reals, tile, all, |x| x as f32);
            }
            Some(Store::Doubles(all)) => {
                self.extremes = unscale::<false>(reals, tile, scales, self.extremes);
                layout.scatter(reals, tile, all, |x| x);
            }
            None => {}
        }
    }

    /// The result and its error bound.
    ///
    /// # Errors
    /// If the result is beyond its float type or too large for memory, or entries are missing.
    pub fn finish(self) -> Result<Outcome, NumericError> {
        let Target { shape, dtype, lanes, input_error, known_zero, .. } = self.target;
        let Some(store) = self.store else {
            return Err(NumericError::TooLarge { shape });
        };
        let expected = shape.iter().product();
        if !known_zero && let Some(lane) = self.received.iter().position(|&found| found != expected)
        {
            return Err(NumericError::Incomplete { lane, expected, found: self.received[lane] });
        }
        drop(self.parked);
        let largest = f64::from_bits(self.extremes.entry);
        let last_rounding = f64::from_bits(self.extremes.last_rounding);
        if !largest.is_finite() || !last_rounding.is_finite() {
            return Err(NumericError::Overflow { dtype });
        }
        let joining = Magnitude::ROUNDOFF * Magnitude::new((lanes - 1) as f64 * 1.001);
        let last_rounding = Magnitude::new(last_rounding);
        let error =
            input_error + joining * (Magnitude::new(largest) + last_rounding) + last_rounding;
        let error_bound = error.to_f64();
        if !error_bound.is_finite() {
            return Err(NumericError::Overflow { dtype });
        }
        let array = match store {
            Store::Singles(all) => all.into_array(&shape),
            Store::Doubles(all) => all.into_array(&shape),
            Store::Integers(all, large) if large.is_empty() => all.into_array(&shape),
            Store::Integers(all, large) => {
                let mut all: Vec<_> = all.iter().copied().map(BigInt::from).collect();
                for (index, exact) in large {
                    all[index] = exact;
                }
                Array::from_vec(&shape, all)
            }
        }?;
        // Zeros that are right but for underflow deserve no warning.
        let plain_zero = largest == 0.0 && error_bound < f64::MIN_POSITIVE;
        Ok(Outcome { array, error_bound, swamped: error_bound > largest / 10.0 && !plain_zero })
    }
}

vectorised! {
    /// Scales a tile in place, and notes its largest entry and the worst of its last roundings.
    fn unscale<const SINGLE: bool>(reals: &mut [f64], tile: &Rectangle, scales: &Scales, so_far: Extremes) -> Extremes {
        let Extremes { mut entry, mut last_rounding } = so_far;
        let (mut outer, mut inner) = (scales.rows.of(tile.item, &tile.rows), scales.cols.of(tile.item, &tile.cols));
        let by_entry = scales.entries.as_ref().map(|_| scales.of_tile(tile));
        if let Some(exponents) = &by_entry {
            (outer, inner) = (&[0], exponents);
        } else if inner.len() == 1 {
            (outer, inner) = (inner, outer);
        }
        for (index, shared) in outer.iter().enumerate() {
            for (x, own) in reals[index * inner.len()..][..inner.len()].iter_mut().zip(inner) {
                let scaled = scale(*x, scales.common + shared + own);
                let underflows = (*x != 0.0) & (scaled.abs() <= f64::MIN_POSITIVE);
                let narrowing = if SINGLE { (f64::from(scaled as f32) - scaled).abs() } else { 0.0 };
                // Underflow costs at most 2⁻¹⁰⁷⁴, which is one step in the bits down there.
                last_rounding = last_rounding.max(narrowing.to_bits() + u64::from(underflows));
                entry = entry.max(scaled.abs().to_bits());
                *x = scaled;
            }
        }
        Extremes { entry, last_rounding }
    }
}

impl fmt::Debug for Assembler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Assembler")
            .field("shape", &self.target.shape)
            .field("received", &self.received)
            .finish_non_exhaustive()
    }
}
