//! NumPy's `longdouble`, whose header does not say which of three layouts it has.
//!
//! x86 stores 80 bits, padded to 12 or 16 bytes with whatever the memory held. aarch64, s390x and
//! RISC-V store IEEE quadruple precision, and PowerPC a sum of two float64. The values of the whole
//! array must tell these apart, or it is refused.

use std::collections::HashSet;

use crate::NpyError;

/// x86 and quadruple precision have the same sign and exponent fields, in different places.
const EXPONENT_MASK: u16 = 0x7fff;
const EXPONENT_BIAS: i32 = 16383;

/// Rounds each element of `size` bytes to the nearest float64.
pub(super) fn decode(data: &[u8], size: usize, big_endian: bool) -> Result<Vec<f64>, NpyError> {
    let elements = data.chunks_exact(size).map(|element| {
        let mut bytes = [0; 16];
        bytes[..size].copy_from_slice(element);
        if big_endian {
            bytes[..size].reverse();
        }
        u128::from_le_bytes(bytes)
    });
    let all = |test: fn(u128) -> bool| elements.clone().all(test);
    let may_be_x86 = all(is_valid_x86);
    // PowerPC stores the larger part first, which is the upper half if it is big-endian.
    let may_be_pairs = || all(is_pair) || big_endian && all(|bits| is_pair(bits.rotate_left(64)));
    let layout = if may_be_x86 && (size == 12 || shows_x86(elements.clone())) {
        Number::x86
    } else if size == 16 && !may_be_pairs() && (!may_be_x86 || shows_widened(elements.clone())) {
        Number::quadruple
    } else {
        return Err(NpyError::LongDoubleLayout);
    };
    let mut values = Vec::with_capacity(elements.len());
    for (bits, position) in elements.zip(1..) {
        values.push(layout(bits).round().ok_or(NpyError::LongDoubleRange { position })?);
    }
    Ok(values)
}

/// x86 stores the leading bit, and sets it exactly when the exponent is not zero.
fn is_valid_x86(bits: u128) -> bool {
    let Number { exponent, significand, .. } = Number::x86(bits);
    if exponent == 0 { significand == 0 } else { significand >> 127 == 1 }
}

/// Whether the upper half is a float64 that only adds digits to the one in the lower half.
fn is_pair(bits: u128) -> bool {
    let (large, small) = (f64::from_bits(bits as u64), f64::from_bits((bits >> 64) as u64));
    !large.is_finite() || small.abs() <= large.abs() * f64::EPSILON
}

/// Whether elements that are valid on x86 cannot be so by chance. Validity alone says little:
/// the quadruple 2.0 is bit for bit an x86 zero in memory that held the float64 2.0.
fn shows_x86(elements: impl Iterator<Item = u128>) -> bool {
    let (mut exponents, mut leads, mut blank) = (HashSet::new(), HashSet::new(), true);
    for bits in elements.filter(|bits| bits << 1 != 0) {
        blank = false;
        // Zeros or an address as padding. As a quadruple, it would be below 1e-4931.
        if Number::quadruple(bits).exponent == 0 {
            return true;
        }
        // A quadruple's middle digits pass for an everyday number once in 256 times, and for one
        // in the range of float64 once in 32. Equal or close values count once.
        let number = Number::x86(bits);
        if number.is_everyday() {
            exponents.insert(number.exponent);
        }
        if number.round().is_some_and(f64::is_normal) {
            leads.insert((number.exponent, number.significand >> 124));
        }
        if exponents.len() >= 3 || leads.len() >= 16 {
            return true;
        }
    }
    blank
}

/// Whether the elements are float64 values widened to quadruples, one of which x86 would take for
/// a number that nobody stores: an extreme one of two to four binary digits, such as 5 × 2⁻⁶⁵⁷.
fn shows_widened(mut elements: impl Iterator<Item = u128> + Clone) -> bool {
    let is_widened = |bits: u128| bits << 68 == 0 && Number::quadruple(bits).round().is_some();
    elements.clone().all(is_widened)
        && elements.any(|bits| {
            let number = Number::x86(bits);
            number.significand << 1 != 0
                && number.exponent != EXPONENT_MASK
                && !number.is_everyday()
        })
}

struct Number {
    negative: bool,
    /// Biased, as it is stored.
    exponent: u16,
    /// With the leading bit at the top.
    significand: u128,
}

impl Number {
    fn new(sign_and_exponent: u16, significand: u128) -> Self {
        let exponent = sign_and_exponent & EXPONENT_MASK;
        Self { negative: exponent != sign_and_exponent, exponent, significand }
    }

    fn x86(bits: u128) -> Self {
        Self::new((bits >> 64) as u16, bits << 64)
    }

    fn quadruple(bits: u128) -> Self {
        let mut number = Self::new((bits >> 112) as u16, bits << 16 >> 1);
        number.significand |= u128::from(number.exponent != 0) << 127;
        number
    }

    /// The power of two of the leading bit.
    fn power(&self) -> i32 {
        i32::from(self.exponent) - EXPONENT_BIAS
    }

    fn is_everyday(&self) -> bool {
        (-128..128).contains(&self.power())
    }

    /// The nearest float64, with ties to even. `None` if that would be zero or infinity and the
    /// number is not.
    fn round(&self) -> Option<f64> {
        let magnitude = match (self.exponent, self.significand) {
            (_, 0) => 0.0,
            (EXPONENT_MASK, significand) if significand << 1 == 0 => f64::INFINITY,
            (EXPONENT_MASK, _) => f64::NAN,
            _ if !(-1075..=1023).contains(&self.power()) => return None,
            (_, significand) => {
                // In integers, because scaling a float64 would round a subnormal twice.
                let scale = self.power().max(-1022);
                let dropped = (128 - 53 + scale - self.power()) as u32;
                let kept = significand.unbounded_shr(dropped) as u64;
                let (rest, half) = (significand << (128 - dropped), 1 << 127);
                let up = rest > half || rest == half && kept % 2 == 1;
                // The leading bit, and any carry, add to the exponent.
                let value = f64::from_bits((((scale + 1022) as u64) << 52) + kept + u64::from(up));
                (value != 0.0 && value.is_finite()).then_some(value)?
            }
        };
        Some(if self.negative { -magnitude } else { magnitude })
    }
}
