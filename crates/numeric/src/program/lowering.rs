//! Turns a graph on real numbers into a circuit on whole ones, and opens a value wherever a degree
//! or a width would grow too large.

use crossalign_codec::{Circuit, CircuitLayout, Op, Opening, Step};
use num_bigint::{BigInt, BigUint};

use super::bounds::{Bounds, Norms};
use super::graph::{Graph, Node};
use crate::expression::Constant;
use crate::lanes::Lanes;
use crate::magnitude::Magnitude;
use crate::{NumericError, Options};

/// A pad is this many bits longer than what it hides.
const PAD_BITS: i64 = 56;
/// No value is left wider than this where it could be cut, so that a pad and a sum still fit the lanes.
const WIDEST: i64 = 780;
/// Sizes and scales past two to this power can only be mistakes.
const LARGEST_EXPONENT: i64 = 1 << 16;

/// An array as whole numbers, which are its entries times two to the `scale`.
#[derive(Clone, Copy)]
pub(super) struct Fixed {
    pub node: usize,
    pub scale: i32,
    pub degree: usize,
    pub bounds: Bounds,
}

impl Fixed {
    /// The integers are smaller in size than two to this power.
    pub fn bits(&self) -> i64 {
        self.bounds.size.entry.shifted(self.scale).bits().max(0)
    }
}

/// What a lowering must keep to.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub degree: usize,
    pub dealers: usize,
    /// The bits that an opened value keeps. Without it, no bit is ever dropped.
    pub width: Option<i64>,
    /// The bits that a constant keeps.
    pub constant_bits: u32,
    pub options: Options,
}

pub(super) struct Lowering<'g> {
    graph: &'g Graph,
    pub rules: Rules,
    pub layout: CircuitLayout,
    /// That of each node of the circuit.
    pub shapes: Vec<Vec<usize>>,
    /// That of each node of the graph so far.
    pub values: Vec<Fixed>,
}

type Lowered<T = Fixed> = Result<T, NumericError>;

impl<'g> Lowering<'g> {
    pub fn new(graph: &'g Graph, inputs: Vec<Vec<usize>>, rules: Rules) -> Self {
        let layout = CircuitLayout { inputs, ..CircuitLayout::default() };
        Self { graph, rules, layout, shapes: Vec::new(), values: Vec::new() }
    }

    /// Takes the value of the graph's next node.
    pub fn add(&mut self, value: Fixed) -> Lowered<()> {
        let Bounds { size, input_error, rounding, typical } = value.bounds;
        let sizes = [size.entry, size.spectral, input_error.spectral, rounding.spectral, typical];
        let exponents = sizes.map(Magnitude::bits).into_iter().chain([value.scale.into()]);
        if exponents.map(i64::abs).any(|exponent| exponent > LARGEST_EXPONENT) {
            return Err(NumericError::OutOfRange);
        }
        self.values.push(value);
        Ok(())
    }

    pub fn push(&mut self, op: Op) -> usize {
        self.shapes.push(match op {
            Op::Input(input) => self.layout.inputs[input].clone(),
            Op::Result(step) => self.shapes[self.layout.steps[step].node].clone(),
            _ => op.shape(&self.shapes).expect("the graph's shapes fit"),
        });
        self.layout.nodes.push(op);
        self.shapes.len() - 1
    }

    /// A node times `factor`, times two to a power that is not negative.
    pub fn multiple(&mut self, node: usize, factor: &BigInt, shift: i32) -> usize {
        if (factor, shift) == (&1.into(), 0) {
            return node;
        }
        let sign = if *factor < BigInt::ZERO { -1 } else { 1 };
        let digits = factor.iter_u32_digits().map(|digit| sign * i64::from(digit)).collect();
        self.push(Op::Scale(node, digits, shift as u32))
    }

    pub fn scaled(&mut self, of: usize, by: &Constant) -> Lowered {
        if self.is_too_wide(self.values[of].bits()) {
            self.settle(of)?;
        }
        let (value, (factor, scale, is_exact)) =
            (self.values[of], by.binary(self.rules.constant_bits));
        let error = if is_exact { Magnitude::ZERO } else { Magnitude::ONE.shifted(-scale) };
        let size = Magnitude::of_big(factor.magnitude()).shifted(-scale) + error;
        let bounds =
            self.with_constant_error(value.bounds.times(size), value.bounds.size.times(error));
        let node = self.multiple(value.node, &factor, 0);
        Ok(Fixed { node, scale: value.scale + scale, bounds, ..value })
    }

    /// Counts the `error` that a rounded constant causes, among those that the master must not see.
    fn with_constant_error(&self, bounds: Bounds, error: Norms) -> Bounds {
        match self.rules.options.rounds_constants {
            true => Bounds { input_error: bounds.input_error + error, ..bounds },
            false => Bounds { rounding: bounds.rounding + error, ..bounds },
        }
    }

    /// Raises the typical size to one that was found block by block, if that is clearly larger.
    pub fn with_typical(&self, bounds: Bounds, typical: Magnitude) -> Bounds {
        let is_larger = typical > bounds.typical.shifted(1) && !self.rules.options.rounds_constants;
        if is_larger { Bounds { typical, ..bounds } } else { bounds }
    }

    /// An operation of the graph that has operands.
    pub fn plain(&mut self, op: &Op) -> Lowered {
        let operands = op.operands();
        if op.is_product() {
            self.make_room(operands[0], operands[1])?;
        }
        let mut values: Vec<Fixed> = operands.iter().map(|&node| self.values[node]).collect();
        if !op.is_product() {
            self.align(&mut values)?;
        }
        Ok(self.apply(op, &values))
    }

