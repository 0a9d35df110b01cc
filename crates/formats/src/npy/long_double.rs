//! NumPy's `longdouble` as x86 stores it: 80 bits, padded with arbitrary bytes to 12 or 16.
//!
//! Other processors write a different layout under the same name. It is told apart by its values.

use crate::NpyError;

const VALUE_BYTES: usize = 10;
const EXPONENT_MASK: u16 = 0x7fff;
const EXPONENT_BIAS: i32 = 16383;

/// Rounds each element of `size` bytes to the nearest float64.
pub(super) fn decode(data: &[u8], size: usize, big_endian: bool) -> Result<Vec<f64>, NpyError> {
    let mut values = Vec::with_capacity(data.len() / size);
    let (mut all_zero, mut top_bytes_used) = (true, false);
    for (index, element) in data.chunks_exact(size).enumerate() {
        let mut bytes = [0; 16];
        bytes[..size].copy_from_slice(element);
        if big_endian {
            bytes[..size].reverse();
        }
        let bits = u128::from_le_bytes(bytes);
        values.push(round(bits as u64, (bits >> 64) as u16, index + 1)?);
        all_zero &= bytes[..VALUE_BYTES] == [0; VALUE_BYTES];
        top_bytes_used |= bits >> 112 != 0;
    }
    // Short binary fractions in IEEE quadruple precision lie wholly in what x86 calls padding.
    if all_zero && top_bytes_used {
        return Err(NpyError::LongDoubleLayout);
    }
    Ok(values)
}

fn round(significand: u64, sign_and_exponent: u16, position: usize) -> Result<f64, NpyError> {
    let exponent = sign_and_exponent & EXPONENT_MASK;
    let sign = if exponent == sign_and_exponent { 1.0 } else { -1.0 };
    // x86 stores the leading bit, and sets it exactly when the exponent is not zero.
    if (significand >> 63 == 1) != (exponent != 0) {
        return Err(NpyError::LongDoubleLayout);
    }
    if significand == 0 {
        return Ok(sign * 0.0);
    }
    if exponent == EXPONENT_MASK {
        return Ok(if significand << 1 == 0 { sign * f64::INFINITY } else { f64::NAN });
    }
    // Two factors, because one power of two cannot span the range.
    let power = (i32::from(exponent) - EXPONENT_BIAS - 63).clamp(-2000, 2000);
    let magnitude = significand as f64 * power_of_two(power / 2) * power_of_two(power - power / 2);
    if magnitude == 0.0 || magnitude.is_infinite() {
        return Err(NpyError::LongDoubleRange { position });
    }
    Ok(sign * magnitude)
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
