//! The ways in which setting up a kernel can fail.

use crate::Backend;
use crate::backend::VARIABLE;

/// Why a [`Kernel`](crate::Kernel) could not be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KernelError {
    /// The modulus is below 2 or has more than 51 bits.
    #[error("the modulus {modulus} is out of range; choose a prime from 2 up to 2^51")]
    ModulusOutOfRange {
        /// The modulus that was asked for.
        modulus: u64,
    },
    /// The environment names a back end that does not exist.
    #[error(
        "{VARIABLE}={name:?} names no back end; use avx512-ifma, avx2 or portable, or unset it"
    )]
    UnknownBackend {
        /// The name that was given.
        name: String,
    },
    /// This processor lacks the instructions of the back end.
    #[error(
        "this processor cannot run the {} back end; use {}, or unset {VARIABLE}",
        backend.name(),
        Backend::best().name()
    )]
    UnsupportedBackend {
        /// The back end that was asked for.
        backend: Backend,
    },
}
