//! Copies of arrays, as arrays and as little-endian bytes.

use half::{bf16, f16};

use crate::element::with_slice;
use crate::memory::fits_in_memory;
use crate::{Array, DType, NumericError, Values};

/// A copy that no other program can change.
///
/// # Errors
/// If it does not fit in memory, or its file changed while it was copied.
#[expect(clippy::missing_panics_doc, reason = "the copy is contiguous")]
pub fn snapshot(array: &Array) -> Result<Array<'static>, NumericError> {
    if !fits_in_memory(array.len(), 2 * entry_bytes(array.dtype())) {
        return Err(NumericError::TooLarge { shape: array.shape().into() });
    }
    let dense = array.to_contiguous();
    let values = dense.values().expect("a contiguous array has its values in order");
    let mut copy = with_slice!(values, all => Array::from_vec(array.shape(), all.to_vec()))?;
    copy.from_text = array.from_text;
    array.is_unchanged().then_some(copy).ok_or(NumericError::Changed { input: 0 })
}

macro_rules! plain_types {
    ($($variant:ident: $type:ty),*) => {
        /// The bytes in one entry; 0 for big integers.
        pub fn entry_bytes(dtype: DType) -> usize {
            match dtype {
                $(DType::$variant => size_of::<$type>(),)*
                DType::Bool => 1,
                DType::BigInt => 0,
            }
        }

        /// The entries in C order; `None` for big integers, which have no one size.
        pub fn to_bytes(array: &Array) -> Option<Vec<u8>> {
            Some(match array.to_contiguous().values()? {
                $(Values::$variant(all) => all.iter().flat_map(|x| x.to_le_bytes()).collect(),)*
                Values::Bool(all) => all.iter().copied().map(u8::from).collect(),
                Values::BigInt(_) => return None,
            })
        }

        /// The inverse of [`to_bytes`]; `None` if the bytes do not fill the shape.
        pub fn from_bytes(dtype: DType, shape: &[usize], bytes: &[u8]) -> Option<Array<'static>> {
            match dtype {
                $(DType::$variant => {
                    let (entries, []) = bytes.as_chunks() else { return None };
                    Array::from_vec(shape, entries.iter().copied().map(<$type>::from_le_bytes).collect()).ok()
                })*
                DType::Bool => Array::from_vec(shape, bytes.iter().map(|&byte| byte != 0).collect()).ok(),
                DType::BigInt => None,
            }
        }
    };
}

plain_types!(I8: i8, I16: i16, I32: i32, I64: i64, U8: u8, U16: u16, U32: u32, U64: u64, F16: f16, BF16: bf16, F32: f32, F64: f64);
