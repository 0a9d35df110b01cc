//! The scale at which all terms of a polynomial in floats meet, and the error that it leads to.

use std::sync::Arc;

use crossalign_field::LaneWidth;
use rayon::prelude::*;

use super::entrywise::EntrywiseSummand;
use super::frame::Frame;
use super::term::TermInputs;
use crate::NumericError;
use crate::chain::ChainSummand;
use crate::lanes::Lanes;
use crate::magnitude::Magnitude;
use crate::memory::{TASK, fits_in_memory};
use crate::scales::{DROPPED, Exponents, Grid, Scales};

/// A coefficient may take this many bits from its term before more lanes are used.
const FREE_COEFFICIENT_BITS: u32 = 4;

/// The part of the range that is filled before rounding. The rest nearly always covers rounding.
const FILL: f64 = 0.99;

/// The exponent of an entry that is zero in every term, and so fits any scale.
const ANY: i32 = i32::MAX;

/// The lanes that give `wanted` bits to each factor of every term, as far as there are lanes.
pub(super) fn float_lanes(products: &[TermInputs<'_>], wanted: usize, width: LaneWidth) -> Lanes {
    let bits = products.iter().map(|product| {
        let coefficient = u64::BITS - product.coefficient.unsigned_abs().leading_zeros();
        wanted * product.operands.len() + coefficient.saturating_sub(FREE_COEFFICIENT_BITS) as usize
    });
    let bits = bits.max().unwrap_or(0);
    // Narrow lanes give no fewer bits than wide ones, which often have some to spare.
    Lanes::with_room(width, bits.max(Lanes::with_room(LaneWidth::Wide, bits).room()))
}

pub(super) struct FixedPoint {
    /// By term and then by operand.
    pub operands: Vec<Scales>,
    pub result: Scales,
    pub error: Magnitude,
}

enum Summand<'c> {
    Zero,
    Chain(ChainSummand<'c>),
    Entrywise(EntrywiseSummand<'c>),
}

impl FixedPoint {
    /// For inputs that are all finite.
    pub fn choose(
        products: &[TermInputs<'_>],
        frame: &Frame,
        lanes: Lanes,
    ) -> Result<Self, NumericError> {
        let entrywise = products.iter().filter(|product| product.chain.is_none());
        let tables = 2 + entrywise.map(|product| product.operands.len()).sum::<usize>();
        if !fits_in_memory(frame.entries(), size_of::<Magnitude>() + tables * size_of::<i32>()) {
            return Err(NumericError::TooLarge { shape: frame.shape.clone() });
        }
        let summands = products.iter().map(|product| match &product.chain {
            _ if product.is_zero(frame) => Ok(Summand::Zero),
            Some(geometry) => ChainSummand::new(&product.operands, geometry).map(Summand::Chain),
            None => Ok(Summand::Entrywise(EntrywiseSummand::new(&product.operands, frame))),
        });
        let summands = summands.collect::<Result<Vec<_>, _>>()?;
        // With enough retreat every term rounds to zero, so this ends.
        let mut retreat = 0;
        loop {
            let aim = Magnitude::new(FILL).shifted(lanes.room() as i32 - retreat);
            let (chosen, largest) = Self::attempt(products, &summands, frame, aim);
            if Lanes::holding(lanes.width, &largest.floor())
                .is_ok_and(|needed| needed.count <= lanes.count)
            {
                return Ok(chosen);
            }
            retreat = (2 * retreat).max(1);
        }
    }

    /// Scales that keep the sum under `aim` before rounding, and a bound on it after rounding.
    fn attempt(
        products: &[TermInputs<'_>],
        summands: &[Summand<'_>],
        frame: &Frame,
        aim: Magnitude,
    ) -> (Self, Magnitude) {
        let mut sizes = vec![Magnitude::ZERO; frame.entries()];
        for (product, summand) in products.iter().zip(summands) {
            match summand {
                Summand::Zero => {}
                Summand::Chain(chain) => chain.add_sizes(product.weight(), &mut sizes),
                Summand::Entrywise(entrywise) => entrywise.add_sizes(product.weight(), &mut sizes),
            }
        }
        let room = |size: &mut Magnitude| {
            let size = std::mem::replace(size, Magnitude::ZERO);
            if size.is_zero() { ANY } else { size.headroom(aim) }
        };
        let mut exponents: Vec<_> = sizes.par_iter_mut().with_min_len(TASK).map(room).collect();
        let has_chain = summands.iter().any(|summand| matches!(summand, Summand::Chain(_)));
        let (rows, cols) =
            if has_chain { lower_to_lines(&mut exponents, frame) } else { Default::default() };
        let (height, width) = frame.output();
        let lines = |sign: i32| Scales {
            rows: Exponents::new(rows.iter().map(|row| sign * row).collect(), height),
            cols: Exponents::new(cols.iter().map(|col| sign * col).collect(), width),
            ..Scales::default()
        };

        let (mut operands, mut error, sum) = (Vec::new(), Magnitude::ZERO, lines(1));
        for (product, summand) in products.iter().zip(summands) {
            let weight = product.weight();
            let (scales, own) = match summand {
                Summand::Zero => {
                    (vec![Scales::uniform(DROPPED); product.operands.len()], Magnitude::ZERO)
                }
                Summand::Chain(chain) => chain.round(&sum, weight, &mut sizes),
                Summand::Entrywise(entrywise) => entrywise.round(&exponents, weight, &mut sizes),
            };
            operands.extend(scales);
            error = error + weight * own;
        }
        let mut result = lines(-1);
        if !has_chain {
            exponents.iter_mut().for_each(|exponent| *exponent = -settled(*exponent));
            result.entries = Some(Grid { values: Arc::new(exponents), layout: frame.table(0, 1) });
        }
        let largest =
            sizes.into_par_iter().with_min_len(TASK).reduce(|| Magnitude::ZERO, Magnitude::max);
        (Self { operands, result, error }, largest)
    }
}

/// A chain can only scale whole rows and columns. Gives each row the most that all its entries
/// allow and each column what is then left, and lowers `exponents` to their sums.
fn lower_to_lines(exponents: &mut [i32], frame: &Frame) -> (Vec<i32>, Vec<i32>) {
    let (height, width) = frame.output();
    let rows: Vec<_> = exponents
        .chunks(width)
        .map(|row| settled(row.iter().copied().fold(ANY, i32::min)))
        .collect();
    let mut cols = vec![ANY; frame.batch() * width];
    for (row, exponents) in exponents.chunks(width).enumerate() {
        for (col, &exponent) in cols[row / height * width..].iter_mut().zip(exponents) {
            if exponent != ANY {
                *col = (exponent - rows[row]).min(*col);
            }
        }
    }
    cols.iter_mut().for_each(|col| *col = settled(*col));
    for (row, exponents) in exponents.chunks_mut(width).enumerate() {
        for (exponent, col) in exponents.iter_mut().zip(&cols[row / height * width..]) {
            *exponent = rows[row] + col;
        }
    }
    (rows, cols)
}

fn settled(exponent: i32) -> i32 {
    if exponent == ANY { 0 } else { exponent }
}
