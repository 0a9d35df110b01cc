//! The public evaluation points of the servers, and the poles of the batch items.

use std::collections::HashSet;

use crossalign_field::Field;

use crate::CodeError;

/// Nonzero points α, one for each server, and poles f, all distinct.
#[derive(Debug, Clone)]
pub struct Points<F> {
    alphas: Vec<F>,
    poles: Vec<F>,
}

impl<F: Field> Points<F> {
    /// Chosen points. Poles are ordered by group.
    ///
    /// # Errors
    /// If two are equal, or a server's is zero.
    pub fn new(alphas: Vec<F>, poles: Vec<F>) -> Result<Self, CodeError> {
        let distinct: HashSet<&F> = alphas.iter().chain(&poles).collect();
        if distinct.len() < alphas.len() + poles.len() || alphas.contains(&F::ZERO) {
            return Err(CodeError::BadPoints);
        }
        Ok(Self { alphas, poles })
    }

    /// Servers at 1, 2, …, and poles at 0, −1, ….
    ///
    /// # Errors
    /// If the field has too few elements.
    pub fn standard(servers: usize, poles: usize) -> Result<Self, CodeError> {
        let needed = servers.saturating_add(poles.max(1));
        if needed as u64 > F::size() {
            let modulus = F::size().to_string();
            return Err(CodeError::FieldTooSmall { servers, poles, modulus });
        }
        Ok(Self {
            alphas: (1..=servers as u64).map(F::from).collect(),
            poles: (0..poles as u64).map(|k| -F::from(k)).collect(),
        })
    }

    /// [`Points::standard`], if there are enough servers for a code of this threshold.
    ///
    /// # Errors
    /// If the servers are too few, or the field is too small.
    pub fn for_code(servers: usize, poles: usize, threshold: usize) -> Result<Self, CodeError> {
        if servers < threshold {
            return Err(CodeError::TooFewServers { needed: threshold, given: servers });
        }
        Self::standard(servers, poles)
    }

    /// Each server's point.
    pub fn alphas(&self) -> &[F] {
        &self.alphas
    }

    /// The poles.
    pub fn poles(&self) -> &[F] {
        &self.poles
    }

    /// α to the given power, for each server.
    pub fn powers(&self, exponent: usize) -> Vec<F> {
        self.alphas.iter().map(|alpha| alpha.pow(exponent as u64)).collect()
    }
}
