//! One partitioned product as two polynomials in t, whose product holds each block of AB.

use crossalign_field::{Field, Matrix, Shape};

use crate::PoleCode;

/// The entangled polynomial code for A cut into m×p blocks and B into p×n, given as `[m, p, n]`.
#[derive(Debug, Clone, Copy)]
pub struct Entangled(pub [usize; 3]);

impl Entangled {
    /// The order of the pole that a product needs (R′ = pmn); `usize::MAX` if that overflows.
    pub fn order(self) -> usize {
        self.0.into_iter().fold(1, usize::saturating_mul)
    }

    /// The powers of t whose coefficients are the blocks of the product (the paper's set E).
    pub fn wanted(self) -> Vec<usize> {
        let [m, p, n] = self.0;
        Shape::new(m, n).cells().map(|(i, h)| p - 1 + p * i + p * m * h).collect()
    }

    /// The encoding of A (source 0) or B, with one such product at each pole of the group.
    pub fn encoding<F: Field>(
        self,
        code: &PoleCode<F>,
        source: usize,
        group: usize,
        masks: usize,
    ) -> Matrix<F> {
        let [m, p, n] = self.0;
        if source == 0 {
            let powers = Shape::new(m, p).cells().map(|(i, j)| j + p * i);
            code.cleared_encoding(group, &powers.collect::<Vec<_>>(), masks)
        } else {
            let powers = Shape::new(p, n).cells().map(|(j, h)| p - 1 - j + p * m * h);
            code.encoding(group, &powers.collect::<Vec<_>>(), masks)
        }
    }
}
