//! A job between separate parties, whose scales and lanes follow from public bounds.
//! Only integer and correctly rounded arithmetic is used, so every machine finds the same ones.

use std::fmt;
use std::ops::Mul;
use std::sync::Arc;

use num_bigint::BigUint;

use super::Geometry;
use super::budget::{Demand, Factor};
use crate::entries::Entries;
use crate::lanes::Lanes;
use crate::layout::Layout;
use crate::magnitude::Magnitude;
use crate::options::float_result;
use crate::scales::Scales;
use crate::target::Target;
use crate::{
    Array, Assembler, Compiled, Compiler, DType, Declared, Expression, NumericError, Operand,
    Options, Precision, StepLimits, check, snapshot,
};

/// The way to residues and back that all parties derive from the same declarations.
#[derive(Clone)]
pub struct Agreement {
    declared: Vec<Declared>,
    options: Options,
    form: Form,
    /// One power of two for each input, or none in a product of integers.
    exponents: Vec<i32>,
    target: Target,
}

/// What an [`Agreement`] is on.
#[derive(Clone)]
pub enum Form {
    /// A product of matrices of these sizes.
    Chain(Geometry),
    /// An expression, and its circuit.
    Program(Expression, Box<Compiled>),
}

impl Agreement {
    /// Chooses scales and lanes for `inputs[0] @ inputs[1] @ …`.
    ///
    /// # Errors
    /// If the shapes do not fit, or the bounds allow a product that is out of range.
    pub fn chain(inputs: &[Declared], options: Options) -> Result<Self, NumericError> {
        let shapes: Vec<_> = inputs.iter().map(|input| &input.shape[..]).collect();
        let geometry = Geometry::chain(&shapes, options.fold)?;
        // Each party's place in the chain is its place in the list.
        if !geometry.order().is_sorted() {
            return Err(NumericError::VectorInside { input: geometry.order()[0] });
        }
        let dtypes: Vec<_> = inputs.iter().map(|input| input.dtype).collect();
        let (target, exponents) = if let Some(dtype) = float_result(&dtypes) {
            fixed_point(inputs, &geometry, dtype, options)?
        } else {
            let term: BigUint = inputs.iter().map(|input| input.bound.floor()).product();
            let largest = geometry.inner_lengths().fold(term, |sum, length| sum * length);
            (
                geometry
                    .target(DType::I64, Lanes::holding(options.width, &largest)?)
                    .within_integer(&largest),
                Vec::new(),
            )
        };
        let target = Target { spill: options.spill, ..target };
        Ok(Self {
            declared: inputs.to_vec(),
            options,
            form: Form::Chain(geometry),
            exponents,
            target,
        })
    }

    /// Compiles an expression within these limits.
    ///
    /// # Errors
    /// As [`Compiler::declared`] and [`Compiler::compile`].
    pub fn program(
        expression: &Expression,
        inputs: &[Declared],
        options: Options,
        limits: StepLimits,
    ) -> Result<Self, NumericError> {
        let compiled = Compiler::declared(expression, inputs, options)?.compile(limits)?;
        let (exponents, target) = (compiled.exponents.clone(), compiled.target.clone());
        let form = Form::Program(expression.clone(), compiled.into());
        Ok(Self { declared: inputs.to_vec(), options, form, exponents, target })
    }

    /// The same for other declarations or options, if that is possible.
    fn remade(&self, inputs: &[Declared], options: Options) -> Option<Self> {
        match &self.form {
            Form::Chain(_) => Self::chain(inputs, options).ok(),
            Form::Program(expression, compiled) => {
                Self::program(expression, inputs, options, compiled.limits()).ok()
            }
        }
    }

    /// The same as version 2 of job files has it, if that makes no difference.
    pub fn as_version_2(&self) -> Option<Self> {
        let older =
            self.remade(&self.declared, Options { rounds_constants: true, ..self.options })?;
        let same = |it: &Self| {
            (it.compiled().map(|it| it.circuit().clone()), it.target.unit(), it.target.factor)
        };
        (same(self) == same(&older)).then_some(older)
    }