    /// The operation on other `values`, which have one scale unless it multiplies them.
    pub fn apply(&mut self, op: &Op, values: &[Fixed]) -> Fixed {
        let op = op.reading(&Vec::from_iter(values.iter().map(|value| value.node)));
        let (node, bounds) =
            (self.push(op.clone()), Vec::from_iter(values.iter().map(|it| it.bounds)));
        let bounds = Bounds::of(&op, &bounds, &self.shapes, &self.shapes[node]);
        let (scale, degree) = match op.is_product() {
            true => (values[0].scale + values[1].scale, values[0].degree + values[1].degree),
            false => (values[0].scale, values.iter().map(|it| it.degree).fold(0, usize::max)),
        };
        Fixed { node, scale, degree, bounds }
    }

    fn is_too_wide(&self, bits: i64) -> bool {
        let factors = self.rules.degree.clamp(2, 8) as i64;
        self.rules.width.is_some_and(|width| bits > (factors * width + 32).min(WIDEST))
    }

    /// Opens either of two nodes of the graph until they can be multiplied.
    pub fn make_room(&mut self, a: usize, b: usize) -> Lowered<()> {
        let mut order = [a, b];
        order.sort_by_key(|&node| {
            std::cmp::Reverse((self.values[node].degree, self.values[node].bits()))
        });
        for node in order {
            let [a, b] = [a, b].map(|node| self.values[node]);
            if a.degree + b.degree > self.rules.degree || self.is_too_wide(a.bits() + b.bits()) {
                self.settle(node)?;
            }
        }
        Ok(())
    }

    /// Brings a node of the graph to fresh shares of no more than the width, for all its later uses.
    fn settle(&mut self, node: usize) -> Lowered<()> {
        let (graph, value) = (self.graph, self.values[node]);
        let excess = self.rules.width.map_or(0, |width| value.bits() - width);
        let entries = |node: usize| graph.shapes[node].iter().product::<usize>();
        self.values[node] = match &graph.nodes[node] {
            _ if value.degree <= 1 && excess <= 1 => value,
            // A value and its transpose take one opening.
            Node::Plain(op @ Op::View(of, ..)) if entries(*of) <= entries(node) => {
                self.settle(*of)?;
                self.plain(op)?
            }
            _ => self.open(value, excess.max(0))?,
        };
        Ok(())
    }

    /// Brings values to the finest of their scales, or to a coarser one if that would be too wide.
    fn align(&mut self, values: &mut [Fixed]) -> Lowered<()> {
        let mut scale = values.iter().map(|value| value.scale).max().unwrap_or(0);
        let size =
            values.iter().map(|it| it.bounds.size.entry).fold(Magnitude::ZERO, Magnitude::max);
        let bits = size.shifted(scale).bits();
        if let Some(width) = self.rules.width.filter(|_| values.len() > 1 && bits > WIDEST) {
            scale -= (bits - width) as i32;
        }
        for value in values {
            let drop = i64::from(value.scale - scale);
            if drop > 0 && drop >= value.bits() && !self.rules.options.rounds_constants {
                // Nothing of it would be left, and its pad might not fit the lanes.
                value.bounds.rounding = value.bounds.rounding + value.bounds.size;
                (value.node, value.scale) = (self.multiple(value.node, &BigInt::ZERO, 0), scale);
            } else if drop > 0 {
                *value = self.open(*value, drop)?;
            }
            (value.node, value.scale) =
                (self.multiple(value.node, &1.into(), scale - value.scale), scale);
        }
        Ok(())
    }

    /// Fresh shares of a value, less its low bits.
    pub fn open(&mut self, value: Fixed, drop: i64) -> Lowered {
        let (node, scale) =
            (self.end_step(value.node, value.bits(), drop)?, value.scale - drop as i32);
        let mut bounds = value.bounds;
        if drop > 0 {
            let error = Norms::of_entries(self.rounding_at(scale), &self.shapes[node]);
            (bounds.size, bounds.rounding) = (bounds.size + error, bounds.rounding + error);
        }
        Ok(Fixed { node, scale, degree: 1, bounds })
    }

    /// The most that an opening which leaves this scale moves an entry: a unit for each dealer.
    pub fn rounding_at(&self, scale: i32) -> Magnitude {
        Magnitude::new(self.rules.dealers as f64).shifted(-scale)
    }

    /// Ends a step with a node of so many `bits`, and gives the node of its result.
    pub fn end_step(&mut self, node: usize, mut bits: i64, drop: i64) -> Lowered<usize> {
        if let Some(given) = self.rules.options.range_bits {
            let needed = bits as usize;
            bits = (needed <= given)
                .then_some(given.min(1 << 16) as i64)
                .ok_or(NumericError::PastRange { given, needed })?;
        }
        let opening = Opening { pad: (bits.max(drop) + PAD_BITS) as u32, drop: drop as u32 };
        // Beside every dealer's pad, the lanes hold the value and what makes it positive.
        let half = BigUint::from(self.rules.dealers + 2) << (opening.pad - 1);
        let lanes = Lanes::holding(self.rules.options.width, &half)?.count;
        self.layout.steps.push(Step { node, lanes, opening: Some(opening) });
        if self.layout.steps.len() >= Circuit::MOST_STEPS {
            return Err(NumericError::TooManySteps);
        }
        Ok(self.push(Op::Result(self.layout.steps.len() - 1)))
    }
}
