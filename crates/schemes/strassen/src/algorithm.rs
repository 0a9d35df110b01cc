//! A bilinear algorithm for a product of block matrices, as data.

use crossalign_field::{Field, Matrix, Shape};

/// Coefficients that do not make an algorithm for matrix products.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum AlgorithmError {
    #[error("the `{table}` table must have {rows} rows of {cols} coefficients, and not be empty")]
    Size { table: &'static str, rows: usize, cols: usize },
    #[error(
        "the algorithm is wrong: block {output} of its result takes A's block {left} times B's \
         block {right} {found} times, and should take it {wanted} times (blocks count from 0)"
    )]
    Wrong { left: usize, right: usize, output: usize, found: i128, wanted: i128 },
}

/// r products of sums of blocks, from which every block of AB is a sum. It is checked when made.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Algorithm {
    partition: [usize; 3],
    left: Vec<Vec<i32>>,
    right: Vec<Vec<i32>>,
    output: Vec<Vec<i32>>,
}

impl Algorithm {
    /// For A in m×p blocks and B in p×n, with blocks in row order. Product k is `left[k]` · A's
    /// blocks times `right[k]` · B's blocks, and block o of the result is `output[o]` · the products.
    ///
    /// Brent's equations are checked over the integers, so that it is right in every field.
    ///
    /// # Errors
    /// If a table has the wrong size, or the algorithm does not give the product.
    pub fn new(
        partition: [usize; 3],
        left: Vec<Vec<i32>>,
        right: Vec<Vec<i32>>,
        output: Vec<Vec<i32>>,
    ) -> Result<Self, AlgorithmError> {
        let ([m, p, n], rank) = (partition, left.len());
        for (table, entries, rows, cols) in [
            ("left", &left, rank, m.saturating_mul(p)),
            ("right", &right, rank, p.saturating_mul(n)),
            ("output", &output, m.saturating_mul(n), rank),
        ] {
            let fits = entries.len() == rows && entries.iter().all(|row| row.len() == cols);
            if !fits || rows == 0 || cols == 0 {
                return Err(AlgorithmError::Size { table, rows, cols });
            }
        }
        for (o, sums) in output.iter().enumerate() {
            for (a, b) in Shape::new(m * p, p * n).cells() {
                let term = |k: usize| [left[k][a], right[k][b], sums[k]].map(i128::from);
                let found = (0..rank).map(|k| term(k).iter().product::<i128>()).sum();
                let wanted = i128::from(a % p == b / n && (a / p, b % n) == (o / n, o % n));
                if found != wanted {
                    return Err(AlgorithmError::Wrong {
                        left: a,
                        right: b,
                        output: o,
                        found,
                        wanted,
                    });
                }
            }
        }
        Ok(Self { partition, left, right, output })
    }

    /// Strassen's seven products for 2×2 blocks, in the paper's order.
    #[expect(clippy::missing_panics_doc, reason = "the table is right")]
    pub fn strassen() -> Self {
        let products = [
            ([1, 0, 0, 0], [0, 1, 0, -1]),
            ([1, 1, 0, 0], [0, 0, 0, 1]),
            ([0, 0, 1, 1], [1, 0, 0, 0]),
            ([0, 0, 0, 1], [-1, 0, 1, 0]),
            ([1, 0, 0, 1], [1, 0, 0, 1]),
            ([0, 1, 0, -1], [0, 0, 1, 1]),
            ([1, 0, -1, 0], [1, 1, 0, 0]),
        ];
        let output = [
            [0, -1, 0, 1, 1, 1, 0],
            [1, 1, 0, 0, 0, 0, 0],
            [0, 0, 1, 1, 0, 0, 0],
            [1, 0, -1, 0, 1, 0, -1],
        ];
        let (left, right) = products.iter().map(|(a, b)| (a.to_vec(), b.to_vec())).unzip();
        Self::new([2; 3], left, right, output.map(Vec::from).into()).expect("Strassen was right")
    }

    /// The number of products (r) after `levels` levels; `usize::MAX` if that overflows.
    pub fn rank(&self, levels: usize) -> usize {
        power(self.left.len(), levels)
    }

    /// The (m, p, n) after `levels` levels.
    pub fn partition(&self, levels: usize) -> [usize; 3] {
        self.partition.map(|parts| power(parts, levels))
    }

    /// The left, right and output tables after `levels` levels, each with a row for each product.
    pub(crate) fn tables<F: Field>(&self, levels: usize) -> [Matrix<F>; 3] {
        let ([m, p, n], rank) = (self.partition, self.left.len());
        let nest = |grid: Shape, coefficient: &dyn Fn(usize, usize) -> i32| {
            let cols = power(grid.cols, levels);
            Matrix::from_fn(self.rank(levels), power(grid.area(), levels), |product, block| {
                let digit = |number, base, level| number / power(base, level) % base;
                let at_level = |level| {
                    let i = digit(block / cols, grid.rows, level);
                    let j = digit(block % cols, grid.cols, level);
                    F::from(coefficient(digit(product, rank, level), i * grid.cols + j))
                };
                (0..levels).map(at_level).product()
            })
        };
        [
            nest(Shape::new(m, p), &|k, block| self.left[k][block]),
            nest(Shape::new(p, n), &|k, block| self.right[k][block]),
            nest(Shape::new(m, n), &|k, block| self.output[block][k]),
        ]
    }
}

fn power(base: usize, exponent: usize) -> usize {
    base.saturating_pow(u32::try_from(exponent).unwrap_or(u32::MAX))
}
