//! Turning a `.npy` file into an array, with no copy where its bytes can be used as they lie.

use std::marker::PhantomData;

use crossalign_numeric::{Array, Element, MAX_AXES};
use half::{bf16, f16};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::header::Header;
use super::{BFLOAT16, NATIVE_ORDER, long_double};
use crate::contents::Contents;
use crate::{Input, LimitError, NpyError, limits};

pub(crate) fn read(contents: Contents, format: &str) -> Result<Input, NpyError> {
    let Header { descr, fortran_order, shape, data_start } = Header::parse(&contents)?;
    let code = descr.strip_prefix(['<', '>', '=', '|']).unwrap_or(&descr);
    let swapped = descr.starts_with(['<', '>']) && !descr.starts_with(NATIVE_ORDER);
    let body = Body { contents, data_start, shape, fortran_order, swapped };
    let array = elements(body, code)?;
    let array = if fortran_order { array.reverse_axes() } else { array };
    let remark = matches!(code, "f12" | "f16").then_some("rounded from longdouble");
    Ok(Input::new(format, array, remark))
}

/// An array from bare little-endian elements in C order, of the type that NumPy calls `code`.
pub(crate) fn little_endian(
    contents: Contents,
    code: &str,
    shape: Vec<usize>,
) -> Result<Array<'static>, NpyError> {
    let swapped = cfg!(target_endian = "big");
    elements(Body { contents, data_start: 0, shape, fortran_order: false, swapped }, code)
}

fn elements(body: Body, code: &str) -> Result<Array<'static>, NpyError> {
    match code {
        BFLOAT16 => body.numbers::<bf16>(),
        "b1" | "?" => body.booleans(),
        "i1" => body.numbers::<i8>(),
        "i2" => body.numbers::<i16>(),
        "i4" => body.numbers::<i32>(),
        "i8" => body.numbers::<i64>(),
        "u1" => body.numbers::<u8>(),
        "u2" => body.numbers::<u16>(),
        "u4" => body.numbers::<u32>(),
        "u8" => body.numbers::<u64>(),
        "f2" => body.numbers::<f16>(),
        "f4" => body.numbers::<f32>(),
        "f8" => body.numbers::<f64>(),
        "f12" => body.long_doubles(12),
        "f16" => body.long_doubles(16),
        _ => Err(refusal(code)),
    }
}

fn refusal(code: &str) -> NpyError {
    let kind = match code.chars().next() {
        Some('c') => "complex",
        Some('O') => "Python object",
        Some('U' | 'S' | 'a') => "string",
        Some('M') => "datetime",
        Some('m') => "timedelta",
        Some('V') => "structured or raw",
        _ => {
            return NpyError::UnknownType { descr: code.chars().take(32).collect() };
        }
    };
    NpyError::NotReal { kind }
}

/// The elements of a file, and what the header says of their layout.
struct Body {
    contents: Contents,
    data_start: usize,
    shape: Vec<usize>,
    fortran_order: bool,
    /// Whether the byte order is the opposite of this machine's.
    swapped: bool,
}

impl Body {
    /// The bytes of the elements, once they are known to be as many as the shape says.
    fn data(&self, element_size: usize) -> Result<&[u8], NpyError> {
        if self.shape.len() > MAX_AXES {
            return Err(LimitError::Shape.into());
        }
        // As in NumPy, an empty axis does not excuse absurd lengths on the others.
        let extent = (self.shape.iter())
            .try_fold(element_size, |bytes, &length| bytes.checked_mul(length.max(1)))
            .filter(|&bytes| isize::try_from(bytes).is_ok())
            .ok_or_else(|| NpyError::ShapeTooLarge { shape: self.shape.clone() })?;
        let expected = if limits::entries(&self.shape)? == 0 { 0 } else { extent };
        let data = &self.contents[self.data_start..];
        match data.len() {
            found if found < expected => Err(NpyError::Truncated { expected, found }),
            found if found > expected => Err(NpyError::TrailingBytes { expected, found }),
            _ => Ok(data),
        }
    }

    /// The shape under which the elements lie in C order.
    fn stored_shape(&self) -> Vec<usize> {
        let mut shape = self.shape.clone();
        if self.fortran_order {
            shape.reverse();
        }
        shape
    }

    fn booleans(self) -> Result<Array<'static>, NpyError> {
        let data = self.data(1)?;
        limits::room(data.len(), 1)?;
        let values = data.iter().map(|&byte| byte != 0).collect();
        Ok(array_of(self.stored_shape(), values))
    }

    fn long_doubles(self, size: usize) -> Result<Array<'static>, NpyError> {
        let big_endian = self.swapped != cfg!(target_endian = "big");
        let data = self.data(size)?;
        limits::room(data.len() / size, 2 * size_of::<f64>())?;
        let values = long_double::decode(data, size, big_endian)?;
        Ok(array_of(self.stored_shape(), values).rounded_from_text())
    }

    fn numbers<T>(self) -> Result<Array<'static>, NpyError>
    where
        T: Element + FromBytes + IntoBytes + Immutable,
    {
        let data = self.data(size_of::<T>())?;
        let shape = self.stored_shape();
        if !self.swapped && <[T]>::ref_from_bytes(data).is_ok() {
            let Self { contents, data_start, .. } = self;
            let watch = contents.watch();
            let elements = InPlace::<T> { contents, data_start, element: PhantomData };
            let array = Array::from_owner(&shape, elements).expect(LENGTH_CHECKED);
            return Ok(match watch {
                Some(watch) => array.watched_by(move || watch.is_unchanged()),
                None => array,
            });
        }
        limits::room(data.len(), 1)?;
        let values = data.chunks_exact(size_of::<T>()).map(|bytes| {
            let mut value = T::new_zeroed();
            value.as_mut_bytes().copy_from_slice(bytes);
            if self.swapped {
                value.as_mut_bytes().reverse();
            }
            value
        });
        Ok(array_of(shape, values.collect()))
    }
}

const LENGTH_CHECKED: &str = "the data's length was checked against the shape";

fn array_of<T: Element>(shape: Vec<usize>, values: Vec<T>) -> Array<'static> {
    Array::from_vec(&shape, values).expect(LENGTH_CHECKED)
}

/// Elements left where they lie in the file.
struct InPlace<T> {
    contents: Contents,
    data_start: usize,
    element: PhantomData<T>,
}

impl<T: FromBytes + Immutable> AsRef<[T]> for InPlace<T> {
    fn as_ref(&self) -> &[T] {
        <[T]>::ref_from_bytes(&self.contents[self.data_start..])
            .expect("length and alignment were checked, and the bytes do not move")
    }
}
