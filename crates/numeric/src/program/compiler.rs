//! Chooses how many bits a program keeps between its steps, and finishes its circuit.

use std::sync::Arc;

use crossalign_codec::{Circuit, Leaf, Op, Step};
use crossalign_field::LaneWidth;

use super::bounds::{Bounds, Norms};
use super::graph::{Graph, Node};
use super::lowering::{Fixed, Lowering, Rules};
use crate::array::c_strides;
use crate::check::EXACT_INTEGERS;
use crate::lanes::Lanes;
use crate::layout::Layout;
use crate::magnitude::Magnitude;
use crate::scales::Scales;
use crate::target::Target;
use crate::{Assembler, DType, Declared, Expression, NumericError, Options, Precision};

/// The last opening's unit is this many bits above all earlier roundings, which it must hide.
const HIDING_BITS: i64 = 40;
/// The most bits that a value keeps between steps: the lanes hold the product of two, and a pad.
const MOST_WIDTH: i64 = 400;
/// A step costs about as much as so many elements sent.
const STEP_COST: f64 = 1e4;

/// What servers allow a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepLimits {
    /// The most shares that it may multiply together.
    pub degree: usize,
    /// The pads on its result.
    pub dealers: usize,
}

/// What is known of an input.
#[derive(Clone)]
pub(super) struct InputRange {
    pub shape: Vec<usize>,
    pub dtype: DType,
    pub size: Norms,
    pub typical: Magnitude,
}

/// An expression on inputs of known shapes, types and sizes. Only integer and correctly rounded
/// arithmetic is used, so every machine compiles it alike.
#[derive(Clone)]
pub struct Compiler {
    graph: Graph,
    pub(super) inputs: Vec<InputRange>,
    /// That of the result.
    pub(super) dtype: DType,
    options: Options,
}

/// A circuit, and the way from its inputs' numbers to those of its result.
#[derive(Clone)]
pub struct Compiled {
    circuit: Arc<Circuit>,
    limits: StepLimits,
    /// One power of two for each input, or none in a program on integers.
    pub(crate) exponents: Vec<i32>,
    pub(crate) target: Target,
    /// Whether its roundings cost the result no digits.
    is_precise: bool,
}

/// Int64 for every integer, else the float type that NumPy would give. A constant takes the type of
/// what it meets.
fn result_type(graph: &Graph, inputs: &[DType]) -> DType {
    use DType::{BF16, Bool, F16, F32, F64, I8, I16, I64, U8, U16};
    let as_float = |dtype| if dtype == F32 { F32 } else { F64 };
    let mut types = Vec::<(DType, bool)>::new();
    for node in &graph.nodes {
        let met = node.operands().into_iter().map(|node| types[node]).reduce(|a, b| match (a, b) {
            ((constant, true), other) | (other, (constant, true)) if !constant.is_float() => other,
            ((_, true), (other, weak)) | ((other, weak), (_, true)) => (as_float(other), weak),
            ((a, _), (b, _)) if a == b => (a, false),
            ((F32, _), (I16, _)) | ((I16, _), (F32, _)) => (F32, false),
            ((a, _), (b, _)) => (if a.is_float() || b.is_float() { F64 } else { I64 }, false),
        });
        let (dtype, is_constant) = met.unwrap_or((I16, true));
        types.push(match node {
            Node::Plain(Op::Input(input)) => match inputs[*input] {
                Bool | I8 | U8 | I16 | U16 => (I16, false),
                F16 | BF16 | F32 => (F32, false),
                other => (if other.is_float() { F64 } else { I64 }, false),
            },
            Node::Plain(Op::Sum(..)) if dtype == I16 => (I64, is_constant),
            Node::Scale(_, by) if by.is_float => (as_float(dtype), is_constant),
            Node::Ridge(..) => (as_float(dtype), false),
            _ => (dtype, is_constant),
        });
    }
    Some(types[graph.result].0).filter(|dtype| dtype.is_float()).unwrap_or(I64)
}

impl Compiler {
    /// For inputs whose sizes are still to be filled in.
    pub(super) fn new(
        expression: &Expression,
        shapes: &[&[usize]],
        dtypes: &[DType],
        options: Options,
    ) -> Result<Self, NumericError> {
        let graph = Graph::new(expression, shapes)?;
        let dtype = result_type(&graph, dtypes);
        if dtype.is_float() && options.range_bits.is_some() {
            return Err(NumericError::RangeOfProgram);
        }
        let unknown = |(shape, &dtype): (&&[usize], _)| InputRange {
            shape: shape.to_vec(),
            dtype,
            size: Norms::ZERO,
            typical: Magnitude::ZERO,
        };
        Ok(Self { graph, inputs: shapes.iter().zip(dtypes).map(unknown).collect(), dtype, options })
    }

