//! Arithmetic on 16-bit words, modulo an odd prime below 2^14.

#[cfg(any(test, target_arch = "aarch64"))]
mod check;
mod dots;
mod entrywise;
mod isa;
mod methods;
mod modulus;
mod rows;
mod tiles;

use isa::Simd;
use isa::portable::Portable;
#[cfg(target_arch = "x86_64")]
use isa::{avx2::Avx2, avx512::Avx512};
use modulus::Modulus;

use crate::product::operands::{Input, Output};
use crate::{Kernel, MatRef, Word};

/// Whether NEON is to be used. It has never run on a real processor here, so it must first agree
/// with the portable code.
#[cfg(target_arch = "aarch64")]
fn neon_is_sound(kernel: &Kernel<u16>) -> bool {
    static SOUND: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
    let trial = || {
        // SAFETY: `Kernel::new` checked that the processor supports the back end.
        Modulus::new((1 << 14) - 3).map(|it| unsafe { isa::neon::Neon::new(it) })
    };
    kernel.backend() == crate::Backend::Neon
        && *SOUND.get_or_init(|| trial().is_some_and(check::agrees_with_portable))
}

/// Evaluates `$body` with `$isa` bound to the kernel's instruction set, and compiled for it.
macro_rules! dispatch {
    ($kernel:expr, |$isa:ident| $body:expr) => {
        match $kernel.backend() {
            #[cfg(target_arch = "x86_64")]
            crate::Backend::Avx512Ifma | crate::Backend::Avx512Vnni => {
                // SAFETY: `Kernel::new` checked that the processor supports the back end.
                let $isa = unsafe { Avx512::<true>::new($kernel.modulus) };
                $isa.run(
                    #[inline(always)]
                    move || $body,
                )
            }
            #[cfg(target_arch = "x86_64")]
            crate::Backend::Avx512 => {
                // SAFETY: `Kernel::new` checked that the processor supports the back end.
                let $isa = unsafe { Avx512::<false>::new($kernel.modulus) };
                $isa.run(
                    #[inline(always)]
                    move || $body,
                )
            }
            #[cfg(target_arch = "x86_64")]
            crate::Backend::Avx2 => {
                // SAFETY: `Kernel::new` checked that the processor supports the back end.
                let $isa = unsafe { Avx2::new($kernel.modulus) };
                $isa.run(
                    #[inline(always)]
                    move || $body,
                )
            }
            #[cfg(target_arch = "aarch64")]
            _ if neon_is_sound($kernel) => {
                // SAFETY: `Kernel::new` checked that the processor supports the back end.
                let $isa = unsafe { isa::neon::Neon::new($kernel.modulus) };
                $isa.run(
                    #[inline(always)]
                    move || $body,
                )
            }
            _ => {
                let $isa = Portable($kernel.modulus);
                $isa.run(move || $body)
            }
        }
    };
}

impl Word for u16 {
    type Modulus = Modulus;
    const WORK_PER_THREAD: usize = 1 << 23;

    fn as_modulus(self) -> Option<Modulus> {
        Modulus::new(self)
    }

    fn multiply(kernel: &Kernel<Self>, c: &mut Output<Self>, a: MatRef<Self>, b: Input<Self>) {
        dispatch!(kernel, |isa| methods::multiply(isa, c, a, b, kernel.tuning));
    }

    fn add(kernel: &Kernel<Self>, sum: &mut [Self], x: &[Self]) {
        dispatch!(kernel, |isa| entrywise::add(isa, sum, x));
    }

    fn add_scaled(kernel: &Kernel<u16>, sum: &mut [u16], factor: u16, x: &[u16]) {
        dispatch!(kernel, |isa| entrywise::add_scaled(isa, sum, factor, x));
    }

    fn mul_entries(kernel: &Kernel<u16>, product: &mut [u16], x: &[u16]) {
        dispatch!(kernel, |isa| entrywise::mul(isa, product, x));
    }

    fn dot(kernel: &Kernel<u16>, x: &[u16], y: &[u16]) -> u16 {
        dispatch!(kernel, |isa| dots::dots::<_, 1, true>(isa, [x], y)[0])
    }

    fn all_reduced(kernel: &Kernel<u16>, words: &[u16]) -> bool {
        dispatch!(kernel, |isa| entrywise::all_reduced(isa.modulus().value, words))
    }

    fn truncate(kernel: &Kernel<u16>, words: &mut [u16]) -> bool {
        dispatch!(kernel, |isa| entrywise::truncate(isa.modulus().value, words))
    }
}

#[cfg(test)]
mod tests;
