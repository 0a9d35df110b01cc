//! `.safetensors`: the length of a JSON header, the header, and the arrays end to end.

use std::fmt;
use std::path::Path;

use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::{ArchiveError, damaged, locate, pick, shorten};
use crate::contents::Contents;
use crate::limits::{self, MAX_DIRECTORY_BYTES};
use crate::{Input, NpyError, ReadError, npy};

const LENGTH_BYTES: usize = 8;

#[derive(Deserialize)]
struct Tensor {
    dtype: String,
    shape: Vec<usize>,
    data_offsets: (usize, usize),
}

/// Collects the header as a list, because a map would hide a repeated name.
struct Tensors;

impl<'de> Visitor<'de> for Tensors {
    type Value = Vec<(String, Tensor)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("tensors by name")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut tensors = Vec::new();
        while let Some(name) = map.next_key::<String>()? {
            if name == "__metadata__" {
                map.next_value::<IgnoredAny>()?;
            } else {
                tensors.push((name, map.next_value()?));
            }
        }
        Ok(tensors)
    }
}

/// The format has no magic number, but no text has three zero bytes and then a brace here.
pub(crate) fn is_safetensors(bytes: &[u8]) -> bool {
    bytes.get(5..=LENGTH_BYTES) == Some(b"\0\0\0{")
}

pub(crate) fn read(file: Contents, path: &Path, name: Option<&str>) -> Result<Input, ReadError> {
    let (tensors, data_start) = header(&file).map_err(locate(path))?;
    let (name, tensor) = pick(&tensors, name).map_err(locate(path))?;
    let (start, end) = tensor.data_offsets;
    let data = file.narrow(data_start + start..data_start + end);
    let array = numpy_code(&tensor.dtype)
        .and_then(|code| npy::little_endian(data, code, tensor.shape.clone()))
        .map_err(ReadError::npy(path))?;
    Ok(Input::new(&format!(".safetensors array {:?}", shorten(name)), array, None))
}

/// The tensors, which are known to fill the data exactly, and where the data starts.
fn header(file: &[u8]) -> Result<(Vec<(String, Tensor)>, usize), ArchiveError> {
    let cut = || damaged("the .safetensors header is incomplete");
    let (length, rest) = file.split_first_chunk::<LENGTH_BYTES>().ok_or_else(cut)?;
    let length = u64::from_le_bytes(*length);
    let length = limits::size("the .safetensors header", length, MAX_DIRECTORY_BYTES, 8)?;
    let (text, data) = rest.split_at_checked(length).ok_or_else(cut)?;
    // A copy, since a mapped file may change after it has been found to be valid text.
    let text = text.to_vec();
    let mut json = serde_json::Deserializer::from_slice(&text);
    let tensors = (json.deserialize_map(Tensors))
        .and_then(|tensors| json.end().map(|()| tensors))
        .map_err(|_| damaged("the .safetensors header is not a list of tensors"))?;
    let mut spans: Vec<_> = tensors.iter().map(|it| it.1.data_offsets).collect();
    spans.sort_unstable();
    let follow = |at, (start, end)| (start == at && start <= end).then_some(end);
    if spans.into_iter().try_fold(0, follow) != Some(data.len()) {
        return Err(damaged("the tensors do not fill the data"));
    }
    Ok((tensors, LENGTH_BYTES + length))
}

fn numpy_code(dtype: &str) -> Result<&'static str, NpyError> {
    Ok(match dtype {
        "BOOL" => "b1",
        "I8" => "i1",
        "I16" => "i2",
        "I32" => "i4",
        "I64" => "i8",
        "U8" => "u1",
        "U16" => "u2",
        "U32" => "u4",
        "U64" => "u8",
        "F16" => "f2",
        "BF16" => npy::BFLOAT16,
        "F32" => "f4",
        "F64" => "f8",
        "C32" | "C64" | "C128" => return Err(NpyError::NotReal { kind: "complex" }),
        _ => return Err(NpyError::UnknownType { descr: shorten(dtype) }),
    })
}
