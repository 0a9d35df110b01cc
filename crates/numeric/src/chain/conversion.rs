//! A chain product whose one owner sees all inputs, so scales and lanes can follow the data.

use std::fmt;
use std::sync::Arc;

use super::Geometry;
use super::balance::FixedPoint;
use super::budget::Demand;
use crate::entries::Entries;
use crate::lanes::Lanes;
use crate::magnitude::Magnitude;
use crate::memory::fits_in_memory;
use crate::norms::Scan;
use crate::options::float_result;
use crate::scales::{DROPPED, Exponents, Scales};
use crate::target::Target;
use crate::{Array, Assembler, DType, NumericError, Operand, Options, check};

/// The most memory that choosing scales takes for each row and column.
const BYTES_PER_LINE: usize = 32;

/// The way from one owner's arrays to residues and back. Its scales depend on the data, and so
/// stay with the owner; only the geometry and the number of lanes need to be known to others.
#[derive(Clone)]
pub struct Conversion<'a> {
    geometry: Geometry,
    operands: Vec<Operand<'a>>,
    target: Target,
}

impl<'a> Conversion<'a> {
    /// Scans the inputs of `inputs[0] @ inputs[1] @ …`, and chooses scales and lanes.
    ///
    /// # Errors
    /// If the shapes do not fit, an entry is not finite, or the product is out of range.
    pub fn chain(inputs: &[Array<'a>], options: Options) -> Result<Self, NumericError> {
        let shapes: Vec<_> = inputs.iter().map(Array::shape).collect();
        let geometry = Geometry::chain(&shapes, options.fold)?;
        check_memory(&geometry, options.spill)?;
        let dtypes: Vec<_> = inputs.iter().map(Array::dtype).collect();
        let result = float_result(&dtypes);
        let entries = geometry.order().iter().enumerate().map(|(index, &input)| {
            let array = &inputs[input];
            Entries::new(input, array.clone(), geometry.layout(index, array), result.is_some())
        });
        let entries = entries.collect::<Vec<_>>();
        let (target, scales) = match result {
            Some(dtype) => fixed_point(&entries, &geometry, dtype, options)?,
            None => {
                let largest = largest_integer(&entries, &geometry);
                let lanes = Lanes::holding(options.width, &largest.floor())?.or_fixed(options)?;
                (geometry.target(DType::I64, lanes).within(largest), Vec::new())
            }
        };
        let mut scales = scales.into_iter();
        let operands = entries
            .into_iter()
            .map(|it| Operand::new(it, scales.next()))
            .collect::<Result<_, _>>()?;
        Ok(Self { geometry, operands, target: Target { spill: options.spill, ..target } })
    }

    /// The sizes of the matrices.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// How many lanes the product needs.
    pub fn lanes(&self) -> usize {
        self.target.lanes.count
    }

    /// The factors, in the order in which to multiply them.
    pub fn operands(&self) -> &[Operand<'a>] {
        &self.operands
    }

    /// An empty result, ready for residues.
    pub fn assembler(&self) -> Assembler {
        Assembler::new(self.target.clone())
    }
}

/// Broadcasting and outer products let small inputs ask for any amount of memory.
pub(crate) fn check_memory(geometry: &Geometry, spill: bool) -> Result<(), NumericError> {
    let (height, width) = geometry.output();
    let lines = geometry.inner_lengths().fold(height + width, usize::saturating_add);
    let scales_fit = geometry.is_empty()
        || fits_in_memory(lines.saturating_mul(geometry.batch()), BYTES_PER_LINE);
    if scales_fit && (spill || fits_in_memory(geometry.result_shape().iter().product(), 8)) {
        return Ok(());
    }
    Err(NumericError::TooLarge { shape: geometry.result_shape().to_vec() })
}

fn fixed_point(
    inputs: &[Entries],
    geometry: &Geometry,
    dtype: DType,
    options: Options,
) -> Result<(Target, Vec<Scales>), NumericError> {
    let demand = Demand::new(inputs.len(), dtype, options);
    if geometry.is_empty() {
        for entries in inputs {
            check::finite(entries.input, &entries.array)?;
        }
        let target = geometry.target(dtype, demand.budget(&mut vec![None; inputs.len()])?.lanes);
        return Ok((target, vec![Scales::uniform(DROPPED); inputs.len()]));
    }
    let chosen = FixedPoint::choose(inputs, geometry, demand)?;
    let mut target = geometry.target(dtype, chosen.lanes);
    if !chosen.error.to_f64().is_finite() {
        return Err(NumericError::Overflow { dtype });
    }
    target.scales = Arc::new(chosen.result);
    target.input_error = chosen.error;
    Ok((target, chosen.operands))
}

/// Norms of very short rows cost more than they tell, so there the largest entries are tried first.
fn largest_integer(inputs: &[Entries], geometry: &Geometry) -> Magnitude {
    if geometry.is_empty() {
        return Magnitude::ZERO;
    }
    let terms: f64 = geometry.inner_lengths().map(|length| length as f64).product();
    let term = || inputs.iter().map(Entries::largest).product::<f64>();
    // Below 2⁵⁰ these products are exact.
    match (terms < 64.0).then(term).filter(|term| term * terms < 1e15) {
        Some(term) => Magnitude::new(term * terms),
        None => integer_bound(inputs, geometry),
    }
}

/// By Cauchy–Schwarz, no entry exceeds the longest row of the first operand times the Frobenius
/// norms of those in the middle times the longest column of the last. No axis may be empty.
pub(crate) fn integer_bound(inputs: &[Entries], geometry: &Geometry) -> Magnitude {
    let last = inputs.len() - 1;
    let mut chains = vec![Magnitude::ONE; geometry.batch()];
    for (index, entries) in inputs.iter().enumerate() {
        let layout =
            if index == last { entries.layout.transposed() } else { entries.layout.clone() };
        let Some(norms) = (Scan { entries, layout: &layout, cols: &Exponents::default() }).norms()
        else {
            // Integers beyond float64: their length in bits has to do.
            let norm = check::integer_ceiling(entries.array.buffer())
                * Magnitude::root(layout.rows.len() * layout.cols.len());
            chains.iter_mut().for_each(|chain| *chain = *chain * norm);
            continue;
        };
        let height = layout.rows.len();
        for (item, chain) in chains.iter_mut().enumerate() {
            let rows = (item * height..(item + 1) * height).map(|row| norms.at(row));
            let at_end = index == 0 || index == last;
            *chain = *chain
                * if at_end {
                    rows.fold(Magnitude::ZERO, Magnitude::max)
                } else {
                    Magnitude::norm(rows)
                };
        }
    }
    chains.into_iter().fold(Magnitude::ZERO, Magnitude::max)
}

impl fmt::Debug for Conversion<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conversion")
            .field("operands", &self.operands)
            .field("lanes", &self.lanes())
            .finish_non_exhaustive()
    }
}
