//! The inputs of a program whose one owner sees them all, so that bounds can follow the data.

use super::bounds::Norms;
use super::compiler::{Compiled, Compiler};
use crate::check::{self, EXACT_INTEGERS};
use crate::entries::Entries;
use crate::layout::{Layout, Rectangle, TILE};
use crate::magnitude::Magnitude;
use crate::norms::Scan;
use crate::scales::{Exponents, Scales, power_of_two, scale};
use crate::{Array, Expression, NumericError, Operand, Options};

/// The most multiply-adds that are spent on a closer bound for one input.
const GRAM_WORK: usize = 1 << 24;

/// One owner's arrays, and the compiler that knows their sizes.
pub struct MeasuredInputs<'a> {
    compiler: Compiler,
    entries: Vec<Entries<'a>>,
}

impl<'a> MeasuredInputs<'a> {
    /// Scans the inputs, which are A, B, C, … in order.
    ///
    /// # Errors
    /// If they do not fit the expression, or an entry is not finite.
    pub fn new(
        expression: &Expression,
        inputs: &[Array<'a>],
        options: Options,
    ) -> Result<Self, NumericError> {
        let (shapes, dtypes): (Vec<_>, Vec<_>) =
            inputs.iter().map(|it| (it.shape(), it.dtype())).unzip();
        let mut compiler = Compiler::new(expression, &shapes, &dtypes, options)?;
        let (is_float, mut all) = (compiler.dtype.is_float(), Vec::new());
        for (input, (array, range)) in inputs.iter().zip(&mut compiler.inputs).enumerate() {
            let entries = Entries::new(
                input,
                array.clone(),
                Layout::matrix(array.shape(), &array.strides, array.offset),
                is_float,
            );
            let largest =
                if is_float { check::largest_finite(&entries)? } else { entries.largest() };
            let above = if largest < EXACT_INTEGERS || array.dtype().is_float() {
                largest
            } else {
                largest.next_up()
            };
            let entry = if above.is_finite() {
                Magnitude::new(above)
            } else {
                check::integer_ceiling(array.buffer())
            };
            (range.size, range.typical) = (Norms::of_entries(entry, array.shape()), entry);
            if let Some(norm) = (!entry.is_zero()).then(|| frobenius(&entries)).flatten() {
                let spectral = is_float
                    .then(|| by_gram(&entries, entry))
                    .flatten()
                    .map_or(norm, |it| it.min(norm));
                range.size = Norms::new(entry, spectral, array.shape());
                range.typical = norm * Magnitude::new(1.0 / (array.len() as f64).sqrt());
            }
            all.push(entries);
        }
        Ok(Self { compiler, entries: all })
    }

    /// The compiler.
    pub fn compiler(&self) -> &Compiler {
        &self.compiler
    }

    /// Each input, as a circuit of that compiler reads it.
    ///
    /// # Errors
    /// If an input has changed since it was scanned.
    pub fn operands(&self, compiled: &Compiled) -> Result<Vec<Operand<'a>>, NumericError> {
        let scales = |input: usize| compiled.exponents.get(input).copied().map(Scales::uniform);
        self.entries.iter().map(|it| Operand::new(it.clone(), scales(it.input))).collect()
    }
}

fn frobenius(entries: &Entries) -> Option<Magnitude> {
    let norms = Scan { entries, layout: &entries.layout, cols: &Exponents::default() }.norms()?;
    Some(Magnitude::norm((0..norms.len()).map(|row| norms.at(row))))
}

/// For a small matrix, the root of the largest row sum of its Gram matrix. It is close to the largest
/// singular value where Frobenius's norm is not, as for a rotation, and a long chain compounds that.
fn by_gram(entries: &Entries, largest: Magnitude) -> Option<Magnitude> {
    let own = &entries.layout;
    let layout = if own.rows.len() <= own.cols.len() { own.clone() } else { own.transposed() };
    let (rows, cols, shift) = (layout.rows.len(), layout.cols.len(), -largest.bits() as i32);
    (rows > 1 && (rows * cols).saturating_mul(rows) <= GRAM_WORK).then_some(())?;
    let (pass, mut words, mut all) = (entries.pass(), [0; TILE], Vec::with_capacity(rows * cols));
    Rectangle { item: 0, rows: 0..rows, cols: 0..cols }.for_each_tile(|tile| {
        pass.reals(&layout, tile, &mut words);
        all.extend(words[..tile.len()].iter().map(|&word| scale(f64::from_bits(word), shift)));
    });
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>().abs();
    let sums = all.chunks(cols).map(|a| all.chunks(cols).map(|b| dot(a, b)).sum::<f64>());
    // The roundings in the Gram matrix have a norm of at most this.
    let slack = (cols + 4) as f64 * f64::EPSILON * dot(&all, &all) + power_of_two(-900);
    let norm = (sums.fold(0.0, f64::max) + slack).sqrt() * (1.0 + 1e-12);
    norm.is_finite().then(|| Magnitude::new(norm).shifted(-shift))
}
