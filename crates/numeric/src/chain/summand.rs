//! A chain of floats as one term of a sum, which dictates the scale of its product.

use rayon::prelude::*;

use super::Geometry;
use super::balance::{Link, balanced_links, total_error, upright_scales};
use super::budget::Factor;
use crate::NumericError;
use crate::entries::Entries;
use crate::magnitude::Magnitude;
use crate::memory::TASK;
use crate::scales::{DROPPED, Scales};

/// A balanced chain that has no empty axis.
pub(crate) struct ChainSummand<'c> {
    geometry: &'c Geometry,
    links: Vec<Link<'c>>,
    /// By operand: the norm of each row of the first, each matrix in the middle, and each column
    /// of the last.
    norms: Vec<Vec<Magnitude>>,
}

impl<'c> ChainSummand<'c> {
    pub fn new(operands: &[Entries<'c>], geometry: &'c Geometry) -> Result<Self, NumericError> {
        let links = balanced_links(operands)?;
        let norms = links.iter().enumerate().map(|(index, link)| {
            if index != 0 && index != links.len() - 1 {
                return link.whole_norms();
            }
            let norms = link.row_norms()?;
            Ok((0..norms.len()).map(|row| norms.at(row)).collect())
        });
        Ok(Self { geometry, norms: norms.collect::<Result<_, _>>()?, links })
    }

    /// Adds `weight` times a bound on each entry of the product to `sizes`.
    pub fn add_sizes(&self, weight: Magnitude, sizes: &mut [Magnitude]) {
        self.add_products(&self.norms, weight, sizes);
    }

    /// Scales the operands so that their product has the row and column scales of `sum`, and does
    /// as [`add_sizes`](Self::add_sizes) for the rounded integers. Returns the scales and the error.
    pub fn round(
        &self,
        sum: &Scales,
        weight: Magnitude,
        sizes: &mut [Magnitude],
    ) -> (Vec<Scales>, Magnitude) {
        let (batch, last) = (self.geometry.batch(), self.links.len() - 1);
        let shares = self.shares(sum);
        let mut links = self.links.clone();
        let mut chains = vec![Factor::ONE; batch];
        let mut norms = Vec::new();
        for (index, (link, shares)) in links.iter_mut().zip(&shares).enumerate() {
            norms.push(if index == 0 || index == last {
                let (lines, height) =
                    (if index == 0 { &sum.rows } else { &sum.cols }, link.layout.rows.len());
                let shifts = (0..batch * height).map(|row| lines.at(row) + shares[row / height]);
                let rounded = link.round_rows(shifts.collect(), &mut chains);
                (0..batch * height).map(|row| rounded.norms(row).0).collect()
            } else {
                let rounded = link.round_whole(shares, &mut chains);
                let whole =
                    |item| Magnitude::norm(link.rows_of(item).map(|row| rounded.norms(row).0));
                (0..batch).map(whole).collect()
            });
        }
        self.add_products(&norms, weight, sizes);
        let error = total_error(&links, &chains, self.geometry);
        (upright_scales(links), error)
    }

    /// By operand and item, shifts that cancel in the product and give all operands equal bits.
    fn shares(&self, sum: &Scales) -> Vec<Vec<i32>> {
        let last = self.links.len() - 1;
        let mut shares = vec![vec![DROPPED; self.geometry.batch()]; last + 1];
        let mut largest = Vec::new();
        for item in 0..self.geometry.batch() {
            largest.clear();
            largest.extend(self.norms.iter().enumerate().map(|(index, norms)| {
                if index != 0 && index != last {
                    return norms[item];
                }
                let lines = if index == 0 { &sum.rows } else { &sum.cols };
                let scaled =
                    self.links[index].rows_of(item).map(|row| norms[row].shifted(lines.at(row)));
                scaled.fold(Magnitude::ZERO, Magnitude::max)
            }));
            if !largest.contains(&Magnitude::ZERO) {
                for (shares, shift) in shares.iter_mut().zip(Magnitude::level(&largest, 0)) {
                    shares[item] = shift;
                }
            }
        }
        shares
    }

    fn add_products(&self, norms: &[Vec<Magnitude>], weight: Magnitude, sizes: &mut [Magnitude]) {
        let (last, (height, width)) = (norms.len() - 1, self.geometry.output());
        let rows = sizes.par_chunks_mut(width).with_min_len(TASK.div_ceil(width));
        rows.enumerate().for_each(|(row, sizes)| {
            let item = row / height;
            let middle = norms[1..last].iter().map(|norms| norms[item]);
            let left = middle.fold(weight * norms[0][row], |left, norm| left * norm);
            for (size, &col) in sizes.iter_mut().zip(&norms[last][item * width..]) {
                *size = *size + left * col;
            }
        });
    }
}
