//! Writing CSV whose numbers read back exactly.

use std::io::{self, Write};

use crossalign_numeric::Values;

/// How much text is gathered before each write.
const CHUNK_BYTES: usize = 1 << 16;

pub(crate) fn write(out: &mut dyn Write, shape: &[usize], values: Values) -> io::Result<()> {
    match values {
        Values::Bool(values) => {
            table(out, shape, values, |&value, text| integer(&u8::from(value), text))
        }
        Values::I8(values) => table(out, shape, values, integer),
        Values::I16(values) => table(out, shape, values, integer),
        Values::I32(values) => table(out, shape, values, integer),
        Values::I64(values) => table(out, shape, values, integer),
        Values::U8(values) => table(out, shape, values, integer),
        Values::U16(values) => table(out, shape, values, integer),
        Values::U32(values) => table(out, shape, values, integer),
        Values::U64(values) => table(out, shape, values, integer),
        Values::F16(values) => table(out, shape, values, float),
        Values::BF16(values) => table(out, shape, values, float),
        Values::F32(values) => table(out, shape, values, float),
        Values::F64(values) => table(out, shape, values, float),
        Values::BigInt(values) => {
            table(out, shape, values, |value, text| text.push_str(&value.to_string()))
        }
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn integer<T: itoa::Integer>(value: &T, text: &mut String) {
    text.push_str(itoa::Buffer::new().format(*value));
}

/// Narrow floats are widened first, because readers take decimal text as float64.
fn float<T: Copy + Into<f64>>(value: &T, text: &mut String) {
    text.push_str(ryu::Buffer::new().format::<f64>((*value).into()));
}

fn table<T>(
    out: &mut dyn Write,
    shape: &[usize],
    values: &[T],
    spell: impl Fn(&T, &mut String),
) -> io::Result<()> {
    if values.is_empty() {
        return Ok(());
    }
    let (rows, columns) = match *shape {
        [.., rows, columns] => (rows, columns),
        _ => (values.len(), 1),
    };
    let mut text = String::new();
    for (index, row) in values.chunks(columns).enumerate() {
        if index > 0 && index % rows == 0 {
            text.push('\n');
        }
        for (column, value) in row.iter().enumerate() {
            spell(value, &mut text);
            text.push(if column + 1 == columns { '\n' } else { ',' });
            if text.len() >= CHUNK_BYTES {
                out.write_all(text.as_bytes())?;
                text.clear();
            }
        }
    }
    out.write_all(text.as_bytes())
}
