//! Weighted sums of the rows of a matrix that is converted once, long before any weights are known.

use std::sync::Arc;

use crossalign_field::LaneWidth;
use num_bigint::BigUint;

use crate::entries::Entries;
use crate::lanes::Lanes;
use crate::layout::{Rectangle, TILE};
use crate::magnitude::Magnitude;
use crate::options::float_result;
use crate::scales::Scales;
use crate::{Array, Assembler, Bound, DType, Geometry, NumericError, Operand, check};

/// The size of the entries is public, so it is rounded up to a multiple of so many bits.
const COARSE: i32 = 8;

/// The public scale and lanes of a stored matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WeightedSumEncoding {
    /// The type of the matrix.
    pub dtype: DType,
    /// The lanes that it is stored in.
    pub lanes: usize,
    /// Their width.
    pub width: LaneWidth,
    /// No stored integer is larger than two to this power.
    pub bits: u8,
    /// The stored integers are the entries times two to this power.
    pub exponent: i16,
}

/// The bits that a sum may have in these lanes, beside its sign.
fn room(lanes: Lanes) -> i32 {
    lanes.room() as i32 - 1
}

/// Narrow lanes get the room of the wide ones, whose spare bits are the digits of fractional weights.
fn lanes_for(width: LaneWidth, largest: &BigUint) -> Result<Lanes, NumericError> {
    let wide = Lanes::holding(LaneWidth::Wide, largest)?;
    Ok(if width == LaneWidth::Wide { wide } else { Lanes::with_room(width, wide.room()) })
}

/// Shows `visit` every entry as a float, row by row, and then `None` at the end of each row.
fn for_each_entry(entries: &Entries, mut visit: impl FnMut(Option<f64>)) {
    let (layout, pass, mut words) = (&entries.layout, entries.pass(), [0; TILE]);
    for row in (0..layout.rows.len()).filter(|_| layout.cols.len() > 0) {
        Rectangle { item: 0, rows: row..row + 1, cols: 0..layout.cols.len() }.for_each_tile(
            |tile| {
                pass.reals(layout, tile, &mut words);
                words[..tile.len()].iter().for_each(|&word| visit(Some(f64::from_bits(word))));
            },
        );
        visit(None);
    }
}

/// The largest sum of the sizes in a row, and the most weights in a row that are not zero.
fn heaviest_row(weights: &Entries) -> (Magnitude, usize) {
    let ((mut heaviest, mut most), (mut total, mut terms)) =
        ((Magnitude::ZERO, 0), (Magnitude::ZERO, 0));
    for_each_entry(weights, |weight| match weight {
        Some(0.0) => {}
        Some(weight) => (total, terms) = (total + Magnitude::new(weight.abs()), terms + 1),
        None => {
            (heaviest, most, total, terms) =
                (heaviest.max(total), most.max(terms), Magnitude::ZERO, 0)
        }
    });
    (heaviest, most)
}

