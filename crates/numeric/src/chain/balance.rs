//! One owner's choice of scales for a chain of floats, and the error that it leads to.

use std::ops::Range;

use rayon::prelude::*;

use super::Geometry;
use super::budget::{Budget, Demand, Factor};
use crate::check::{self, EXACT_INTEGERS};
use crate::entries::Entries;
use crate::lanes::Lanes;
use crate::layout::Layout;
use crate::magnitude::Magnitude;
use crate::memory::TASK;
use crate::norms::{Norms, Scan, Sums};
use crate::scales::{DROPPED, Exponents, Scales};
use crate::{DType, NumericError};

/// The scales of a chain that has no empty axis.
pub(super) struct FixedPoint {
    pub operands: Vec<Scales>,
    pub result: Scales,
    pub error: Magnitude,
    pub lanes: Lanes,
}

/// An operand whose scales are being chosen.
#[derive(Clone)]
pub(super) struct Link<'c> {
    entries: Entries<'c>,
    /// Turned so that the rows are the lines that scale freely: the last operand is transposed.
    pub layout: Layout,
    pub scales: Scales,
    /// No entry is larger.
    ceiling: Magnitude,
}

impl FixedPoint {
    pub fn choose(
        operands: &[Entries<'_>],
        geometry: &Geometry,
        demand: Demand,
    ) -> Result<Self, NumericError> {
        let last = operands.len() - 1;
        let mut links = balanced_links(operands)?;
        let mut chains = vec![Factor::ONE; geometry.batch()];
        let mut inside = vec![0; geometry.batch()];
        let is_end = |index| index == 0 || index == last;
        let exact =
            links.iter().enumerate().map(|(index, link)| link.exact_bits(is_end(index), demand));
        let mut exact = exact.collect::<Result<Vec<_>, _>>()?;
        let budget = demand.budget(&mut exact)?;
        for (index, link) in links.iter_mut().enumerate() {
            match (is_end(index), exact[index].map(|_| link.lift())) {
                (true, None) => link.scale_rows(budget, &mut chains)?,
                (false, None) => link.scale_whole(budget, &mut chains, &mut inside)?,
                (true, Some(lift)) => {
                    _ = link
                        .round_rows(vec![lift; chains.len() * link.layout.rows.len()], &mut chains)
                }
                (false, Some(lift)) => {
                    inside.iter_mut().for_each(|sum| *sum += lift);
                    link.round_whole(&vec![lift; chains.len()], &mut chains);
                }
            }
        }
        let error = total_error(&links, &chains, geometry);

        let (height, width) = geometry.output();
        let mut rows = Vec::with_capacity(inside.len() * height);
        for (item, inside) in inside.iter().enumerate() {
            rows.extend(
                (item * height..(item + 1) * height)
                    .map(|row| -links[0].scales.rows.at(row) - inside),
            );
        }
        let cols = (0..inside.len() * width).map(|col| -links[last].scales.rows.at(col)).collect();
        let result = Scales {
            rows: Exponents::new(rows, height),
            cols: Exponents::new(cols, width),
            ..Scales::default()
        };
        Ok(Self { operands: upright_scales(links), result, error, lanes: budget.lanes })
    }
}

/// The operands of a chain that has no empty axis, balanced and otherwise unscaled.
pub(super) fn balanced_links<'c>(operands: &[Entries<'c>]) -> Result<Vec<Link<'c>>, NumericError> {
    let last = operands.len() - 1;
    let link = |(index, entries): (usize, &Entries<'c>)| {
        let layout =
            if index == last { entries.layout.transposed() } else { entries.layout.clone() };
        Link {
            entries: entries.clone(),
            layout,
            scales: Scales::default(),
            ceiling: Magnitude::ZERO,
        }
    };
    let mut links: Vec<_> = operands.iter().enumerate().map(link).collect();
    balance(&mut links)?;
    Ok(links)
}

