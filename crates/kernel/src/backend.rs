//! The instruction sets that the kernel can use, and the choice among them at run time.

use std::sync::OnceLock;

use crate::error::{KernelError, VARIABLE};

/// An instruction set for the kernel. All of them give the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// AVX-512 with VNNI and the 52-bit multipliers (Intel since Ice Lake, AMD since Zen 4).
    Avx512Ifma,
    /// AVX-512 with VNNI (Cascade Lake). 64-bit words use AVX2.
    Avx512Vnni,
    /// AVX-512 without either (Skylake). 64-bit words use AVX2.
    Avx512,
    /// AVX2 with fused multiply-adds.
    Avx2,
    /// The vectors of 64-bit Arm. 64-bit words use the portable code.
    Neon,
    /// Plain Rust, for every processor.
    Portable,
}

impl Backend {
    const BEST_FIRST: [Self; 6] =
        [Self::Avx512Ifma, Self::Avx512Vnni, Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];

    /// The name that `CROSSALIGN_KERNEL` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Avx512Ifma => "avx512-ifma",
            Self::Avx512Vnni => "avx512-vnni",
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    /// The back ends that this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        Self::BEST_FIRST.into_iter().filter(|backend| backend.is_supported()).collect()
    }

    /// The fastest back end that this processor can run.
    pub fn best() -> Self {
        Self::BEST_FIRST
            .into_iter()
            .find(|backend| backend.is_supported())
            .unwrap_or(Self::Portable)
    }

    /// The back end that `CROSSALIGN_KERNEL` names, or the best one if it is unset or empty.
    /// The variable is read once per process.
    ///
    /// # Errors
    /// If the name is unknown, or this processor cannot run that back end.
    pub fn selected() -> Result<Self, KernelError> {
        static SELECTED: OnceLock<Result<Backend, KernelError>> = OnceLock::new();
        let read =
            || Self::named(&std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy());
        SELECTED.get_or_init(read).clone()
    }

    pub(crate) fn named(name: &str) -> Result<Self, KernelError> {
        if name.is_empty() {
            return Ok(Self::best());
        }
        Self::BEST_FIRST
            .into_iter()
            .find(|backend| backend.name() == name)
            .ok_or_else(|| KernelError::UnknownBackend { name: name.to_owned() })?
            .checked()
    }

    pub(crate) fn checked(self) -> Result<Self, KernelError> {
        if self.is_supported() {
            Ok(self)
        } else {
            Err(KernelError::UnsupportedBackend { name: self.name(), best: Self::best().name() })
        }
    }

    fn is_supported(self) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Ifma => {
                Self::Avx512Vnni.is_supported() && is_x86_feature_detected!("avx512ifma")
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Vnni => {
                Self::Avx512.is_supported() && is_x86_feature_detected!("avx512vnni")
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx2.is_supported()
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512bw")
            }
            #[cfg(target_arch = "aarch64")]
            Self::Neon => std::arch::is_aarch64_feature_detected!("neon"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            _ => self == Self::Portable,
        }
    }
}
