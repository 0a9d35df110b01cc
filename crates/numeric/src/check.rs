//! Checks on the entries of an input, which find the first that breaks a rule.

use num_bigint::BigInt;
use rayon::prelude::*;

use crate::element::with_slice;
use crate::entries::Entries;
use crate::magnitude::Magnitude;
use crate::memory::TASK;
use crate::number::Number;
use crate::{Array, Bound, DType, NumericError, Values};

/// From here on, `f64` skips integers.
pub(crate) const EXACT_INTEGERS: f64 = (1_u64 << 53) as f64;

/// The position of the first entry, in C order, for which `$test` holds.
macro_rules! first_position {
    ($array:expr, $entry:ident => $test:expr) => {{
        let search = |array: &Array<'_>| {
            with_slice!(array.to_contiguous().values()?, all => first_index(all, |$entry| $test))
        };
        // Most inputs pass, and that is quickest to see in the order of memory.
        search(&in_memory_order($array)).and_then(|_| search($array)).map(|index| position($array, index))
    }};
}

/// A power of two above all these integers, however long they are.
pub(crate) fn integer_ceiling(values: Values<'_>) -> Magnitude {
    let bits = with_slice!(values, all => all.iter().map(|x| x.whole().bits()).max());
    Magnitude::power(bits.unwrap_or(0) as i64)
}

/// The largest size of an entry, or why it is not finite.
pub(crate) fn largest_finite(entries: &Entries) -> Result<f64, NumericError> {
    let largest = Some(entries.largest()).filter(|it| it.is_finite());
    largest.ok_or_else(|| finite(entries.input, &entries.array).err().unwrap_or(changed(entries)))
}

fn changed(entries: &Entries) -> NumericError {
    NumericError::Changed { input: entries.input }
}

/// [`as_declared`], for the entries as a pass reads them. Floats must have been declared as floats.
pub(crate) fn within_bound(
    entries: &Entries,
    dtype: DType,
    bound: &Bound,
) -> Result<(), NumericError> {
    let limit = if dtype.is_float() {
        bound.real(dtype)
    } else {
        BigInt::from(bound.floor().clone()).real()
    };
    let largest = entries.largest();
    if largest < limit || (largest == limit && limit < EXACT_INTEGERS) {
        return Ok(());
    }
    as_declared(entries.input, &entries.array, dtype, bound)?;
    if largest <= limit { Ok(()) } else { Err(changed(entries)) }
}

/// Refuses NaN, infinity, and integers that would be infinite as floats.
pub(crate) fn finite(input: usize, array: &Array<'_>) -> Result<(), NumericError> {
    match first_position!(array, x => !x.real().is_finite()) {
        None => Ok(()),
        Some(position) if array.dtype().is_float() => {
            Err(NumericError::NotFinite { input, position })
        }
        Some(position) => Err(NumericError::BeyondFloat { input, position }),
    }
}

/// Refuses entries that are not what a party declared.
pub(crate) fn as_declared(
    input: usize,
    array: &Array<'_>,
    dtype: DType,
    bound: &Bound,
) -> Result<(), NumericError> {
    let floats = array.dtype().is_float();
    let limit = bound.real(dtype);
    let past = if dtype.is_float() {
        first_position!(array, x => !(..=limit).contains(&x.real().abs()))
    } else {
        if floats {
            finite(input, array)?;
            let exact_below = if array.from_text { EXACT_INTEGERS } else { f64::INFINITY };
            let inexact = |x: f64| x.fract() != 0.0 || x.abs() >= exact_below;
            if let Some(position) = first_position!(array, x => inexact(x.real())) {
                return Err(NumericError::NotInteger { input, position, declared: dtype });
            }
        }
        // Only entries that floats cannot tell from the bound need an exact comparison.
        let floor = BigInt::from(bound.floor().clone()).real();
        let surely_within = if floor < EXACT_INTEGERS { floor } else { floor.next_down() };
        first_position!(array, x => x.real().abs() > surely_within && x.whole().magnitude() > bound.floor())
    };
    let Some(position) = past else { return Ok(()) };
    if floats {
        finite(input, array)?;
    }
    Err(NumericError::PastBound { input, position, bound: bound.to_string() })
}

/// Floats that passed [`as_declared`] for an integer type, as integers.
pub(crate) fn to_integers(array: &Array, bound: &Bound) -> Result<Array<'static>, NumericError> {
    let dense = array.to_contiguous();
    let (shape, entries) = (dense.shape(), dense.offset..dense.offset + dense.len());
    with_slice!(dense.buffer(), all => if bound.floor().bits() < 64 {
        Array::from_vec(shape, all[entries].iter().map(|x| x.real() as i64).collect())
    } else {
        Array::from_vec::<BigInt>(shape, all[entries].iter().map(Number::whole).collect())
    })
}

fn first_index<T: Sync>(all: &[T], test: impl Fn(&T) -> bool + Sync) -> Option<usize> {
    let any = |chunk: &[T]| chunk.iter().fold(false, |any, x| any | test(x));
    let start = all.par_chunks(TASK).position_first(any)? * TASK;
    Some(start + all[start..].iter().position(&test)?)
}

fn in_memory_order<'a>(array: &Array<'a>) -> Array<'a> {
    let views = [array.clone().transpose(), array.clone().reverse_axes()];
    views.into_iter().find(|view| view.values().is_some()).unwrap_or_else(|| array.clone())
}

fn position(array: &Array<'_>, mut index: usize) -> Vec<usize> {
    let mut position = array.shape().to_vec();
    for axis in position.iter_mut().rev() {
        (*axis, index) = (index % *axis, index / *axis);
    }
    position
}
