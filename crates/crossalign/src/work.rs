//! The public sizes and form of what is to be computed.

use crossalign_field::Shape;
use crossalign_numeric::{Expression, Geometry, PolynomialConversion, Term};

/// A batch of sums of products. Each operand is a factor of one term, and has a source of its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Work {
    pub(crate) batch: usize,
    pub(crate) operands: Vec<Shape>,
    pub(crate) output: Shape,
    /// Their factors count operands.
    pub(crate) terms: Vec<Term>,
    /// The input behind each operand.
    pub(crate) owners: Vec<usize>,
}

fn shape((rows, cols): (usize, usize)) -> Shape {
    Shape::new(rows, cols)
}

impl Work {
    pub(crate) fn chain(geometry: &Geometry, inputs: usize) -> Self {
        let owners: Vec<usize> = (0..inputs).collect();
        Self {
            batch: geometry.batch(),
            operands: (0..inputs).map(|input| shape(geometry.operand(input))).collect(),
            output: shape(geometry.output()),
            terms: vec![Term { coefficient: 1, entrywise: false, factors: owners.clone() }],
            owners,
        }
    }

    pub(crate) fn polynomial(expression: &Expression, conversion: &PolynomialConversion) -> Self {
        let (mut terms, mut owners) = (expression.terms().to_vec(), Vec::new());
        for factor in terms.iter_mut().flat_map(|term| &mut term.factors) {
            owners.push(std::mem::replace(factor, owners.len()));
        }
        let mut work = Self {
            batch: conversion.batch(),
            operands: conversion.operand_shapes().into_iter().map(shape).collect(),
            output: shape(conversion.output()),
            terms,
            owners,
        };
        // The constant 1 that fills up the lower terms is shared by the first input's owner.
        if work.terms.iter().any(|term| term.factors.len() < work.degree()) {
            work.operands.push(Shape::new(1, 1));
            work.owners.push(0);
        }
        work
    }

    /// The most factors in a term.
    pub(crate) fn degree(&self) -> usize {
        self.terms.iter().map(|term| term.factors.len()).max().unwrap_or(0)
    }

    /// Whether it is A·B and nothing else, which every scheme computes.
    pub(crate) fn is_product(&self) -> bool {
        matches!(&self.terms[..], [Term { coefficient: 1, entrywise: false, factors }] if factors.len() == 2)
    }

    /// Adds up a count for each operand to one for each input.
    pub(crate) fn by_input(&self, counts: &[u64]) -> Vec<u64> {
        let mut sums = vec![0; self.owners.iter().max().map_or(0, |last| last + 1)];
        self.owners.iter().zip(counts).for_each(|(&owner, count)| sums[owner] += count);
        sums
    }
}
