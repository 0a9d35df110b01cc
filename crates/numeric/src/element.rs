//! The types that an array's entries can have, at compile time and at run time.

use std::fmt;

use half::{bf16, f16};
use num_bigint::BigInt;

/// A Rust type that an [`Array`](crate::Array) can hold: `bool`, `i8` to `u64`, `half::f16`,
/// `half::bf16`, `f32`, `f64` or `num_bigint::BigInt`. The list is closed.
pub trait Element: sealed::Sealed + Clone + PartialEq + Send + Sync + 'static {
    /// The run-time name of this type.
    const DTYPE: DType;
}

pub(crate) mod sealed {
    use super::Values;

    pub trait Sealed: Sized {
        fn wrap(values: &[Self]) -> Values<'_>;
        fn unwrap(values: Values<'_>) -> Option<&[Self]>;
    }
}

macro_rules! element_types {
    ($($variant:ident($type:ty) = $name:literal,)*) => {
        /// The type of an array's entries. It prints and parses as NumPy names it (`int64`,
        /// `float32`), with `bfloat16` and `bigint` for the two that NumPy lacks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum DType {
            $(#[doc = concat!("`", $name, "`, held as `", stringify!($type), "`.")] $variant,)*
        }

        impl DType {
            pub(crate) const NAMES: &[&str] = &[$($name),*];
        }

        impl fmt::Display for DType {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $name,)* })
            }
        }

        impl DType {
            pub(crate) fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }

        /// An array's entries in C order, for code that learns their type at run time.
        /// `Debug` shows only the type and the count.
        #[derive(Clone, Copy, PartialEq)]
        #[non_exhaustive]
        pub enum Values<'v> {
            $(#[doc = concat!("Entries of type `", $name, "`.")] $variant(&'v [$type]),)*
        }

        impl Values<'_> {
            /// The type of the entries.
            pub fn dtype(&self) -> DType {
                match self { $(Self::$variant(_) => DType::$variant,)* }
            }
        }

        $(
            impl Element for $type {
                const DTYPE: DType = DType::$variant;
            }

            impl sealed::Sealed for $type {
                fn wrap(values: &[Self]) -> Values<'_> {
                    Values::$variant(values)
                }

                fn unwrap(values: Values<'_>) -> Option<&[Self]> {
                    match values {
                        Values::$variant(values) => Some(values),
                        _ => None,
                    }
                }
            }
        )*
    };
}

element_types! {
    Bool(bool) = "bool",
    I8(i8) = "int8",
    I16(i16) = "int16",
    I32(i32) = "int32",
    I64(i64) = "int64",
    U8(u8) = "uint8",
    U16(u16) = "uint16",
    U32(u32) = "uint32",
    U64(u64) = "uint64",
    F16(f16) = "float16",
    BF16(bf16) = "bfloat16",
    F32(f32) = "float32",
    F64(f64) = "float64",
    BigInt(BigInt) = "bigint",
}

/// Evaluates `$body` with `$slice` bound to the typed slice inside a [`Values`].
macro_rules! with_slice {
    ($values:expr, $slice:ident => $body:expr) => {
        with_slice!(@ $values, $slice, $body, Bool I8 I16 I32 I64 U8 U16 U32 U64 F16 BF16 F32 F64 BigInt)
    };
    (@ $values:expr, $slice:ident, $body:expr, $($variant:ident)*) => {
        match $values { $($crate::Values::$variant($slice) => $body,)* }
    };
}
pub(crate) use with_slice;

impl DType {
    /// Whether this is a floating-point type. All others multiply exactly.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::BF16 | Self::F32 | Self::F64)
    }
}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = with_slice!(self, values => values.len());
        write!(f, "Values({count} of {})", self.dtype())
    }
}
