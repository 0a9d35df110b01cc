//! A circuit's steps, and what follows from them: shapes, degrees, and the lanes of every share.

use std::collections::BTreeSet;

use crossalign_field::Shape;
use serde::{Deserialize, Serialize};

use super::Op;

/// The most entries in any array, with empty axes counted as 1.
const MOST_ENTRIES: u64 = 1 << 40;
const MOST_AXES: usize = 64;

/// How a step's result becomes fresh shares.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Opening {
    /// Each dealer's pad is uniform below two to this power.
    pub pad: u32,
    /// The low bits that are dropped.
    pub drop: u32,
}

/// One polynomial that the servers evaluate on their shares.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    /// The node that it computes.
    pub node: usize,
    /// The lanes that it computes in.
    pub lanes: usize,
    /// `None` for the last step, whose result goes to the master.
    pub opening: Option<Opening>,
}

/// Something that servers hold shares of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leaf {
    /// An input.
    Input(usize),
    /// The result of a step.
    Result(usize),
}

/// A circuit as it is written down.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CircuitLayout {
    /// The shape of each input.
    pub inputs: Vec<Vec<usize>>,
    /// The operations, each after those that it reads.
    pub nodes: Vec<Op>,
    /// The steps, in order.
    pub steps: Vec<Step>,
}

/// A circuit whose parts fit together.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "CircuitLayout", into = "CircuitLayout")]
pub struct Circuit {
    pub(super) layout: CircuitLayout,
    pub(super) shapes: Vec<Vec<usize>>,
    degrees: Vec<usize>,
    /// For each step, the nodes that it needs, in order.
    pub(super) needed: Vec<Vec<usize>>,
    /// For each input and then each step, the most lanes of any step that reads it.
    lanes: Vec<usize>,
}

fn is_countable(shape: &[usize]) -> bool {
    let entries = shape.iter().try_fold(1_u64, |all, &len| all.checked_mul(len.max(1) as u64));
    shape.len() <= MOST_AXES && entries.is_some_and(|entries| entries <= MOST_ENTRIES)
}

/// An array in C order, as a matrix whose columns are its last axis.
fn as_matrix(shape: &[usize]) -> Shape {
    let (cols, rest) = shape.split_last().unwrap_or((&1, &[]));
    Shape::new(rest.iter().product(), *cols)
}

impl Circuit {
    /// The most operations in a circuit.
    pub const MOST_NODES: usize = 8192;
    /// The most steps.
    pub const MOST_STEPS: usize = 512;

    fn check(layout: CircuitLayout) -> Option<Self> {
        let CircuitLayout { inputs, nodes, steps } = &layout;
        let (last, earlier) = steps.split_last()?;
        let is_opened = |step: &Step| step.opening.is_some_and(|it| it.drop <= it.pad);
        let is_sound = nodes.len() <= Self::MOST_NODES
            && steps.len() <= Self::MOST_STEPS
            && last.opening.is_none()
            && earlier.iter().all(is_opened)
            && steps.iter().all(|step| step.node < nodes.len() && step.lanes > 0);
        is_sound.then_some(())?;
        let (mut shapes, mut degrees) = (Vec::<Vec<usize>>::new(), Vec::<usize>::new());
        for op in nodes {
            let shape = match *op {
                Op::Input(input) => inputs.get(input).cloned(),
                Op::Result(step) => shapes.get(steps.get(step)?.node).cloned(),
                _ => op.shape(&shapes),
            };
            shapes.push(shape.filter(|shape| is_countable(shape))?);
            let operands = op.operands().into_iter().map(|node| degrees[node]);
            degrees.push(match op {
                Op::Input(_) | Op::Result(_) => 1,
                _ if op.is_product() => operands.fold(0, usize::saturating_add),
                _ => operands.max().unwrap_or(0),
            });
        }
        let (mut needed, mut lanes) = (Vec::new(), vec![0; inputs.len() + earlier.len()]);
        for (index, step) in steps.iter().enumerate() {
            let (mut open, mut own) = (BTreeSet::from([step.node]), Vec::new());
            while let Some(node) = open.pop_last() {
                own.push(node);
                open.extend(nodes[node].operands());
                let leaf = match nodes[node] {
                    Op::Input(input) => input,
                    Op::Result(read) => (read < index).then_some(inputs.len() + read)?,
                    _ => continue,
                };
                lanes[leaf] = step.lanes.max(lanes[leaf]);
            }
            own.reverse();
            needed.push(own);
        }
        (!lanes.contains(&0)).then_some(Self { layout, shapes, degrees, needed, lanes })
    }

    /// The steps. There is at least one.
    pub fn steps(&self) -> &[Step] {
        &self.layout.steps
    }

    /// The number of the last step, which is how many come before it.
    pub fn last(&self) -> usize {
        self.steps().len() - 1
    }

    /// Each input, as a matrix whose columns are its last axis.
    pub fn inputs(&self) -> Vec<Shape> {
        self.layout.inputs.iter().map(|shape| as_matrix(shape)).collect()
    }

    /// The result of a step, likewise.
    pub fn output(&self, step: usize) -> Shape {
        as_matrix(&self.shapes[self.steps()[step].node])
    }

    /// The most shares that a step multiplies together; at least 1.
    pub fn degree(&self, step: usize) -> usize {
        self.degrees[self.steps()[step].node].max(1)
    }

    /// The most of any step.
    pub fn highest_degree(&self) -> usize {
        (0..=self.last()).map(|step| self.degree(step)).fold(1, usize::max)
    }

    /// The lanes in which servers hold shares of this.
    pub fn lanes(&self, leaf: Leaf) -> usize {
        match leaf {
            Leaf::Input(input) => self.lanes[input],
            Leaf::Result(step) => self.lanes[self.layout.inputs.len() + step],
        }
    }

    /// Whether a step reads any input, and not only the results of earlier steps.
    pub fn reads_inputs(&self, step: usize) -> bool {
        self.needed[step].iter().any(|&node| matches!(self.layout.nodes[node], Op::Input(_)))
    }

    /// The most lanes of any step.
    pub fn most_lanes(&self) -> usize {
        self.steps().iter().map(|step| step.lanes).fold(1, usize::max)
    }

    /// The multiply-adds of a step in one lane.
    pub fn work(&self, step: usize) -> f64 {
        let of_node = |&node: &usize| match self.layout.nodes[node] {
            Op::MatMul(a, _) => self.entries(node) * as_matrix(&self.shapes[a]).cols as f64,
            Op::Sum(of, _) => self.entries(of),
            Op::Scale(..) | Op::Add(..) | Op::Mul(..) => self.entries(node),
            _ => 0.0,
        };
        self.needed[step].iter().map(of_node).sum()
    }

    /// The entries of the largest array that is formed.
    pub fn largest(&self) -> f64 {
        let formed = self.layout.nodes.iter().enumerate();
        let formed = formed.filter(|(_, op)| !matches!(op, Op::View(..)));
        formed.map(|(node, _)| self.entries(node)).fold(0.0, f64::max)
    }

    fn entries(&self, node: usize) -> f64 {
        as_matrix(&self.shapes[node]).area() as f64
    }
}

impl TryFrom<CircuitLayout> for Circuit {
    type Error = &'static str;

    fn try_from(layout: CircuitLayout) -> Result<Self, Self::Error> {
        Self::check(layout).ok_or("its operations and steps do not fit together")
    }
}

impl From<Circuit> for CircuitLayout {
    fn from(circuit: Circuit) -> Self {
        circuit.layout
    }
}
