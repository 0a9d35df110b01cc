//! The public sizes and form of what is to be computed.

use crossalign_codec::Map;
use crossalign_field::Shape;
use crossalign_numeric::{Expression, Geometry, PolynomialConversion};

/// A batch of sums of products. Each operand is a factor of one term, and has a source of its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Workload {
    /// The number of items.
    pub batch: usize,
    /// The shape of each operand's matrices.
    pub operands: Vec<Shape>,
    /// The shape of each result.
    pub output: Shape,
    /// What is computed of the operands.
    pub map: Map,
    /// The input behind each operand.
    pub owners: Vec<usize>,
}

fn shape((rows, cols): (usize, usize)) -> Shape {
    Shape::new(rows, cols)
}

impl Workload {
    /// A chain of so many inputs.
    pub fn chain(geometry: &Geometry, inputs: usize) -> Self {
        let owners: Vec<usize> = (0..inputs).collect();
        Self {
            batch: geometry.batch(),
            operands: (0..inputs).map(|input| shape(geometry.operand(input))).collect(),
            output: shape(geometry.output()),
            map: Map::chain(inputs),
            owners,
        }
    }

    /// One owner's expression.
    pub fn polynomial(expression: &Expression, conversion: &PolynomialConversion) -> Self {
        let (mut terms, mut owners) = (expression.terms().to_vec(), Vec::new());
        for factor in terms.iter_mut().flat_map(|term| &mut term.factors) {
            owners.push(std::mem::replace(factor, owners.len()));
        }
        let mut workload = Self {
            batch: conversion.batch(),
            operands: conversion.operand_shapes().into_iter().map(shape).collect(),
            output: shape(conversion.output()),
            map: Map(terms),
            owners,
        };
        // The constant 1 that fills up the lower terms is shared by the first input's owner.
        if workload.map.needs_one() {
            workload.operands.push(Shape::new(1, 1));
            workload.owners.push(0);
        }
        workload
    }

    /// The number of the caller's inputs.
    pub fn inputs(&self) -> usize {
        self.owners.iter().max().map_or(0, |last| last + 1)
    }

    /// Whether it is A·B and nothing else, which every scheme computes.
    pub(crate) fn is_product(&self) -> bool {
        self.map == Map::chain(2)
    }

    /// Adds up a count for each operand to one for each input.
    pub fn by_input(&self, counts: &[u64]) -> Vec<u64> {
        let mut sums = vec![0; self.inputs()];
        self.owners.iter().zip(counts).for_each(|(&owner, count)| sums[owner] += count);
        sums
    }
}
