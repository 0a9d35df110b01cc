//! NumPy's arrays as the library's, and back, without copying.

use std::sync::{Arc, OnceLock};

use crossalign::front::{Labels, Mapping};
use crossalign::{Array, BigInt, DType, f16};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use zerocopy::{Immutable, IntoBytes, TryFromBytes};

use crate::call::{MachineError, raise};

/// An `InputArray` of `_arrays.py`.
#[derive(FromPyObject)]
pub struct InputArray<'py> {
    memory: Memory<'py>,
    /// Set once the entries have been looked at.
    #[pyo3(attribute("memory"), from_py_with = unset)]
    alias: OnceLock<Option<Arc<Mapping>>>,
    shape: Vec<usize>,
    strides: Vec<isize>,
    offset: usize,
    rounded: bool,
    pub transposed: bool,
    row_labels: Option<Vec<String>>,
    column_labels: Option<Vec<String>>,
}

fn unset<T>(_: &Bound<PyAny>) -> PyResult<OnceLock<T>> {
    Ok(OnceLock::new())
}

impl InputArray<'_> {
    pub fn labels(&self) -> Labels {
        Labels::new(self.row_labels.clone(), self.column_labels.clone())
    }

    /// The entries of a `numpy.memmap` are read through a mapping that survives its file shrinking.
    fn guarded<'a, T: IntoBytes + TryFromBytes + Immutable>(&'a self, entries: &'a [T]) -> &'a [T] {
        let alias = self.alias.get_or_init(|| Mapping::alias(entries.as_bytes()).map(Arc::new));
        alias.as_ref().and_then(|bytes| <[T]>::try_ref_from_bytes(bytes).ok()).unwrap_or(entries)
    }
}

macro_rules! types {
    ($($name:ident: $type:ty),*) => {
        #[derive(FromPyObject)]
        enum Memory<'py> {
            $($name(PyReadonlyArray1<'py, $type>),)*
            Big(Vec<BigInt>),
        }

        impl InputArray<'_> {
            pub fn array(&self) -> PyResult<Array<'_>> {
                let Self { shape, strides, offset, .. } = self;
                let array = match &self.memory {
                    $(Memory::$name(it) => Array::from_strided(shape, strides, *offset, self.guarded(it.as_slice()?)),)*
                    Memory::Big(it) => Array::from_strided(shape, strides, *offset, it),
                };
                let mut array = array.map_err(raise)?;
                if let Some(Some(alias)) = self.alias.get().cloned() {
                    array = array.watched_by(move || !alias.faulted());
                }
                Ok(if self.rounded { array.rounded_from_text() } else { array })
            }
        }

        /// The entries, as a flat array or a list of large integers, and the shape.
        pub fn export(py: Python, array: Array) -> PyResult<Py<PyAny>> {
            let (shape, dtype) = (array.shape().to_vec(), array.dtype());
            let entries = match dtype {
                $(DType::$name => array.into_vec::<$type>().map(|it| PyArray1::from_vec(py, it).into_any()),)*
                DType::BF16 => array.into_vec::<crossalign::bf16>().map(|narrow| {
                    PyArray1::from_iter(py, narrow.into_iter().map(f32::from)).into_any()
                }),
                _ => array.into_vec::<BigInt>().map(|it| it.into_pyobject(py)).transpose()?,
            };
            let entries = entries.ok_or_else(|| MachineError::new_err(format!("NumPy has no {dtype}")))?;
            Ok((entries, shape).into_pyobject(py)?.into_any().unbind())
        }
    };
}

types!(
    F64: f64, I64: i64, F32: f32, F16: f16, Bool: bool,
    I8: i8, I16: i16, I32: i32, U8: u8, U16: u16, U32: u32, U64: u64
);
