//! NumPy's `.npy` format, versions 1 to 3.

mod header;
mod long_double;
mod read;
mod write;

pub(crate) use read::{little_endian, read};
pub(crate) use write::write;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// The code for a type that NumPy lacks. No header can spell it, since it has both quotation marks.
pub(crate) const BFLOAT16: &str = "'bfloat16\"";

/// How a type description marks this machine's byte order.
const NATIVE_ORDER: char = if cfg!(target_endian = "little") { '<' } else { '>' };
