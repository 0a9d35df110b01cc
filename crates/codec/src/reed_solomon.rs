//! The space of honest answers: once scaled, they are the values of one polynomial.

use crossalign_field::{Field, Matrix, invert_all};

use crate::polynomial::Series;
use crate::{CodeError, Points};

/// Answers y such that `scale[s] · y[s]` is a polynomial of degree below the threshold at α_s.
#[derive(Debug, Clone)]
pub struct ReedSolomon<F> {
    pub(crate) alphas: Vec<F>,
    scales: Vec<F>,
    threshold: usize,
}

/// Exactly as many distinct servers as decoding takes.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Responders(Vec<usize>);

impl Responders {
    /// The servers, in the order of a decoding matrix's columns.
    pub fn servers(&self) -> &[usize] {
        &self.0
    }
}

impl<F: Field> ReedSolomon<F> {
    /// Answers that are themselves the polynomial's values.
    ///
    /// # Errors
    /// If the threshold is zero, or more than the servers.
    pub fn new(points: &Points<F>, threshold: usize) -> Result<Self, CodeError> {
        Self::scaled(points, vec![F::ONE; points.alphas().len()], threshold)
    }

    pub(crate) fn scaled(
        points: &Points<F>,
        scales: Vec<F>,
        threshold: usize,
    ) -> Result<Self, CodeError> {
        CodeError::require_positive(&[("the threshold", threshold)])?;
        let alphas = points.alphas().to_vec();
        if alphas.len() < threshold {
            return Err(CodeError::TooFewServers { needed: threshold, given: alphas.len() });
        }
        Ok(Self { alphas, scales, threshold })
    }

    /// The number of servers (S).
    pub fn servers(&self) -> usize {
        self.alphas.len()
    }

    /// The number of answers that decoding takes (R).
    pub fn threshold(&self) -> usize {
        self.threshold
    }

    /// The first R distinct servers among those that answered.
    ///
    /// # Errors
    /// If they are too few, or one does not exist.
    pub fn responders(&self, answered: &[usize]) -> Result<Responders, CodeError> {
        let mut seen = vec![false; self.servers()];
        let mut chosen = Vec::with_capacity(self.threshold);
        for &server in answered {
            let unknown = CodeError::UnknownServer { server, servers: self.servers() };
            if !std::mem::replace(seen.get_mut(server).ok_or(unknown)?, true) {
                chosen.push(server);
            }
        }
        if chosen.len() < self.threshold {
            return Err(CodeError::TooFewAnswers { needed: self.threshold, given: chosen.len() });
        }
        chosen.truncate(self.threshold);
        Ok(Responders(chosen))
    }

    /// Servers 0 to R − 1.
    pub fn first_responders(&self) -> Responders {
        Responders((0..self.threshold).collect())
    }

    /// The matrix that gives every server's honest answer from the responders' answers.
    ///
    /// # Panics
    /// If the responders were chosen by another code.
    pub fn extension(&self, responders: &Responders) -> Matrix<F> {
        let mut matrix = Matrix::zeros(self.servers(), self.threshold);
        let weights = self.lagrange_weights(responders.servers());
        for server in 0..self.servers() {
            if let Some(column) = responders.0.iter().position(|&s| s == server) {
                matrix[(server, column)] = F::ONE;
            } else {
                let divisor = Series::product(1, self.scales[server], []);
                let row = self.expand(responders, &weights, self.alphas[server], &divisor);
                matrix.row_mut(server).copy_from_slice(row.row(0));
            }
        }
        matrix
    }

    /// The matrix that gives the polynomial's coefficients of the `wanted` powers of α.
    pub fn coefficients(&self, responders: &Responders, wanted: &[usize]) -> Matrix<F> {
        let one = Series::product(wanted.iter().max().map_or(1, |top| top + 1), F::ONE, []);
        let weights = self.lagrange_weights(responders.servers());
        let series = self.expand(responders, &weights, F::ZERO, &one);
        // The series is in t = −α.
        Matrix::from_fn(wanted.len(), self.threshold, |i, j| match wanted[i] % 2 {
            0 => series[(wanted[i], j)],
            _ => -series[(wanted[i], j)],
        })
    }

    /// For each of `servers`, its scale over the product of its point's distances to the others.
    pub(crate) fn lagrange_weights(&self, servers: &[usize]) -> Vec<F> {
        let distances = |s: usize| -> F {
            servers.iter().filter(|&&o| o != s).map(|&o| self.alphas[s] - self.alphas[o]).product()
        };
        let mut weights: Vec<F> = servers.iter().map(|&s| distances(s)).collect();
        invert_all(&mut weights);
        weights.iter().zip(servers).map(|(&weight, &s)| weight * self.scales[s]).collect()
    }

    /// The matrix that gives the first coefficients of `polynomial(centre − t) / divisor(t)`, as many
    /// as `divisor` has. `centre` is no responder's point.
    pub(crate) fn expand(
        &self,
        responders: &Responders,
        weights: &[F],
        centre: F,
        divisor: &Series<F>,
    ) -> Matrix<F> {
        let mut gaps: Vec<F> = responders.0.iter().map(|&s| centre - self.alphas[s]).collect();
        // A responder's Lagrange polynomial is its weight times every (gap − t) but its own.
        let sign = (-F::ONE).pow(gaps.len() as u64);
        let all = Series::product(divisor.len(), sign, gaps.iter().map(|&gap| -gap));
        invert_all(&mut gaps);
        let scales: Vec<F> = gaps.iter().zip(weights).map(|(&it, weight)| it * weight).collect();
        all.over(divisor).over_each(&gaps, &scales)
    }
}
