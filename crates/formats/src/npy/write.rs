//! Writing `.npy`: a header, then the elements as they lie in memory.

use std::io::{self, ErrorKind, Write};

use crossalign_numeric::Values;
use half::slice::HalfFloatSliceExt;
use zerocopy::{Immutable, IntoBytes};

use super::{MAGIC, NATIVE_ORDER};

/// NumPy starts the data at a multiple of this, so that it can be mapped.
const ALIGNMENT: usize = 64;

pub(crate) fn write(out: &mut dyn Write, shape: &[usize], values: Values) -> io::Result<()> {
    match values {
        Values::Bool(values) => write_as('b', out, shape, values),
        Values::I8(values) => write_as('i', out, shape, values),
        Values::I16(values) => write_as('i', out, shape, values),
        Values::I32(values) => write_as('i', out, shape, values),
        Values::I64(values) => write_as('i', out, shape, values),
        Values::U8(values) => write_as('u', out, shape, values),
        Values::U16(values) => write_as('u', out, shape, values),
        Values::U32(values) => write_as('u', out, shape, values),
        Values::U64(values) => write_as('u', out, shape, values),
        Values::F16(values) => write_as('f', out, shape, values),
        Values::BF16(values) => write_as('f', out, shape, &values.to_f32_vec()),
        Values::F32(values) => write_as('f', out, shape, values),
        Values::F64(values) => write_as('f', out, shape, values),
        _ => Err(ErrorKind::Unsupported.into()),
    }
}

fn write_as<T: IntoBytes + Immutable>(
    kind: char,
    out: &mut dyn Write,
    shape: &[usize],
    values: &[T],
) -> io::Result<()> {
    let size = size_of::<T>();
    let order = if size == 1 { '|' } else { NATIVE_ORDER };
    out.write_all(&header(&format!("{order}{kind}{size}"), shape)?)?;
    out.write_all(values.as_bytes())
}

/// A version 1 header, which has room for far more axes than NumPy allows.
fn header(descr: &str, shape: &[usize]) -> io::Result<Vec<u8>> {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    let tuple = lengths.join(", ") + if shape.len() == 1 { "," } else { "" };
    let dictionary =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({tuple}), }}");

    let mut header = [MAGIC, &[1, 0]].concat();
    let start = header.len() + size_of::<u16>();
    let end = (start + dictionary.len() + 1).next_multiple_of(ALIGNMENT);
    let length = u16::try_from(end - start).map_err(|_| {
        io::Error::other(format!(".npy cannot hold {} axes; write CSV", shape.len()))
    })?;
    header.extend(length.to_le_bytes());
    header.extend(dictionary.bytes());
    header.resize(end - 1, b' ');
    header.push(b'\n');
    Ok(header)
}
