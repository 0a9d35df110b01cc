//! Building the result from its residues, a rectangle at a time.

use std::fmt;
use std::ops::Range;

use crossalign_field::MachineWord;
use num_bigint::BigInt;

use crate::buffer::Buffer;
use crate::crt::{Crt, Digits};
use crate::join::{Extremes, Join, Patch, Run};
use crate::layout::TILE;
use crate::magnitude::Magnitude;
use crate::target::Target;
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
    crt: Crt,
    /// `None` if the result does not fit in memory.
    store: Option<Store>,
    /// The digits of lanes that have come before the last, laid out like the result.
    parked: Vec<Buffer<f64>>,
    /// Entries received, by lane.
    received: Vec<usize>,
    extremes: Extremes,
    /// The lanes, entries and extremes of the panel that was written last, until it is kept.
    pending: (Range<usize>, usize, Extremes),
}

enum Store {
    Integers(Buffer<i64>),
    Singles(Buffer<f32>),
    Doubles(Buffer<f64>),
}

impl Assembler {
    pub(crate) fn new(target: Target) -> Self {
        let (count, spill) = (target.shape.iter().product(), target.spill);
        let store = match target.dtype {
            DType::F32 => Buffer::new(count, spill).map(Store::Singles),
            DType::F64 => Buffer::new(count, spill).map(Store::Doubles),
            _ => Buffer::new(count, spill).map(Store::Integers),
        };
        let (parked, extremes, pending) = Default::default();
        let (crt, received) = (Crt::new(target.lanes), vec![0; target.lanes.count]);
        Self { target, crt, store, parked, received, extremes, pending }
    }

    /// Takes the residues of some rectangles in `lanes`, and holds them against the result's bound.
    /// They count once [`keep`](Self::keep) is called, and may be written again until then. Each entry
    /// must be kept once in each lane, in the order of the lanes.
    ///
    /// # Panics
    /// If the words or lanes are not the result's, or a rectangle is outside it or lacks residues.
    pub fn write<W: MachineWord>(
        &mut self,
        lanes: Range<usize>,
        panel: &[Patch<W>],
    ) -> Plausibility {
        let (tiles, Target { layout, largest, .. }) = (Patch::tiles(panel), &self.target);
        assert!(W::WIDTH == self.target.lanes.width, "the residues are of another width");
        assert!(
            tiles.iter().all(|tile| layout.contains(&tile.area)),
            "a rectangle is outside the result"
        );
        self.pending =
            (lanes.clone(), tiles.iter().map(|tile| tile.area.len()).sum(), Extremes::default());
        if lanes.end < self.target.lanes.count {
            self.park(lanes, &tiles);
            return Plausibility::Unknown;
        }
        let run = match &mut self.store {
            Some(Store::Integers(all)) => Run::Integers(all),
            Some(Store::Singles(all)) => Run::Singles(all),
            Some(Store::Doubles(all)) => Run::Doubles(all),
            None => return Plausibility::Unknown,
        };
        if !tiles.is_empty() {
            let join =
                Join { target: &self.target, crt: &self.crt, parked: &self.parked[..lanes.start] };
            self.pending.2 = join.write(&tiles, run, 0, rayon::current_num_threads());
        }
        let range =
            self.target.lanes.primes().iter().map(|&prime| prime as f64).product::<f64>() / 2.0;
        match *largest < CONFIRMING * range {
            _ if f64::from_bits(self.pending.2.integer) > *largest => Plausibility::Impossible,
            true => Plausibility::Confirmed,
            false => Plausibility::Unknown,
        }
    }

    /// Counts the panel that was written last.
    pub fn keep(&mut self) {
        let (lanes, entries, extremes) = std::mem::take(&mut self.pending);
        self.received[lanes].iter_mut().for_each(|received| *received += entries);
        self.extremes.add(extremes);
    }

    fn park<W: MachineWord>(&mut self, lanes: Range<usize>, tiles: &[Patch<W>]) {
        while self.parked.len() < lanes.end && self.store.is_some() {
            match Buffer::new(self.target.shape.iter().product(), self.target.spill) {
                Some(buffer) => self.parked.push(buffer),
                None => self.store = None,
            }
        }
        if self.store.is_none() {
            return;
        }
        let (parked, new) = self.parked.split_at_mut(lanes.start);
        let (join, mut digits) =
            (Join { target: &self.target, crt: &self.crt, parked }, Digits::new(&self.crt, TILE));
        for tile in tiles {
            join.digits(tile, lanes.end, &mut digits);
            for (lane, all) in lanes.clone().zip(&mut *new) {
                self.target.layout.scatter(digits.row(lane), &tile.area, all, |digit| digit);
            }
        }
    }

    /// The result and its error bound.
    ///
    /// # Errors
    /// If the result is beyond its float type or too large for memory, or entries are missing.
    pub fn finish(self) -> Result<Outcome, NumericError> {
        let Target { shape, dtype, factor, input_error, known_zero, .. } = self.target;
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
        let is_exact = self.crt.is_exact() && factor.is_none();
        let joining = Magnitude::ROUNDOFF * Magnitude::new(if is_exact { 0.0 } else { 1.001 });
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
            Store::Integers(all) if self.extremes.large.is_empty() => all.into_array(&shape),
            Store::Integers(all) => {
                let mut all: Vec<_> = all.iter().copied().map(BigInt::from).collect();
                for (index, exact) in self.extremes.large {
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

impl fmt::Debug for Assembler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Assembler")
            .field("shape", &self.target.shape)
            .field("received", &self.received)
            .finish_non_exhaustive()
    }
}