    /// The options that it was made with.
    pub fn options(&self) -> Options {
        self.options
    }

    /// Itself, if entries as large as their bounds, with random signs, give a result that its type holds.
    ///
    /// # Errors
    /// If they do not.
    pub fn in_range(self) -> Result<Self, NumericError> {
        let dtype = self.target.dtype;
        let most = match dtype {
            DType::F32 => f32::MAX.into(),
            DType::F64 => f64::MAX,
            _ => return Ok(self),
        };
        let typical = match &self.form {
            Form::Program(_, compiled) => compiled.typical,
            Form::Chain(geometry) => {
                let bounds = self.declared.iter().map(|it| Magnitude::new(it.bound.real(it.dtype)));
                bounds
                    .chain(geometry.inner_lengths().map(Magnitude::root))
                    .fold(Magnitude::ONE, Mul::mul)
            }
        };
        (typical.to_f64() / most < 1.0 + 1e-9)
            .then_some(self)
            .ok_or(NumericError::BoundsOverflow { dtype })
    }

    /// What it is on.
    pub fn form(&self) -> &Form {
        &self.form
    }

    /// The circuit, if it is a program.
    pub fn compiled(&self) -> Option<&Compiled> {
        if let Form::Program(_, compiled) = &self.form { Some(compiled) } else { None }
    }

    /// How many lanes the product needs, or the widest step of the program.
    pub fn lanes(&self) -> usize {
        self.compiled().map_or(self.target.lanes.count, |it| it.circuit().most_lanes())
    }

    /// The number of entries in the result.
    pub fn result_entries(&self) -> usize {
        self.target.shape.iter().product()
    }

    fn layout(&self, index: usize, array: &Array) -> Layout {
        match &self.form {
            Form::Chain(geometry) => geometry.layout(index, array),
            Form::Program(..) => Layout::matrix(array.shape(), &array.strides, array.offset),
        }
    }

    /// The most that the result's error bound can be, whatever the data.
    pub fn error_bound(&self) -> f64 {
        let Target { dtype, largest, input_error, .. } = self.target;
        if !dtype.is_float() {
            return 0.0;
        }
        let (relative, least) = if dtype == DType::F32 { (-24, -149) } else { (-53, -1074) };
        let size = Magnitude::new(largest.min(f64::MAX)) * self.target.unit();
        (input_error + size.shifted(relative) * Magnitude::new(1.002) + Magnitude::power(least + 1))
            .to_f64()
    }

    /// Whether floats keep 25 bits or 50; `None` for integers.
    pub fn precision(&self) -> Option<Precision> {
        let usual =
            if self.target.dtype == DType::F32 { Precision::Single } else { Precision::Double };
        self.target.dtype.is_float().then(|| self.options.precision.unwrap_or(usual))
    }

    /// The same at another precision, if that is possible.
    pub fn with_precision(&self, precision: Precision) -> Option<Self> {
        self.remade(&self.declared, Options { precision: Some(precision), ..self.options })
    }

    /// The same with each bound on integers divided by two to this `power`; `None` once they are all 1.
    pub fn with_tighter_integers(&self, power: u32) -> Option<Self> {
        let (mut declared, mut is_tighter) = (self.declared.clone(), false);
        for input in declared.iter_mut().filter(|input| !input.dtype.is_float()) {
            let bound = input.bound.floor() >> power;
            is_tighter |= bound != BigUint::ZERO;
            input.bound = bound.max(1_u8.into()).to_string().parse().ok()?;
        }
        is_tighter.then(|| self.remade(&declared, self.options))?
    }

    /// An empty result, ready for residues.
    pub fn assembler(&self) -> Assembler {
        Assembler::new(self.target.clone())
    }

