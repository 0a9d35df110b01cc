//! The algebra that all cross-subspace alignment codes share.
//!
//! Each product sits at a pole f of its own, as the low coefficients of a series in t = f − α.
//! Everything else that a server computes falls into one polynomial in α.

use std::iter::repeat_n;

use crossalign_field::{Field, Matrix, invert_all};

use crate::polynomial::Series;
use crate::{CodeError, Points, ReedSolomon, Responders};

/// The poles of a code, and how they meet in an answer.
#[derive(Debug, Clone, Copy)]
pub struct Poles {
    /// The number of groups (ℓ).
    pub groups: usize,
    /// The poles in each group.
    pub per_group: usize,
    /// The order of each pole (R′).
    pub order: usize,
    /// The number of shares that a server multiplies together.
    pub degree: usize,
}

/// Encoding and decoding matrices around a set of poles.
#[derive(Debug, Clone)]
pub struct PoleCode<F> {
    poles: Poles,
    points: Points<F>,
    answers: ReedSolomon<F>,
}

impl<F: Field> PoleCode<F> {
    /// The code whose answers decode from `threshold` servers.
    ///
    /// # Errors
    /// If a parameter is zero, the poles are not as many as it says, or the servers are too few.
    pub fn new(poles: Poles, points: Points<F>, threshold: usize) -> Result<Self, CodeError> {
        CodeError::require_positive(&[
            ("the number of groups", poles.groups),
            ("the number of poles in a group", poles.per_group),
            ("the order of a pole", poles.order),
            ("the degree", poles.degree),
        ])?;
        let (needed, given) = (poles.groups.saturating_mul(poles.per_group), points.poles().len());
        if needed != given {
            return Err(CodeError::PoleCount { needed, given });
        }
        let scales = points.alphas().iter().map(|&a| vanishing(points.poles(), a, poles.order));
        let answers = ReedSolomon::scaled(&points, scales.collect(), threshold)?;
        Ok(Self { poles, points, answers })
    }

    /// The points and poles.
    pub fn points(&self) -> &Points<F> {
        &self.points
    }

    /// The space of honest answers.
    pub fn answers(&self) -> &ReedSolomon<F> {
        &self.answers
    }

    /// Δ, the product of (f − α)^R′ over the group's poles.
    pub fn delta(&self, server: usize, group: usize) -> F {
        vanishing(self.group(group), self.points.alphas()[server], self.poles.order)
    }

    /// Columns t^(e − R′) for each pole of the group and each of `exponents`, then α^i for each mask.
    pub fn encoding(&self, group: usize, exponents: &[usize], masks: usize) -> Matrix<F> {
        let mut columns = Vec::new();
        for &pole in self.group(group) {
            let inverses = self.inverse_gaps(pole);
            for &exponent in exponents {
                let power = (self.poles.order - exponent) as u64;
                columns.push(inverses.iter().map(|inverse| inverse.pow(power)).collect());
            }
        }
        columns.extend((0..masks).map(|i| self.points.powers(i)));
        Matrix::from_columns(self.answers.servers(), &columns)
    }

    /// [`PoleCode::encoding`] times Δ, which leaves no poles.
    pub fn cleared_encoding(&self, group: usize, exponents: &[usize], masks: usize) -> Matrix<F> {
        let mut matrix = self.encoding(group, exponents, masks);
        for server in 0..matrix.rows() {
            let delta = self.delta(server, group);
            matrix.row_mut(server).iter_mut().for_each(|entry| *entry *= delta);
        }
        matrix
    }

    /// Rows that give, at each pole in turn, the product's coefficients of the `wanted` powers of t.
    pub fn decoding(&self, responders: &Responders, wanted: &[usize]) -> Matrix<F> {
        let Poles { per_group, order, degree, .. } = self.poles;
        let weights = self.answers.lagrange_weights(responders.servers());
        let poles = self.points.poles();
        let mut entries = Vec::new();
        for (k, &pole) in poles.iter().enumerate() {
            let others = poles.iter().enumerate().filter(|&(other, _)| other != k);
            let gaps = others.flat_map(|(other, &f)| {
                // Every other pole is in the answer's scale; the group's own are in Ψ as well.
                let shares = if other / per_group == k / per_group { degree } else { 1 };
                repeat_n(f - pole, shares * order)
            });
            let divisor = Series::product(order, F::ONE, gaps);
            let rows = self.answers.expand(responders, &weights, pole, &divisor);
            entries.extend(wanted.iter().flat_map(|&i| rows.row(i)));
        }
        Matrix::from_vec(poles.len() * wanted.len(), self.answers.threshold(), entries)
    }

    /// For each power of t below R′: what a unit of it at this pole adds to each server's answer,
    /// apart from the polynomial. One row for each server.
    pub fn pole_terms(&self, pole: usize) -> Matrix<F> {
        let Poles { per_group, order, degree, .. } = self.poles;
        let f = self.points.poles()[pole];
        let others = self.group(pole / per_group).iter().filter(|&&other| other != f);
        let gaps = others.flat_map(|&other| repeat_n(other - f, (degree - 1) * order));
        // The part of tⁱ·Ψ/t^R′ that has the pole is, at t = gap, a term of Ψ/(gap − t).
        let inverses = self.inverse_gaps(f);
        let terms = Series::product(order, F::ONE, gaps).over_each(&inverses, &inverses);
        Matrix::from_fn(self.answers.servers(), order, |server, i| terms[(order - 1 - i, server)])
    }

    fn group(&self, group: usize) -> &[F] {
        &self.points.poles()[group * self.poles.per_group..][..self.poles.per_group]
    }

    fn inverse_gaps(&self, pole: F) -> Vec<F> {
        let mut gaps: Vec<F> = self.points.alphas().iter().map(|&alpha| pole - alpha).collect();
        invert_all(&mut gaps);
        gaps
    }
}

fn vanishing<F: Field>(poles: &[F], alpha: F, order: usize) -> F {
    poles.iter().map(|&pole| pole - alpha).product::<F>().pow(order as u64)
}