    /// For inputs of which only the declarations are known.
    ///
    /// # Errors
    /// If the inputs do not fit the expression, or a bound is beyond the floats.
    pub fn declared(
        expression: &Expression,
        inputs: &[Declared],
        options: Options,
    ) -> Result<Self, NumericError> {
        let (shapes, dtypes): (Vec<_>, Vec<_>) =
            inputs.iter().map(|it| (&it.shape[..], it.dtype)).unzip();
        let mut compiler = Self::new(expression, &shapes, &dtypes, options)?;
        for (input, (range, Declared { shape, dtype, bound })) in
            compiler.inputs.iter_mut().zip(inputs).enumerate()
        {
            if compiler.dtype.is_float() && !bound.real(*dtype).is_finite() {
                return Err(NumericError::BoundBeyondFloat { input });
            }
            range.typical = if dtype.is_float() {
                Magnitude::new(bound.real(*dtype))
            } else {
                Magnitude::of_big(bound.floor())
            };
            range.size = Norms::of_entries(range.typical, shape);
        }
        Ok(compiler)
    }

    /// The degree that one step would have; `usize::MAX` if no one step can do it.
    pub fn degree(&self) -> usize {
        let mut degrees = Vec::<usize>::new();
        for node in &self.graph.nodes {
            let operands = node.operands().into_iter().map(|node| degrees[node]);
            degrees.push(match node {
                Node::Plain(Op::Input(_)) => 1,
                Node::Plain(op) if op.is_product() => operands.fold(0, usize::saturating_add),
                Node::Ridge(..) => usize::MAX,
                _ => operands.max().unwrap_or(0),
            });
        }
        degrees[self.graph.result]
    }

    /// The bits that an input keeps below its bound, and the result below its typical size.
    fn bits(&self) -> i64 {
        let is_single =
            self.options.precision.map_or(self.dtype == DType::F32, |it| it == Precision::Single);
        if is_single { 25 } else { 56 }
    }

    /// The cheapest circuit within these limits that keeps the result's digits, or else the one that
    /// keeps the most.
    ///
    /// # Errors
    /// If a value is too large for all lanes together, or the steps are too many.
    pub fn compile(&self, limits: StepLimits) -> Result<Compiled, NumericError> {
        let exact = self.attempt(limits, None);
        let is_one_step = exact.as_ref().is_ok_and(|exact| exact.circuit.last() == 0);
        if is_one_step || !self.dtype.is_float() || self.options.width == LaneWidth::Wide {
            return exact;
        }
        let (mut widths, mut best, mut refusal) =
            (self.bits() + 8..MOST_WIDTH + 1, None::<Compiled>, None);
        while !widths.is_empty() {
            let width = widths.start.midpoint(widths.end - 1);
            let attempt = self.attempt(limits, Some(width));
            match &attempt {
                Ok(Compiled { is_precise: false, .. }) | Err(NumericError::SmallPenalty) => {
                    widths.start = width + 1
                }
                _ => widths.end = width,
            }
            match attempt {
                Ok(next) if next.is_precise || best.as_ref().is_none_or(|it| !it.is_precise) => {
                    best = Some(next)
                }
                Ok(_) => {}
                Err(error) => refusal = Some(error),
            }
        }
        match (exact, best) {
            (Ok(exact), Some(best)) => Ok(if best.is_better_than(&exact) { best } else { exact }),
            (Err(_), Some(best)) | (Ok(best), None) => Ok(best),
            (Err(error), None) => Err(refusal.unwrap_or(error)),
        }
    }

    /// An input's power of two, and its bounds once it is rounded.
    fn rounded(&self, input: usize) -> (i32, Bounds) {
        let InputRange { ref shape, dtype, size, typical } = self.inputs[input];
        let is_whole = !dtype.is_float() && size.entry < Magnitude::new(EXACT_INTEGERS);
        if !self.dtype.is_float() || is_whole || size.entry.is_zero() {
            return (0, Bounds::exact(size, typical));
        }
        let exponent = (self.bits() - size.entry.bits()) as i32;
        // The entries may have been rounded from text, or from long integers.
        let error = Magnitude::ONE.shifted(-exponent - 1)
            + size.entry * Magnitude::ROUNDOFF
            + Magnitude::UNDERFLOW;
        let input_error = Norms::of_entries(error, shape);
        (exponent, Bounds { size: size + input_error, input_error, rounding: Norms::ZERO, typical })
    }

