//! The public sizes and form of what is to be computed.

use std::sync::Arc;

use crossalign_codec::{Circuit, Map, Term};
use crossalign_field::Shape;
use crossalign_numeric::{Agreement, Form, Geometry, PolynomialConversion};
use crossalign_transport::MAX_SERVERS;

/// A batch of sums of products, in which each operand is a factor of one term, or else a circuit.
/// Each operand has a source of its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Workload {
    /// The number of items.
    pub batch: usize,
    /// The shape of each operand's matrices.
    pub operands: Vec<Shape>,
    /// The shape of each result.
    pub output: Shape,
    /// What is computed of the operands. For a circuit, a term of its highest degree.
    pub map: Map,
    /// The input behind each operand.
    pub owners: Vec<usize>,
    /// What is computed in place of the map.
    pub circuit: Option<Arc<Circuit>>,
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
            circuit: None,
            owners,
        }
    }

    /// What so many declared inputs were agreed to take part in.
    pub fn of(agreement: &Agreement, inputs: usize) -> Self {
        match agreement.form() {
            Form::Chain(geometry) => Self::chain(geometry, inputs),
            Form::Program(_, compiled) => Self::program(compiled.circuit()),
        }
    }

    /// A circuit.
    pub fn program(circuit: &Arc<Circuit>) -> Self {
        let operands = circuit.inputs();
        Self {
            batch: 1,
            owners: (0..operands.len()).collect(),
            operands,
            output: circuit.output(circuit.last()),
            map: Map::entrywise(circuit.highest_degree()),
            circuit: Some(Arc::clone(circuit)),
        }
    }

    /// The least that takes as many servers as any one step of this degree.
    pub fn of_degree(degree: usize) -> Self {
        let (degree, one) = (degree.clamp(1, MAX_SERVERS), Shape::new(1, 1));
        let (operands, owners, map) = (vec![one; degree], vec![0; degree], Map::entrywise(degree));
        Self { batch: 1, operands, output: one, map, owners, circuit: None }
    }

    /// One owner's sum of these terms.
    pub fn polynomial(terms: &[Term], conversion: &PolynomialConversion) -> Self {
        let (mut terms, mut owners) = (terms.to_vec(), Vec::new());
        for factor in terms.iter_mut().flat_map(|term| &mut term.factors) {
            owners.push(std::mem::replace(factor, owners.len()));
        }
        let mut workload = Self {
            batch: conversion.batch(),
            operands: conversion.operand_shapes().into_iter().map(shape).collect(),
            output: shape(conversion.output()),
            map: Map::of(terms),
            circuit: None,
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

    /// The number of polynomials that the servers evaluate, one after another.
    pub fn steps(&self) -> usize {
        self.circuit.as_ref().map_or(1, |circuit| circuit.steps().len())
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