/// The scales of the operands, with the last one turned back.
pub(super) fn upright_scales(links: Vec<Link<'_>>) -> Vec<Scales> {
    let mut operands: Vec<_> = links.into_iter().map(|link| link.scales).collect();
    if let Some(Scales { rows, cols, .. }) = operands.last_mut() {
        std::mem::swap(rows, cols);
    }
    operands
}

/// The worst error in any of the measured `chains`.
pub(super) fn total_error(links: &[Link<'_>], chains: &[Factor], geometry: &Geometry) -> Magnitude {
    let rounding = chains.iter().map(|chain| chain.error).fold(Magnitude::ZERO, Magnitude::max);
    rounding + text_underflow(links, geometry)
}

/// Evens out column k of each operand against row k of the next, which leaves the product as it is.
fn balance(links: &mut [Link<'_>]) -> Result<(), NumericError> {
    let last = links.len() - 1;
    for index in 1..=last {
        let (before, after) = links.split_at_mut(index);
        let (left, right) = (&mut before[index - 1], &mut after[0]);
        let cols = left.norms(&left.layout.transposed(), &left.scales.rows)?;
        let upright = if index == last { right.layout.transposed() } else { right.layout.clone() };
        let rows = right.norms(&upright, &Exponents::default())?;
        if index == 1 {
            left.ceiling = cols.largest();
        }
        right.ceiling = rows.largest();
        let pairs = (0..cols.len()).into_par_iter().with_min_len(TASK).map(|k| {
            let (col, row) = (cols.at(k), rows.at(k));
            // Half the logarithm of the ratio, to the nearest integer.
            if col.is_zero() || row.is_zero() { DROPPED } else { (col.headroom(row) + 1) >> 1 }
        });
        let up: Vec<_> = pairs.collect();
        let down = up.iter().map(|&shift| if shift == DROPPED { shift } else { -shift }).collect();
        let inner = upright.rows.len();
        left.scales.cols = Exponents::new(up, inner);
        let facing = if index == last { &mut right.scales.cols } else { &mut right.scales.rows };
        *facing = Exponents::new(down, inner);
    }
    Ok(())
}

impl Link<'_> {
    fn norms(&self, layout: &Layout, cols: &Exponents) -> Result<Norms, NumericError> {
        Scan { entries: &self.entries, layout, cols }.norms().ok_or_else(|| {
            let overflow = NumericError::Overflow { dtype: DType::F64 };
            check::finite(self.entries.input, &self.entries.array).err().unwrap_or(overflow)
        })
    }

    /// The shift after which balancing has divided no entry.
    fn lift(&self) -> i32 {
        -self.scales.rows.least() - self.scales.cols.least()
    }

    /// The bits of an operand of integers that is lifted, and so stays exact, if those are few enough.
    fn exact_bits(&self, is_end: bool, demand: Demand) -> Result<Option<usize>, NumericError> {
        if self.entries.array.dtype().is_float() || self.ceiling >= Magnitude::new(EXACT_INTEGERS) {
            return Ok(None);
        }
        let norm = match is_end {
            true => self.row_norms()?.largest(),
            false => self.whole_norms()?.into_iter().fold(Magnitude::ZERO, Magnitude::max),
        };
        Ok(demand.exact_bits(norm.shifted(self.lift())))
    }

    /// The norm of each balanced row of an end of the chain.
    pub fn row_norms(&self) -> Result<Norms, NumericError> {
        self.norms(&self.layout, &self.scales.cols)
    }

    /// The Frobenius norm of each balanced matrix in the middle.
    pub fn whole_norms(&self) -> Result<Vec<Magnitude>, NumericError> {
        let norms = self.row_norms()?;
        let balanced = |row: usize| match self.scales.rows.at(row) {
            DROPPED => Magnitude::ZERO,
            shift => norms.at(row).shifted(shift),
        };
        let items = 0..self.layout.batch.len();
        Ok(items.map(|item| Magnitude::norm(self.rows_of(item).map(balanced))).collect())
    }

    /// The rows of an item, counting through all items.
    pub fn rows_of(&self, item: usize) -> Range<usize> {
        item * self.layout.rows.len()..(item + 1) * self.layout.rows.len()
    }

    /// For the ends of the chain: gives each row its own scale, since it meets no other row.
    fn scale_rows(&mut self, budget: Budget, chains: &mut [Factor]) -> Result<(), NumericError> {
        let aim = budget.aim(self.layout.cols.len());
        let norms = self.row_norms()?;
        let shifts = (0..norms.len())
            .into_par_iter()
            .with_min_len(TASK)
            .map(|row| norms.at(row).headroom(aim))
            .collect();
        drop(norms);
        self.round_rows(shifts, chains);
        Ok(())
    }

    /// For the middle: gives each matrix one scale, by its Frobenius norm, and adds it to `inside`.
    fn scale_whole(
        &mut self,
        budget: Budget,
        chains: &mut [Factor],
        inside: &mut [i32],
    ) -> Result<(), NumericError> {
        let aim = budget.aim(self.layout.rows.len() * self.layout.cols.len());
        let shifts: Vec<_> = self.whole_norms()?.iter().map(|norm| norm.headroom(aim)).collect();
        for (sum, shift) in inside.iter_mut().zip(&shifts) {
            *sum += shift;
        }
        self.round_whole(&shifts, chains);
        Ok(())
    }

    /// Shifts each row of an end of the chain, and measures the rounding.
    pub fn round_rows(&mut self, shifts: Vec<i32>, chains: &mut [Factor]) -> Sums {
        self.scales.rows = Exponents::new(shifts, self.layout.rows.len());
        self.measure(chains, |item, rounded| {
            self.rows_of(item).fold((Magnitude::ZERO, Magnitude::ZERO), |worst, row| {
                let ((norm, error), back) = (rounded.norms(row), -self.scales.rows.at(row));
                (worst.0.max(norm.shifted(back)), worst.1.max(error.shifted(back)))
            })
        })
    }

    /// Shifts each matrix in the middle, and measures the rounding.
    pub fn round_whole(&mut self, shifts: &[i32], chains: &mut [Factor]) -> Sums {
        let height = self.layout.rows.len();
        let rows =
            (0..shifts.len() * height).map(|row| self.scales.rows.at(row) + shifts[row / height]);
        self.scales.rows = Exponents::new(rows.collect(), height);
        self.measure(chains, |item, rounded| {
            let norm = Magnitude::norm(self.rows_of(item).map(|row| rounded.norms(row).0));
            let error = Magnitude::norm(self.rows_of(item).map(|row| rounded.norms(row).1));
            (norm.shifted(-shifts[item]), error.shifted(-shifts[item]))
        })
    }

    /// Rounds the operand, and multiplies each chain by the norm and error that `summarise` finds.
    fn measure(
        &self,
        chains: &mut [Factor],
        summarise: impl Fn(usize, &Sums) -> (Magnitude, Magnitude) + Sync,
    ) -> Sums {
        let scan = Scan { entries: &self.entries, layout: &self.layout, cols: &self.scales.cols };
        let rounded = scan.rounded(&self.scales.rows);
        let long_integers = !self.entries.array.dtype().is_float()
            && self.ceiling >= Magnitude::new(EXACT_INTEGERS);
        let inexact = self.entries.array.from_text || long_integers;
        let items_per_task = TASK.div_ceil(self.layout.rows.len());
        chains.par_iter_mut().with_min_len(items_per_task).enumerate().for_each(|(item, chain)| {
            let (norm, error) = summarise(item, &rounded);
            let factor = Factor::near(norm, error);
            *chain = chain.times(if inexact { factor.with_roundoff() } else { factor });
        });
        rounded
    }
}

/// The effect of text too small for a normal `f64`, even text that was read as zero.
fn text_underflow(links: &[Link<'_>], geometry: &Geometry) -> Magnitude {
    let term = links.iter().fold(Factor::ONE, |term, link| {
        let error =
            if link.entries.array.from_text { Magnitude::UNDERFLOW } else { Magnitude::ZERO };
        term.times(Factor::near(link.ceiling, error))
    });
    geometry.inner_lengths().fold(term.error, |sum, length| sum * Magnitude::new(length as f64))
}