impl WeightedSumEncoding {
    /// The scale and lanes in which no sum of the rows of `matrix` wraps, if no weight is past
    /// `bound`; and the matrix as residues.
    ///
    /// # Errors
    /// If an entry is not finite, or integers would take more than all lanes.
    ///
    /// # Panics
    /// If `matrix` does not have two axes.
    pub fn choose<'a>(
        matrix: &Array<'a>,
        bound: &Bound,
        width: LaneWidth,
    ) -> Result<(Self, Operand<'a>), NumericError> {
        let (matrix, dtype) = (matrix.to_contiguous(), matrix.dtype());
        let &[rows, _] = matrix.shape() else { panic!("a matrix has two axes") };
        let layout = Geometry::chain(&[&[1, rows], matrix.shape()], false)?.layout(1, &matrix);
        let entries = Entries::new(0, matrix, layout, false);
        let largest = check::largest_finite(&entries)?;
        // Strictly above the largest entry, which may have been rounded down to a power of two.
        let top = 1 - Magnitude::new(largest).headroom(Magnitude::ONE);
        let top = (top + COARSE - 1).div_euclid(COARSE) * COARSE;
        let encoding = if dtype.is_float() {
            let digits = if dtype == DType::F64 { 53 } else { 24 };
            // Weights get a scale of their own, so they need room for digits and not for their size.
            let needed = 2 * digits + rows.max(1).ilog2() as i32;
            let lanes = lanes_for(width, &(BigUint::from(1_u8) << needed))?;
            let bits = digits + COARSE + (room(lanes) - needed - COARSE).max(0) / 2;
            Self {
                dtype,
                lanes: lanes.count,
                width,
                bits: bits as u8,
                exponent: (bits - top) as i16,
            }
        } else {
            let lanes = lanes_for(width, &(((bound.floor() + 1_u8) * rows.max(1)) << top.max(0)))?;
            Self { dtype, lanes: lanes.count, width, bits: top as u8, exponent: 0 }
        };
        let scales = dtype.is_float().then(|| Scales::uniform(encoding.exponent.into()));
        Ok((encoding, Operand::new(entries, scales)?))
    }

    /// How many rows of `matrix` one sum shows exactly, if whole weights up to `bound` make them the
    /// digits of one number. It is 1 unless the entries are whole too.
    ///
    /// # Errors
    /// If `matrix` has no shape that can be summed.
    pub fn rows_shown(matrix: &Array, bound: &Bound) -> Result<usize, NumericError> {
        let rows = matrix.shape().first().copied().unwrap_or(0);
        let layout = Geometry::chain(&[&[1, rows], matrix.shape()], false)?.layout(1, matrix);
        let (mut least, mut most, mut are_whole) = (f64::MAX, f64::MIN, true);
        for_each_entry(&Entries::new(0, matrix.clone(), layout, true), |entry| {
            if let Some(entry) = entry {
                (least, most, are_whole) =
                    (least.min(entry), most.max(entry), are_whole && entry.fract() == 0.0);
            }
        });
        let (base, bound) = (BigUint::from((most - least + 1.0) as u128), bound.floor());
        let weights = std::iter::successors(Some(base.clone()), |weight| Some(weight * &base));
        Ok(1 + weights
            .take(rows.saturating_sub(1))
            .take_while(|weight| are_whole && most > least && weight <= bound)
            .count())
    }

    /// `weights @ matrix` for the stored matrix of this `shape`: the weights as residues, and the
    /// empty result. `weights` is a vector, or has one row for each sum.
    ///
    /// # Errors
    /// If the shapes do not fit, or a weight is not finite or is past `bound`.
    pub fn weigh<'a>(
        &self,
        weights: &Array<'a>,
        shape: [usize; 2],
        bound: &Bound,
    ) -> Result<(Operand<'a>, Assembler), NumericError> {
        let (weights, geometry) =
            (weights.clone(), Geometry::chain(&[weights.shape(), &shape], true)?);
        let declared = if weights.dtype().is_float() { DType::F64 } else { DType::BigInt };
        let (layout, result) =
            (geometry.layout(0, &weights), float_result(&[weights.dtype(), self.dtype]));
        let entries = Entries::new(0, weights, layout, result.is_some());
        check::within_bound(&entries, declared, bound)?;
        check::largest_finite(&entries)?;
        let lanes = Lanes { width: self.width, count: self.lanes };
        let (total, terms) = heaviest_row(&entries);
        let largest_sum = total.shifted(self.bits.into());
        let Some(dtype) = result else {
            let assembler = Assembler::new(geometry.target(DType::I64, lanes).within(largest_sum));
            return Ok((Operand::new(entries, None)?, assembler));
        };
        // Rounding at most doubles a weight.
        let exponent =
            total.headroom(Magnitude::ONE.shifted(room(lanes) - i32::from(self.bits) - 1));
        let rounding = |exponent: i32| Magnitude::ONE.shifted(-exponent - 1) + Magnitude::UNDERFLOW;
        let largest = Magnitude::ONE.shifted(i32::from(self.bits) - i32::from(self.exponent));
        let in_weights =
            rounding(exponent) * Magnitude::new(terms as f64) + Magnitude::ROUNDOFF * total;
        let in_entry = match self.dtype.is_float() {
            true => rounding(self.exponent.into()) + Magnitude::ROUNDOFF * largest,
            false => Magnitude::ZERO,
        };
        let mut target = geometry.target(dtype, lanes).within(largest_sum.shifted(exponent + 1));
        target.scales = Arc::new(Scales::uniform(-exponent - i32::from(self.exponent)));
        target.input_error = in_weights * largest + (total + in_weights) * in_entry;

        Ok((Operand::new(entries, Some(Scales::uniform(exponent)))?, Assembler::new(target)))
    }
}