    /// Checks all of `array` against declaration `index`, and makes it readable as residues.
    ///
    /// # Errors
    /// If the shape is not the declared one, or an entry is not finite, is past the bound, is a
    /// fraction where integers were declared, or changes meanwhile.
    pub fn operand<'a>(&self, index: usize, array: Array<'a>) -> Result<Operand<'a>, NumericError> {
        let count = self.declared.len();
        let Declared { shape, dtype, bound } =
            self.declared.get(index).ok_or(NumericError::NoSuchInput { index, count })?;
        if array.shape() != shape {
            let (declared, found) = (shape.clone(), array.shape().to_vec());
            return Err(NumericError::NotDeclaredShape { input: index, declared, found });
        }
        let scales = self.exponents.get(index).copied().map(Scales::uniform);
        let entries_of = |array: Array<'a>| {
            let layout = self.layout(index, &array);
            Entries::new(index, array, layout, scales.is_some())
        };
        let mut entries = entries_of(array.clone());
        if array.dtype().is_float() && !dtype.is_float() {
            entries.largest();
            let mut copy = snapshot(&array)?;
            copy.from_text = array.from_text;
            entries.with_copy(copy.clone(), self.layout(index, &copy)).largest();
            entries.checksum()?;
            check::as_declared(index, &copy, *dtype, bound)?;
            entries = entries_of(check::to_integers(&copy, bound)?);
        }
        check::within_bound(&entries, *dtype, bound)?;
        Operand::new(entries, scales)
    }
}

fn fixed_point(
    inputs: &[Declared],
    geometry: &Geometry,
    dtype: DType,
    options: Options,
) -> Result<(Target, Vec<i32>), NumericError> {
    let demand = Demand::new(inputs.len(), dtype, options);
    let (mut sizes, mut exact_bits) = (Vec::new(), Vec::new());
    for (input, declared) in inputs.iter().enumerate() {
        let limit = declared.bound.real(declared.dtype);
        if !limit.is_finite() {
            return Err(NumericError::BoundBeyondFloat { input });
        }
        // An entry of the result meets one row of the first input and one column of the last.
        let (rows, cols) = geometry.operand(input);
        let count = if input == 0 {
            cols
        } else if input == inputs.len() - 1 {
            rows
        } else {
            rows * cols
        };
        let norm = Magnitude::new(limit) * Magnitude::root(count);
        exact_bits.push(demand.exact_bits(norm).filter(|_| !declared.dtype.is_float()));
        sizes.push((count, norm));
    }
    let budget = demand.budget(&mut exact_bits)?;
    let (mut chain, mut exponents) = (Factor::ONE, Vec::new());
    for ((declared, (count, norm)), exact_bits) in inputs.iter().zip(sizes).zip(exact_bits) {
        let root = Magnitude::root(count);
        let exponent = exact_bits.map_or_else(|| norm.headroom(budget.aim(count)), |_| 0);
        let exact = !declared.dtype.is_float() && exponent >= 0;
        chain = chain.times(if exact {
            Factor::near(norm, Magnitude::ZERO)
        } else {
            let half_step = if norm.is_zero() {
                Magnitude::ZERO
            } else {
                Magnitude::ONE.shifted(-exponent - 1)
            };
            // Nobody else knows whether the entries were rounded from text or from long integers.
            Factor::near(norm, (half_step + Magnitude::UNDERFLOW) * root).with_roundoff()
        });
        exponents.push(exponent);
    }
    if !chain.error.to_f64().is_finite() {
        return Err(NumericError::Overflow { dtype });
    }
    let exponent = exponents.iter().sum::<i32>();
    let mut target = geometry.target(dtype, budget.lanes).within(chain.size.shifted(exponent));
    target.scales = Arc::new(Scales::uniform(-exponent));
    target.input_error = chain.error;
    Ok((target, exponents))
}

impl fmt::Debug for Agreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Agreement")
            .field("declared", &self.declared)
            .field("lanes", &self.lanes())
            .finish_non_exhaustive()
    }
}
