//! NumPy's `.npy` format, versions 1 to 3.

mod header;
mod long_double;
mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// How a type description marks this machine's byte order.
const NATIVE_ORDER: char = if cfg!(target_endian = "little") { '<' } else { '>' };
