//! The ways in which setting up a kernel can fail.

use crossalign_error::{Cause, ErrorKind};

/// The environment variable that forces a back end.
pub(crate) const VARIABLE: &str = "CROSSALIGN_KERNEL";

/// Why a [`Kernel`](crate::Kernel) could not be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KernelError {
    /// The modulus does not suit the words.
    #[error(
        "the modulus {modulus} is out of range; choose a prime below 2^51, or an odd one below 2^14 for 16-bit words"
    )]
    ModulusOutOfRange {
        /// The modulus that was asked for.
        modulus: u64,
    },
    /// The environment names a back end that does not exist.
    #[error(
        "{VARIABLE}={name:?} names no back end; use avx512-ifma, avx512-vnni, avx512, avx2, neon or portable, or unset it"
    )]
    UnknownBackend {
        /// The name that was given.
        name: String,
    },
    /// This processor lacks the instructions of the back end.
    #[error("this processor cannot run the {name} back end; use {best}, or unset {VARIABLE}")]
    UnsupportedBackend {
        /// The back end that was asked for.
        name: &'static str,
        /// The fastest that it can run.
        best: &'static str,
    },
}

impl Cause for KernelError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Options
    }
}
