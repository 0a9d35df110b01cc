//! Chooses how many bits a program keeps between its steps, and finishes its circuit.

use std::sync::Arc;

use crossalign_codec::{Circuit, Leaf, Op, Step};
use crossalign_field::LaneWidth;

use super::blocks::Blocks;
use super::bounds::{Bounds, Norms};
use super::factors::LONGEST_WEIGHT;
use super::graph::{Graph, Node};
use super::lowering::{Fixed, Lowering, Rules};
use super::ridge::typical_fit;
use super::settling::{HIDING_BITS, MOST_BESIDE_SMALLER, MOST_WEIGHT, Sizes};
use super::weights::{self, Weights};
use crate::array::c_strides;
use crate::check::EXACT_INTEGERS;
use crate::expression::Constant;
use crate::lanes::Lanes;
use crate::layout::Layout;
use crate::magnitude::Magnitude;
use crate::scales::Scales;
use crate::target::Target;
use crate::{Assembler, DType, Declared, Expression, NumericError, Options, Precision};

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
    /// Whether it may be opened. A program that needs an opening gets one all the same, to be refused.
    pub may_open: bool,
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
    /// The size of the result's entries, if signs are random.
    pub(crate) typical: Magnitude,
    separates_inputs: bool,
}

/// A graph that is ready to be lowered at any width.
struct Prepared {
    graph: Graph,
    /// What the master multiplies its result by.
    factor: Constant,
    options: Options,
    /// Those in the result.
    weights: Blocks<Weights>,
    /// Whether rounded constants make them larger, and that is not counted among the roundings.
    shows_constants: bool,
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
        let prepared = self.prepare(self.options);
        let exact = self.attempt(&prepared, limits, None);
        let is_one_step = |it: &Compiled| it.circuit.last() == 0;
        if exact.as_ref().is_ok_and(is_one_step) || !self.dtype.is_float() {
            return exact;
        }
        let is_wide = self.options.width == LaneWidth::Wide;
        let best = if is_wide { exact } else { self.search(&prepared, limits, exact) };
        // Where there can be no steps, short constants may fit the lanes though exact ones do not.
        let rounded = (!limits.may_open && !best.as_ref().is_ok_and(is_one_step)).then(|| {
            let prepared = self.prepare(Options { rounds_constants: true, ..self.options });
            self.attempt(&prepared, limits, None).ok().filter(is_one_step)
        });
        rounded.flatten().map_or(best, Ok).map_err(|error| match error {
            NumericError::TooManyBits { needed, available } => {
                NumericError::TooManyDigits { needed, available, is_wide }
            }
            other => other,
        })
    }

    fn prepare(&self, options: Options) -> Prepared {
        let (is_float, short) = (self.dtype.is_float(), self.bits() as u32 + 4);
        // Integers are exact, so there the master is meant to see every digit.
        let scale = |input: usize| {
            (is_float && !self.inputs[input].size.entry.is_zero()).then(|| self.rounded(input).0)
        };
        let scales = Vec::from_iter((0..self.inputs.len()).map(scale));
        let exact = weights::of_result(&self.graph, (&scales, self.bits()), Constant::clone);
        if is_float && !options.rounds_constants {
            let (graph, factor) = self.graph.factored(short);
            return Prepared { graph, factor, options, weights: exact, shows_constants: false };
        }
        let weights = weights::of_result(&self.graph, (&scales, self.bits()), |it| it.cut(short));
        let shows_constants =
            weights.iter().any(|(at, it)| it.largest() > exact.at(&at).largest().max(MOST_WEIGHT));
        Prepared { graph: self.graph.clone(), factor: 1.into(), options, weights, shows_constants }
    }

    /// The best of the `exact` circuit and those that drop bits.
    fn search(
        &self,
        prepared: &Prepared,
        limits: StepLimits,
        exact: Result<Compiled, NumericError>,
    ) -> Result<Compiled, NumericError> {
        let (mut widths, mut best, mut refusal) =
            (self.bits() + 8..MOST_WIDTH + 1, None::<Compiled>, None);
        while !widths.is_empty() {
            let width = widths.start.midpoint(widths.end - 1);
            let attempt = self.attempt(prepared, limits, Some(width));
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

    fn lower<'g>(
        &self,
        graph: &'g Graph,
        rules: Rules,
    ) -> Result<(Lowering<'g>, Sizes), NumericError> {
        let shapes = self.inputs.iter().map(|input| input.shape.clone()).collect();
        let (mut lowering, mut sizes) = (Lowering::new(graph, shapes, rules), Sizes::default());
        for (node, shape) in graph.nodes.iter().zip(&graph.shapes) {
            let mut largest = Magnitude::ZERO;
            let mut value = match node {
                Node::Plain(op @ Op::Input(input)) => {
                    let (scale, bounds) = self.rounded(*input);
                    Fixed { node: lowering.push(op.clone()), scale, degree: 1, bounds }
                }
                Node::Plain(Op::One) => {
                    Fixed { node: lowering.push(Op::One), scale: 0, degree: 0, bounds: Bounds::ONE }
                }
                Node::Plain(op) => lowering.plain(op)?,
                Node::Scale(of, by) => lowering.scaled(*of, by)?,
                Node::Ridge(x, y, penalty) => {
                    let columns = [*x, *y].map(|it| sizes.of_columns(it, graph.shapes[it][0]));
                    let fit = lowering.ridge([*x, *y], penalty, columns.map(|it| it[0]))?;
                    largest = typical_fit(columns.map(|it| it[1]), graph.shapes[*x][1], penalty);
                    fit
                }
            };
            value.bounds =
                lowering.with_typical(value.bounds, sizes.add(node, shape, &value.bounds, largest));
            lowering.add(value)?;
        }
        Ok((lowering, sizes))
    }

    fn attempt(
        &self,
        prepared: &Prepared,
        limits: StepLimits,
        width: Option<i64>,
    ) -> Result<Compiled, NumericError> {
        let (StepLimits { degree, dealers, may_open }, Prepared { graph, options, .. }) =
            (limits, prepared);
        let (options, longest) = (*options, width.unwrap_or(0).max(LONGEST_WEIGHT.into()));
        let constant_bits = 4 + if options.rounds_constants { self.bits() } else { longest } as u32;
        let rules = Rules { degree, dealers, width, constant_bits, options };
        let (mut lowering, sizes) = self.lower(graph, rules)?;
        let mut result = lowering.values[graph.result];
        let (Bounds { rounding, typical, .. }, digits) = (result.bounds, self.bits() + 2);
        let least = (!rounding.entry.is_zero()).then(|| rounding.entry.bits() + HIDING_BITS);
        // The unit below which a block with weights above so many bits would show that many.
        let finest =
            |bits| Some(sizes.of_weighted(graph.result, &prepared.weights, bits)? - digits - bits);
        let is_finer =
            |value: &Fixed, bits| finest(bits).is_some_and(|unit| i64::from(-value.scale) < unit);
        let mut wanted = (!typical.is_zero()).then(|| typical.bits() - digits);
        let (shows_terms, mut may_settle) =
            (least.is_some() || is_finer(&result, MOST_WEIGHT), least.is_some());
        if !options.rounds_constants {
            may_settle = may_open || !lowering.layout.steps.is_empty();
            wanted = wanted.max(finest(MOST_BESIDE_SMALLER));
        }
        let drop = least.max(wanted).map_or(0, |unit| i64::from(result.scale) + unit);
        if may_settle && shows_terms && (least.is_some() || drop > 0) {
            result = lowering.open(result, drop.max(0))?;
        }
        let separates_inputs = prepared.shows_constants
            || if may_settle { is_finer(&result, MOST_BESIDE_SMALLER) } else { shows_terms };
        let is_precise = least <= wanted || typical.is_zero();
        let largest = result.bounds.size.entry.shifted(result.scale);
        let lanes = Lanes::holding(options.width, &largest.floor())?.or_fixed(options)?;
        let mut layout = lowering.layout;
        layout.steps.push(Step { node: result.node, lanes: lanes.count, opening: None });
        let circuit = Circuit::try_from(layout).map_err(|_| NumericError::TooManySteps)?.into();
        let exponents = (0..self.inputs.len())
            .filter(|_| self.dtype.is_float())
            .map(|input| self.rounded(input).0);
        let mut target = self.target(result, &prepared.factor, lanes).within(largest);
        let factor = |size: Magnitude| match prepared.factor.is_one() {
            true => size,
            false => size * target.unit().shifted(result.scale),
        };
        let error = factor(result.bounds.input_error.entry + result.bounds.rounding.entry);
        if !error.to_f64().is_finite() {
            return Err(NumericError::Overflow { dtype: self.dtype });
        }
        let (typical, exponents) = (factor(typical), exponents.collect());
        target.input_error = error;
        Ok(Compiled { circuit, limits, exponents, target, is_precise, typical, separates_inputs })
    }

    /// The result, as yet without its error.
    fn target(&self, result: Fixed, factor: &Constant, lanes: Lanes) -> Target {
        let (shape, (floats, exponent)) =
            (self.graph.shapes[self.graph.result].clone(), factor.as_floats());
        Target {
            layout: Layout::matrix(&shape, &c_strides(&shape), 0),
            shape,
            lanes,
            dtype: self.dtype,
            scales: Arc::new(Scales::uniform(exponent - result.scale)),
            factor: Some(floats).filter(|it| *it != [1.0, 0.0]),
            input_error: Magnitude::ZERO,
            largest: f64::INFINITY,
            known_zero: result.bounds.size.entry.is_zero(),
            spill: self.options.spill,
        }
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

    /// Whether the master's whole numbers may tell apart inputs that have the same result.
    pub fn separates_inputs(&self) -> bool {
        self.separates_inputs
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