    fn attempt(&self, limits: StepLimits, width: Option<i64>) -> Result<Compiled, NumericError> {
        let (StepLimits { degree, dealers }, options) = (limits, self.options);
        let rules =
            Rules { degree, dealers, width, constant_bits: self.bits() as u32 + 4, options };
        let shapes = self.inputs.iter().map(|input| input.shape.clone()).collect();
        let mut lowering = Lowering::new(&self.graph, shapes, rules);
        for node in &self.graph.nodes {
            let value = match node {
                Node::Plain(op @ Op::Input(input)) => {
                    let (scale, bounds) = self.rounded(*input);
                    Fixed { node: lowering.push(op.clone()), scale, degree: 1, bounds }
                }
                Node::Plain(Op::One) => {
                    Fixed { node: lowering.push(Op::One), scale: 0, degree: 0, bounds: Bounds::ONE }
                }
                Node::Plain(op) => lowering.plain(op)?,
                Node::Scale(of, by) => lowering.scaled(*of, by)?,
                Node::Ridge(x, y, penalty) => lowering.ridge(*x, *y, penalty)?,
            };
            lowering.add(value)?;
        }
        let (mut result, mut is_precise) = (lowering.values[self.graph.result], true);
        let Bounds { rounding, typical, .. } = result.bounds;
        if !rounding.entry.is_zero() {
            let (least, wanted) =
                (rounding.entry.bits() + HIDING_BITS, typical.bits() - self.bits() - 2);
            is_precise = least <= wanted || typical.is_zero();
            let unit = if typical.is_zero() { least } else { least.max(wanted) };
            result = lowering.open(result, (i64::from(result.scale) + unit).max(0))?;
        }
        let largest = result.bounds.size.entry.shifted(result.scale);
        let lanes = Lanes::holding(options.width, &largest.floor())?.or_fixed(options)?;
        let mut layout = lowering.layout;
        layout.steps.push(Step { node: result.node, lanes: lanes.count, opening: None });
        let circuit = Circuit::try_from(layout).map_err(|_| NumericError::TooManySteps)?.into();
        let exponents = (0..self.inputs.len())
            .filter(|_| self.dtype.is_float())
            .map(|input| self.rounded(input).0);
        let target = self.target(result, lanes)?.within(largest);
        Ok(Compiled { circuit, limits, exponents: exponents.collect(), target, is_precise })
    }

    fn target(&self, result: Fixed, lanes: Lanes) -> Result<Target, NumericError> {
        let shape = self.graph.shapes[self.graph.result].clone();
        let error = result.bounds.input_error.entry + result.bounds.rounding.entry;
        if !error.to_f64().is_finite() {
            return Err(NumericError::Overflow { dtype: self.dtype });
        }
        Ok(Target {
            layout: Layout::matrix(&shape, &c_strides(&shape), 0),
            shape,
            lanes,
            dtype: self.dtype,
            scales: Arc::new(Scales::uniform(-result.scale)),
            input_error: error,
            largest: f64::INFINITY,
            known_zero: result.bounds.size.entry.is_zero(),
            spill: self.options.spill,
        })
    }
}

impl Compiled {
    /// What the servers run.
    pub fn circuit(&self) -> &Arc<Circuit> {
        &self.circuit
    }

    /// What it was compiled for.
    pub fn limits(&self) -> StepLimits {
        self.limits
    }

    /// An empty result, ready for residues.
    pub fn assembler(&self) -> Assembler {
        Assembler::new(self.target.clone())
    }

    /// Whether it keeps the result's digits where the other does not, or else sends less.
    pub fn is_better_than(&self, other: &Self) -> bool {
        match (self.is_precise, other.is_precise) {
            (true, true) => self.cost() < other.cost(),
            (false, false) => self.target.input_error < other.target.input_error,
            (is_precise, _) => is_precise,
        }
    }

    /// About the elements that the servers of its widest step take in.
    fn cost(&self) -> f64 {
        let circuit = &self.circuit;
        let inputs = circuit.inputs().into_iter().enumerate();
        let shares =
            inputs.map(|(input, shape)| (shape.area() * circuit.lanes(Leaf::Input(input))) as f64);
        let pads = circuit.steps()[..circuit.last()].iter().enumerate().map(|(index, step)| {
            let planes =
                (step.lanes + circuit.lanes(Leaf::Result(index))) * (self.limits.dealers + 1);
            circuit.output(index).area() as f64 * planes as f64 + STEP_COST
        });
        shares.chain(pads).sum::<f64>() * (circuit.highest_degree() + 1) as f64
    }
}
